// From a file's own colours to sRGB.

import { Buffer } from "node:buffer";
import type { Image } from "imagescript";
import sharp, { type Sharp } from "sharp";
import { withProfile } from "../png.ts";
import { imageFrom, sharpFrom } from "../resample.ts";
import type { RawPicture } from "./raw-picture.ts";

/** A HEIF colour box that names Display P3's primaries by their number, in place of a profile. */
const NUMBERED_P3 = Buffer.from("colrnclx\0\x0c", "latin1");

/** Cameras write JPEGs that earn warnings and look fine. The caller checks the size, with a better message. */
export const open = (file: Uint8Array): Sharp => sharp(file, { failOn: "error", limitInputPixels: false });

/** sharp would leave a 16-bit picture with a profile in Display P3. */
export const fromDeepProfile = (pixels: Sharp): Sharp => pixels.withIccProfile("srgb", { attach: false });

/** sharp takes a profile only from a file. */
export async function inProfile(pixels: Sharp, profile?: Uint8Array): Promise<Sharp> {
  return profile ? open(withProfile(await pixels.png({ compressionLevel: 0 }).toBuffer(), profile)) : pixels;
}

/** A profile for other channels than the picture's is left aside. */
export async function fromRaw({ data, width, height, channels = 4 }: RawPicture, profile?: Uint8Array): Promise<Image> {
  const pixels = sharp(data, { raw: { width, height, channels } });
  const space = profile && Buffer.from(profile).toString("latin1", 16, 20);
  if (data instanceof Uint8Array) {
    if (space === "GRAY") return imageFrom(await inProfile(pixels.toColourspace("b-w"), profile));
    return imageFrom(await inProfile(pixels, space === "RGB " ? profile : undefined));
  }
  if (space !== (channels === 2 ? "GRAY" : "RGB ")) {
    const bytes = new Uint8Array(data.length);
    for (let i = 0; i < data.length; i++) bytes[i] = Math.round(data[i] / 257);
    return fromRaw({ data: bytes, width, height, channels });
  }
  return imageFrom(
    fromDeepProfile(await inProfile(pixels.toColourspace(channels === 2 ? "grey16" : "rgb16"), profile)),
  );
}

/** The profile that a HEIC or AVIF file names by its number, if that is Display P3. */
export async function numberedProfile(file: Buffer): Promise<Uint8Array | undefined> {
  if (!file.subarray(0, 1 << 16).includes(NUMBERED_P3)) return;
  const tagged = sharp({ create: { width: 1, height: 1, channels: 3, background: "black" } }).withIccProfile("p3");
  return (await sharp(await tagged.png().toBuffer()).metadata()).icc;
}

/** With no profile, inks are plain complements, as browsers show them. sharp would assume a printing press. */
export async function fromPlainInks(inks: Sharp): Promise<Image> {
  const { data, info } = await inks.pipelineColourspace("cmyk").toColourspace("cmyk").raw()
    .toBuffer({ resolveWithObject: true });
  for (let at = 0; at < data.length; at += 4) {
    for (let i = at; i < at + 3; i++) data[i] = Math.round((255 - data[i]) * (255 - data[at + 3]) / 255);
    data[at + 3] = 255;
  }
  return imageFrom(sharpFrom({ ...info, bitmap: data }));
}
