// An AVIF's first picture by libavif, neither cropped nor turned.

import decode, { init } from "@jsquash/avif/decode.js";
import type { RawPicture } from "./raw-picture.ts";

export async function decodeAvif(file: Uint8Array): Promise<RawPicture | null> {
  const code = await Deno.readFile(new URL(import.meta.resolve("@jsquash/avif/codec/dec/avif_dec.wasm")));
  // It takes a compiled module, which its types leave out, and would otherwise fetch one.
  await (init as (module: unknown) => Promise<void>)(await WebAssembly.compile(code));
  const picture = await decode(new Uint8Array(file).buffer);
  return picture && { width: picture.width, height: picture.height, data: new Uint8Array(picture.data.buffer) };
}
