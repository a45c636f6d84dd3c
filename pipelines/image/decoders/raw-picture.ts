import type { Size } from "../geometry.ts";

export interface RawPicture extends Size {
  data: Uint8Array | Uint16Array;
  /** Grey and alpha, or else red, green, blue and alpha. */
  channels?: 2 | 4;
}
