import { readdir } from "node:fs/promises";
import { join, parse, posix } from "node:path";
import type { z } from "zod";
import { unlessMissing } from "../disk.ts";
import { briefCause, EaselError, messageOf } from "../errors.ts";
import { type Graph, readGraph } from "../onnx/graph.ts";
import { locationWithin } from "../onnx/read-tensor.ts";
import { decodeText } from "../text.ts";
import { CARD_FILE } from "./card.ts";

/** Deep enough for an archive that unpacked into a folder of its own name, around an `onnx` folder. */
const MAX_DEPTH = 4;
const LFS_POINTER = "version https://git-lfs";

export const isHidden = (name: string): boolean => name.startsWith(".") || name === "__MACOSX";

const withCompanions = (
  file: string,
): string[] => [file, ...["yaml", CARD_FILE].map((ending) => file.replace(/[^.]*$/, ending))];

/** A model's files. Errors name a file by its path within the folder, never by its place on the server. */
export class ModelFolder {
  /** With a `checkpoint`, the model is that one file of the folder and those that describe it. */
  private constructor(
    readonly path: string,
    private readonly entries: Map<string, Deno.FileInfo>,
    readonly checkpoint?: string,
  ) {}

  static async open(path: string, maxDepth = MAX_DEPTH): Promise<ModelFolder> {
    const entries = new Map<string, Deno.FileInfo>();
    if ((await Deno.stat(path)).isFile) {
      const { dir, base } = parse(path);
      for (const file of withCompanions(base)) {
        const info = await unlessMissing(Deno.stat(join(dir, file)));
        if (info?.isFile) entries.set(file, info);
      }
      return new ModelFolder(dir, entries, base);
    }
    async function walk(prefix: string, depth: number): Promise<void> {
      const names = await readdir(join(path, prefix));
      await Promise.all(
        names.filter((name) => !isHidden(name)).map(async (name) => {
          // stat follows links, as a Hugging Face cache is made of them.
          const info = await unlessMissing(Deno.stat(join(path, prefix, name)));
          if (info?.isFile) entries.set(prefix + name, info);
          else if (info?.isDirectory && depth < maxDepth) await walk(`${prefix}${name}/`, depth + 1);
        }),
      );
    }
    await walk("", 1);
    return new ModelFolder(path, entries);
  }

  /** One of its files, as opening that would give it. */
  only(file: string): ModelFolder {
    const present = withCompanions(file).flatMap((name) => {
      const info = this.entries.get(name);
      return info ? [[posix.basename(name), info] as const] : [];
    });
    return new ModelFolder(join(this.path, posix.dirname(file)), new Map(present), posix.basename(file));
  }

  /** What to open to get it again. */
  get place(): string {
    return join(this.path, this.checkpoint ?? "");
  }

  /** A checkpoint's companions begin with its name, and a folder's lie inside it. */
  companion(file: string): string {
    return this.checkpoint ? `${parse(this.checkpoint).name}.${file}` : file;
  }

  get files(): string[] {
    return [...this.entries.keys()].sort();
  }

  get bytes(): number {
    return this.entries.values().reduce((total, info) => total + info.size, 0);
  }

  /** Changes whenever a file does. */
  get signature(): string {
    return this.signatureOf(/./);
  }

  signatureOf(names: RegExp): string {
    return JSON.stringify([
      this.path,
      ...this.files.filter((file) => names.test(file)).map((
        file,
      ) => [file, this.entries.get(file)?.size, this.entries.get(file)?.mtime]),
    ]);
  }

  has(file: string): boolean {
    return this.entries.has(file);
  }

  async text(file: string): Promise<string> {
    const text = decodeText(await Deno.readFile(join(this.path, file)));
    if (text.startsWith(LFS_POINTER)) {
      throw new EaselError(`${file} is only a Git LFS pointer: run "git lfs pull" in the folder`);
    }
    return text;
  }

  /** A JSON file checked against a schema, or undefined when the folder has no such file. */
  async json<T>(file: string, schema: z.ZodType<T>): Promise<T | undefined> {
    if (!this.has(file)) return undefined;
    const text = await this.text(file);
    let data: unknown;
    try {
      // Python writes -Infinity and NaN, which JSON lacks, into scheduler configs.
      data = JSON.parse(text.replace(/("(?:[^"\\]|\\.)*")|-?Infinity|NaN/g, (_, string) => string ?? "null"));
    } catch (error) {
      throw new EaselError(`${file} is not valid JSON (${messageOf(error)}): mend it or copy it again`);
    }
    const { data: checked, error } = schema.safeParse(data);
    if (!error) return checked;
    const [{ path, message }] = error.issues;
    throw new EaselError(`${file} has a value that Easel cannot use: ${[...path.slice(0, 3), message].join(": ")}`);
  }

  /** A graph whose external weights are all there. */
  async graph(file: string): Promise<Graph> {
    const graph = await readGraph(join(this.path, file)).catch(async (error) => {
      if ("code" in error) throw new Error(`Cannot read ${file}: ${briefCause(error)}`);
      if ((this.entries.get(file)?.size ?? 0) < 1024) await this.text(file);
      const cause = messageOf(error).replace(/^./, (letter) => letter.toLowerCase());
      throw new EaselError(
        `${file} is cut off or is not an ONNX file (${cause}): let the copy finish, or download it again`,
      );
    });
    for (const [location, needed] of graph.externalFiles) {
      const data = externalPath(file, location);
      const size = this.entries.get(data)?.size;
      if (size === undefined) throw new EaselError(`The file ${data} is missing; ${file} keeps its weights there`);
      if (size >= needed) continue;
      if (size < 1024) await this.text(data);
      throw new EaselError(
        `${data} is cut off at ${size} of ${needed} bytes: let the copy finish, or download it again`,
      );
    }
    return graph;
  }
}

/** Where a graph's external weights are, which must be beside it or below. */
export function externalPath(graphFile: string, location: string): string {
  const relative = locationWithin(location);
  if (relative === undefined) {
    throw new EaselError(`${graphFile} points to weights outside its folder ("${location}"): export the model again`);
  }
  return posix.join(posix.dirname(graphFile), relative);
}
