// The hashes by which AUTOMATIC1111 and Civitai know a model's file, whatever it is called.

import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { dirname, join } from "node:path";
import { writeAtomically } from "../../lib/disk.ts";
import { oneAtATime } from "../../lib/one-at-a-time.ts";

const SHA_256 = /^[0-9a-f]{64}$/;
/** Civitai calls these AutoV2 and AutoV3. */
const DIGITS = { model: 10, lora: 12 };
const PIECE_BYTES = 2 ** 20;
/** Until 2023, AUTOMATIC1111 hashed only this part of a checkpoint, and wrote 8 digits. */
const OLD_PART = { start: 0x100000, end: 0x10ffff };

type Kind = keyof typeof DIGITS;

async function sha256(path: string, range: { start: number; end?: number }): Promise<string> {
  const hash = createHash("sha256");
  for await (const piece of createReadStream(path, { ...range, highWaterMark: PIECE_BYTES })) hash.update(piece);
  return hash.digest("hex");
}

/** A LoRA's hash leaves out the header of a safetensors file, so that editing its notes does not change it. */
async function firstHashedByte(path: string, kind: Kind): Promise<number> {
  if (kind === "model" || !/\.safetensors$/i.test(path)) return 0;
  using file = await Deno.open(path);
  const length = new Uint8Array(8);
  await file.read(length);
  return length.length + Number(new DataView(length.buffer).getBigUint64(0, true));
}

/** Stays the same when the file is renamed, and changes when it is written to. */
async function identityOf(path: string): Promise<string> {
  const { size, mtime, birthtime, ino } = await Deno.stat(path);
  return createHash("sha256").update(JSON.stringify([size, mtime, birthtime, ino || path])).digest("hex").slice(0, 32);
}

/** By the file that each is remembered in. Shared, so that two callers never read one model twice. */
const asked = new Map<string, Promise<string>>();
/** A disk reads one large file faster than two. */
const inTurn = oneAtATime();

/** Each hash is a small file of its own, so that processes and machines can share the folder. Nothing here throws. */
export class Hashes {
  readonly #folder: string;

  constructor({ outputFolder, dataFolder = dirname(outputFolder) }: { outputFolder: string; dataFolder?: string }) {
    this.#folder = join(dataFolder, "hashes");
  }

  /** As "Model hash" and "Lora hashes" give it. Reads the whole file the first time: a job can wait, and a page cannot. */
  async of(path: string, kind: Kind = "model"): Promise<string | undefined> {
    try {
      const record = await this.#recordOf(path, kind);
      const hash = asked.get(record) ?? this.#find(path, kind, record);
      asked.set(record, hash);
      hash.catch(() => asked.delete(record));
      return (await hash).slice(0, DIGITS[kind]);
    } catch {
      return undefined;
    }
  }

  /** Whether the file has this hash, or undefined when that is not known without reading all of it. */
  async matches(path: string, hash: string, kind: Kind = "model"): Promise<boolean | undefined> {
    const digits = hash.trim().toLowerCase();
    if (!/^[0-9a-f]{8,64}$/.test(digits)) return;
    try {
      const known = await remembered(await this.#recordOf(path, kind));
      if (known?.startsWith(digits)) return true;
      if (kind === "model" && digits.length === 8) return (await sha256(path, OLD_PART)).startsWith(digits);
      return known === undefined ? undefined : false;
    } catch {
      return undefined;
    }
  }

  async #recordOf(path: string, kind: Kind): Promise<string> {
    return join(this.#folder, `${await identityOf(path)}.${kind}`);
  }

  async #find(path: string, kind: Kind, record: string): Promise<string> {
    const known = await remembered(record);
    if (known) return known;
    const hash = await inTurn(async () => sha256(path, { start: await firstHashedByte(path, kind) }));
    if (await this.#recordOf(path, kind) !== record) throw new Error("The file changed while it was read");
    // On a full or read-only disk, it is only remembered until the next start.
    await Deno.mkdir(this.#folder, { recursive: true })
      .then(() => writeAtomically(record, new TextEncoder().encode(hash))).catch(() => {});
    return hash;
  }
}

async function remembered(record: string): Promise<string | undefined> {
  const text = await Deno.readTextFile(record).catch(() => "");
  return SHA_256.test(text) ? text : undefined;
}
