// How much a server takes on. The fields' own ranges hold besides.

export const DEFAULT_LIMITS = {
  /** Unfinished jobs in all. */
  queue: 1000,
  /** Unfinished jobs of one client. */
  jobs: 100,
  /** The pixels that one picture is diffused at. */
  pixels: 2048 * 2048,
  /** Of one pass over one picture. */
  steps: 200,
  /** Characters in a prompt. */
  prompt: 20_000,
  /** Bytes in a request's body. */
  body: 150e6,
};

export type Limits = typeof DEFAULT_LIMITS;
