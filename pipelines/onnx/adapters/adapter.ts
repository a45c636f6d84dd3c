/** One GPU, as a platform sees it. */
export interface Adapter {
  name: string;
  /** The runtime's `deviceId`, where the platform takes one. */
  number?: number;
  /** Its own memory, if known. */
  bytes?: number;
  driver?: string;
}

/** `seconds` is what a test convolution took. It is timed only where there is a choice. */
export type TimedAdapter = Adapter & { seconds?: number };
