import { cpSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { Image } from "imagescript";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const REFERENCE = join(ROOT, "tests/fixtures/reference");

export const reference = (name) => JSON.parse(Deno.readTextFileSync(join(REFERENCE, `${name}.json`)));
export const FAMILIES = reference("pictures");
export const family = (name) => FAMILIES.find((entry) => entry.name === name);
export const referencePicture = (name) => Deno.readFileSync(join(REFERENCE, "pictures", `${name}.png`));

export function tempFolder() {
  const path = Deno.makeTempDirSync({ prefix: "easel-test-" });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

export function writeFile(path, content) {
  Deno.mkdirSync(dirname(path), { recursive: true });
  Deno.writeFileSync(path, typeof content === "string" ? new TextEncoder().encode(content) : content);
}

/** Assembles a toy model of an export family in `folder`. */
export function writeModel(folder, name = "diffusers-2022", changedParts = {}) {
  const { parts, files } = family(name);
  for (const [place, part] of Object.entries({ ...parts, ...changedParts })) {
    cpSync(join(REFERENCE, "parts", part), join(folder, place), { recursive: true });
  }
  for (const [file, text] of Object.entries(files)) writeFile(join(folder, file), text);
  return folder;
}

/** Mean absolute difference of two PNGs, in 8-bit levels. */
export async function difference(first, second) {
  const [a, b] = await Promise.all([first, second].map((png) => Image.decode(new Uint8Array(png))));
  if (a.width !== b.width || a.height !== b.height) throw new Error(`${a} is not the size of ${b}`);
  return a.bitmap.reduce((total, value, i) => total + Math.abs(value - b.bitmap[i]), 0) / (3 * a.width * a.height);
}

/** A PNG's text chunks, read by the specification and not by Easel's writer. */
export function pngTexts(png) {
  const view = new DataView(png.buffer, png.byteOffset);
  const texts = [];
  for (let at = 8; at < png.length; at += 12 + view.getUint32(at)) {
    const type = String.fromCharCode(...png.subarray(at + 4, at + 8));
    const content = png.subarray(at + 8, at + 8 + view.getUint32(at));
    const keyword = String.fromCharCode(...content.subarray(0, content.indexOf(0)).slice(0, 79));
    if (type === "tEXt") {
      texts.push({ type, keyword, text: String.fromCharCode(...content.subarray(keyword.length + 1)) });
    }
    if (type === "iTXt") {
      texts.push({ type, keyword, text: new TextDecoder().decode(content.subarray(keyword.length + 5)) });
    }
  }
  return texts;
}

export async function until(condition, what = "the condition") {
  for (const deadline = Date.now() + 120_000; Date.now() < deadline;) {
    const value = await condition();
    if (value) return value;
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  throw new Error(`Gave up waiting for ${what}`);
}

export const upload = (name) => Deno.readFileSync(join(REFERENCE, "uploads", name));
