// Draws text from a font's own outlines. sharp's text goes through the system's font machinery, which on macOS ignores
// a font's file, and imagescript's does not work on Deno 2.

import { Buffer } from "node:buffer";
import { fileURLToPath } from "node:url";
// @ts-types="@types/fontkit"
import type { Font } from "fontkit";
import type { Image } from "imagescript";
import sharp from "sharp";
import { imageFrom } from "./resample.ts";

/** Shipped with Easel, since a server may have no fonts. */
const FONT = "@expo-google-fonts/atkinson-hyperlegible/400Regular/AtkinsonHyperlegible_400Regular.ttf";

let opened: Promise<Font> | undefined;

/** Imported late, since few jobs have labels. */
async function openFont(): Promise<Font> {
  // @ts-types="@types/fontkit"
  const { create } = await import("fontkit");
  return create(Buffer.from(await Deno.readFile(fileURLToPath(import.meta.resolve(FONT))))) as Font;
}

/** One line in black on a clear ground, as high as the font's lines. `fontSize` is in pixels. */
export async function drawLabel(text: string, fontSize: number): Promise<Image> {
  const font = await (opened ??= openFont());
  const { glyphs, positions } = font.layout(text);
  const paths: string[] = [];
  let advance = 0;
  for (const [index, { xAdvance, xOffset, yOffset }] of positions.entries()) {
    paths.push(`<path transform="translate(${advance + xOffset} ${yOffset})" d="${glyphs[index].path.toSVG()}"/>`);
    advance += xAdvance;
  }
  const scale = fontSize / font.unitsPerEm;
  // A baseline between two rows of pixels would blur every letter's foot.
  const baseline = Math.ceil(scale * font.ascent);
  const [width, height] = [Math.max(Math.ceil(scale * advance), 1), baseline + Math.ceil(scale * -font.descent)];
  // A font's y axis points up.
  const line = `<g transform="translate(0 ${baseline}) scale(${scale} ${-scale})">${paths.join("")}</g>`;
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">${line}</svg>`;
  return await imageFrom(sharp(Buffer.from(svg)));
}
