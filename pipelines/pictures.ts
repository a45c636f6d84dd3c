import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import type { Image } from "imagescript";
import sharp, { type Sharp } from "sharp";
import { unlessMissing, writeAtomically } from "./disk.ts";
import { EaselError } from "./errors.ts";
import { parseRectangle, quote } from "./field-types.ts";
import { showSize, type Size, sizeOf } from "./image/geometry.ts";
import { blankMask, type Mask, maskFromImage, resizedMask, whiten } from "./image/mask.ts";
import { encodePng } from "./image/png.ts";
import { imageFrom } from "./image/resample.ts";

const UPLOAD = "upload_";

/** The server's pictures by name: outputs, and the uploads that jobs read, which lie in a folder beside them. */
export class Pictures {
  readonly #saving = new Map<string, Promise<void>>();

  constructor(private readonly outputFolder: string) {}

  #pathOf(name: string): string {
    return name.startsWith(UPLOAD) ? join(this.outputFolder, "..", "uploads", name) : join(this.outputFolder, name);
  }

  /** The file of that name, if there is one. */
  async find(name: string): Promise<string | undefined> {
    const path = /^[\w-]{1,200}\.png$/.test(name) ? this.#pathOf(name) : undefined;
    return path && await unlessMissing(Deno.stat(path)) ? path : undefined;
  }

  async #open(name: string): Promise<Sharp> {
    const path = await this.find(name);
    if (path) return sharp(path);
    throw new EaselError(
      `There is no picture named ${
        quote(name)
      }: use a name from a job's outputs, or send a file (with curl, put @ before its path)`,
    );
  }

  async size(name: string): Promise<Size> {
    return sizeOf(await (await this.#open(name)).metadata());
  }

  async read(name: string): Promise<Image> {
    return imageFrom(await this.#open(name));
  }

  /** A request's mask at the source's size: the picture that it names, with its rectangle made white. */
  async mask({ mask, rectangle }: { mask?: string; rectangle?: string }, size: Size): Promise<Mask> {
    const fitted = mask ? await resizedMask(maskFromImage(await this.read(mask)), size) : blankMask(size);
    const area = rectangle && parseRectangle(rectangle);
    if (area) whiten(fitted, area);
    return fitted;
  }

  /** Names an upload after its pixels, so that it is stored once however often it is sent. */
  async keep(picture: Image): Promise<string> {
    const hash = createHash("sha256").update(showSize(picture)).update(new Uint8Array(picture.bitmap.buffer));
    const name = `${UPLOAD}${hash.digest("hex").slice(0, 32)}.png`;
    // Two requests can bring the same picture at once.
    if (!this.#saving.has(name)) {
      this.#saving.set(
        name,
        this.#save(name, picture).finally(() => this.#saving.delete(name)),
      );
    }
    await this.#saving.get(name);
    return name;
  }

  async #save(name: string, picture: Image): Promise<void> {
    if (await this.find(name)) return;
    await Deno.mkdir(dirname(this.#pathOf(name)), { recursive: true });
    await writeAtomically(this.#pathOf(name), await encodePng(picture));
  }
}
