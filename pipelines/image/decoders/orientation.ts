// Which way up a picture is stored, wherever its file says so.

import { Buffer } from "node:buffer";
import type { Image } from "imagescript";
import { pngChunks, readPngTexts } from "../png-text.ts";
import { imageFrom, sharpFrom } from "../resample.ts";
import { readTiffTags } from "./tiff-tags.ts";

export interface Metadata {
  exif?: Buffer;
  xmp?: Buffer | string;
}

/** What sets each of EXIF's orientations upright: a mirroring from left to right, and then a clockwise turn. */
const REMEDIES: Record<number, [mirrors: boolean, degrees: number]> = {
  2: [true, 0],
  3: [false, 180],
  4: [true, 180],
  5: [true, 270],
  6: [false, 90],
  7: [true, 90],
  8: [false, 270],
};

function inExif(block: Buffer): number | undefined {
  const start = block.toString("latin1", 0, 16).search(/II[*+]\0|MM\0[*+]/);
  try {
    return start < 0 ? undefined : readTiffTags(block.subarray(start)).numbers("orientation")[0];
  } catch (error) {
    // Broken metadata is no reason to refuse a picture.
    if (!(error instanceof RangeError)) throw error;
  }
}

/** As EXIF numbers it. XMP counts only where EXIF is silent. */
export function orientationIn({ exif, xmp = "" }: Metadata): number | undefined {
  const inXmp = xmp.toString().match(/tiff:Orientation\s*(?:=\s*["']|>)\s*([1-8])/)?.[1];
  return (exif && inExif(exif)) ?? (inXmp ? Number(inXmp) : undefined);
}

/** sharp misses what follows the pixels, and ImageMagick's EXIF, which is a text of three lines and then hex. */
export function pngMetadata(file: Buffer): Metadata {
  const texts = readPngTexts(file);
  const raw = (name: string): Buffer | undefined => {
    const text = texts.get(`Raw profile type ${name}`);
    return text === undefined ? undefined : Buffer.from(text.split("\n").slice(3).join(""), "hex");
  };
  const chunk = pngChunks(file).find(({ type }) => type === "eXIf");
  return { exif: chunk?.content ?? raw("exif") ?? raw("APP1"), xmp: texts.get("XML:com.adobe.xmp") ?? raw("xmp") };
}

export async function upright(image: Image, orientation = 1): Promise<Image> {
  if (!REMEDIES[orientation]) return image;
  const [mirrors, degrees] = REMEDIES[orientation];
  return await imageFrom(sharpFrom(image).flop(mirrors).rotate(degrees));
}
