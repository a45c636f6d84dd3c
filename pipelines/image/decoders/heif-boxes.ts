// What the boxes of an AVIF file say about its picture.

import type { Buffer } from "node:buffer";
import type { Rectangle, Size } from "../geometry.ts";

export interface Box {
  type: string;
  content: Buffer;
  /** Whether the file ends within it. */
  isCutOff: boolean;
}

/** The boxes that lie side by side in `bytes`, after `skipped` bytes of their parent's own. */
export function* boxesIn(bytes: Buffer, skipped = 0): Generator<Box> {
  for (let at = skipped; at + 8 <= bytes.length;) {
    const given = bytes.readUInt32BE(at);
    const header = given === 1 ? 16 : 8;
    const length = given === 1 ? Number(bytes.readBigUInt64BE(at + 8)) : given || bytes.length - at;
    if (length < header) return;
    const content = bytes.subarray(at + header, at + length);
    yield { type: bytes.toString("latin1", at + 4, at + 8), content, isCutOff: at + length > bytes.length };
    at += length;
  }
}

/** The fields that come before a box's children. */
const OWN_BYTES: Record<string, number> = { meta: 4, stsd: 8, av01: 78 };

/** The boxes in the first box at the end of a path of types. */
function childrenAt(file: Buffer, ...path: string[]): Box[] {
  let boxes = [...boxesIn(file)];
  for (const step of path) {
    const parent = boxes.find(({ type }) => type === step);
    boxes = parent ? [...boxesIn(parent.content, OWN_BYTES[step])] : [];
  }
  return boxes;
}

const contentOf = (boxes: Box[], wanted: string): Buffer | undefined =>
  boxes.find(({ type }) => type === wanted)?.content;

/** Empty for an animation that has no still picture. */
function primaryProperties(file: Buffer): Box[] {
  const primary = contentOf(childrenAt(file, "meta"), "pitm");
  const table = contentOf(childrenAt(file, "meta", "iprp"), "ipma");
  if (!primary || !table) return [];
  const properties = childrenAt(file, "meta", "iprp", "ipco");
  const [idLength, indexLength] = [table[0] ? 4 : 2, table[3] & 1 ? 2 : 1];
  for (let at = 8; at < table.length;) {
    const [id, count] = [table.readUIntBE(at, idLength), table.readUInt8(at + idLength)];
    at += idLength + 1;
    // An index counts from 1, and its first bit is a flag.
    const indexAt = (i: number): number =>
      table.readUIntBE(at + i * indexLength, indexLength) % 2 ** (8 * indexLength - 1);
    if (id === primary.readUIntBE(4, primary[0] ? 4 : 2)) {
      return Array.from({ length: count }, (_, i) => properties[indexAt(i) - 1]).filter(Boolean);
    }
    at += count * indexLength;
  }
  return [];
}

export interface AvifFacts {
  /** Before it is cropped and turned. */
  size?: Size;
  crop?: Rectangle;
  /** As EXIF numbers it, if the file turns or mirrors its picture. */
  orientation?: number;
  profile?: Buffer;
  isAnimation: boolean;
  isGrey: boolean;
  /** Alpha, as a rule. */
  hasAuxiliary: boolean;
}

/** EXIF's number for each count of quarter turns to the left: alone, then flipped top to bottom, then left to right. */
const ORIENTATIONS = [[1, 4, 2], [8, 5, 7], [3, 2, 4], [6, 7, 5]];

/** The clean aperture is a size and an offset from the centre, all fractions. */
function cropOf(aperture: Buffer, size: Size): Rectangle | undefined {
  const [width, height, across, down] = [0, 8, 16, 24].map((at) =>
    aperture.readInt32BE(at) / aperture.readInt32BE(at + 4)
  );
  const [x, y] = [across + (size.width - width) / 2, down + (size.height - height) / 2].map(Math.floor);
  const fits = x >= 0 && y >= 0 && width >= 1 && height >= 1 && x + width <= size.width && y + height <= size.height;
  return fits ? { x, y, width: Math.floor(width), height: Math.floor(height) } : undefined;
}

function sizeIn(properties: Box[], frames?: Buffer): Size | undefined {
  if (frames) return { width: frames.readUInt16BE(24), height: frames.readUInt16BE(26) };
  const extent = contentOf(properties, "ispe");
  return extent && { width: extent.readUInt32BE(4), height: extent.readUInt32BE(8) };
}

export function readAvifFacts(file: Buffer): AvifFacts {
  const track = ["moov", "trak", "mdia", "minf", "stbl", "stsd"];
  const frames = contentOf(childrenAt(file, ...track), "av01");
  const properties = [...primaryProperties(file), ...childrenAt(file, ...track, "av01")];
  const size = sizeIn(properties, frames);
  const [aperture, turn, mirror] = ["clap", "irot", "imir"].map((type) => contentOf(properties, type));
  const all = childrenAt(file, "meta", "iprp", "ipco");
  const isProfile = ({ type, content }: Box): boolean =>
    type === "colr" && /^(prof|rICC)/.test(content.toString("latin1", 0, 4));
  return {
    size,
    crop: aperture && size && cropOf(aperture, size),
    orientation: (turn || mirror) && ORIENTATIONS[(turn?.[0] ?? 0) & 3][mirror ? 1 + (mirror[0] & 1) : 0],
    profile: properties.find(isProfile)?.content.subarray(4),
    isAnimation: frames !== undefined,
    // A grid's tiles have this, and not the picture itself.
    isGrey: all.some(({ type, content }) => type === "av1C" && (content[2] & 0x10) > 0),
    hasAuxiliary: all.some(({ type }) => type === "auxC"),
  };
}
