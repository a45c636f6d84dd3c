// The lists that __name__ in a prompt chooses from: text files with an option a line, and YAML or JSON files of lists.

import { join } from "node:path";
import { parse as parseYaml } from "yaml";
import { unlessMissing } from "../../lib/disk.ts";
import { briefCause, EaselError, messageOf } from "../../lib/errors.ts";
import { decodeUnicode } from "../../lib/text.ts";
import { WILDCARD, type Wildcards } from "../diffusion/prompts/choices.ts";
import { withoutComments } from "../diffusion/prompts/comments.ts";
import { ModelFolder } from "../folders/model-folder.ts";

/** In the models folder. The second is onnx-web's. */
export const WILDCARD_FOLDERS = ["wildcards", "wildcard"];
const COLLECTION = /\.(ya?ml|json)$/i;
const LARGEST_FILE_BYTES = 2e7;

type List = [name: string, lines: () => Promise<string[]>];

const folded = (name: string): string => name.normalize("NFC").toLowerCase().replaceAll("\\", "/");
const namesIn = (text: string): string[] => [...text.matchAll(WILDCARD)].map(([, name]) => name);

async function textOf(models: string, file: string): Promise<string> {
  try {
    const path = join(models, file);
    if ((await Deno.stat(path)).size > LARGEST_FILE_BYTES) throw new EaselError(`${file} is over 20 MB: split it`);
    return decodeUnicode(await Deno.readFile(path), file);
  } catch (error) {
    throw error instanceof EaselError ? error : new EaselError(`Cannot read ${file} (${briefCause(error)})`);
  }
}

const linesOf = (text: string): string[] =>
  text.split("\n").map((line) => withoutComments(`${line}\n.`).slice(0, -1).trim()).filter(Boolean);

/** Each list in a tree of keys, under its path. */
function listsIn(tree: unknown, path: string[]): List[] {
  if (Array.isArray(tree) || typeof tree === "string") {
    const lines = [tree].flat().filter((line) => typeof line === "string");
    return [[path.join("/"), () => Promise.resolve(lines)]];
  }
  return Object.entries(tree ?? {}).flatMap(([key, branch]) => listsIn(branch, [...path, key]));
}

async function collectionIn(models: string, file: string): Promise<List[]> {
  const text = await textOf(models, file);
  try {
    const tree = parseYaml(text, { schema: "failsafe", uniqueKeys: false, logLevel: "error" });
    // A file that is one list goes by its own name.
    return listsIn(tree, file.replace(COLLECTION, "").split("/").slice(1, Array.isArray(tree) ? undefined : -1));
  } catch (error) {
    throw new EaselError(`Cannot read ${file}: ${messageOf(error).split("\n")[0].replace(/:$/, "")}`);
  }
}

async function filesIn(models: string): Promise<string[]> {
  const inFolder = async (name: string): Promise<string[]> => {
    const isThere = (await unlessMissing(Deno.stat(join(models, name))))?.isDirectory;
    return isThere ? (await ModelFolder.open(join(models, name), 8)).files.map((file) => `${name}/${file}`) : [];
  };
  return (await Promise.all(WILDCARD_FOLDERS.map(inFolder))).flat().sort();
}

/** Those with the whole name, or else those that have it in a subfolder. A * stands for anything. */
function listsNamed(name: string, lists: List[]): List[] {
  const parts = folded(name).replace(/\.txt$/, "").split(/\*+/);
  const fits = (own: string): boolean => {
    if (parts.length === 1) return own === parts[0];
    let at = 0;
    const hasAll = parts.slice(0, -1).every((part) => (at = own.indexOf(part, at)) >= 0 && (at += part.length) >= 0);
    return own.startsWith(parts[0]) && hasAll && own.slice(at).endsWith(parts[parts.length - 1]);
  };
  const whole = lists.filter(([own]) => fits(folded(own)));
  return whole.length ? whole : lists.filter(([own]) => folded(own).endsWith(`/${parts.join("*")}`));
}

/** The wildcards that these prompts can come to call. Throws the reason when the file of one cannot be read. */
export async function readWildcards(models: string, ...prompts: string[]): Promise<Wildcards> {
  const names = new Set(prompts.map(withoutComments).flatMap(namesIn));
  if (names.size === 0) return {};
  const files = await filesIn(models);
  const texts = files.filter((file) => /\.txt$/i.test(file)).map((file): List => [
    file.slice(file.indexOf("/") + 1, -".txt".length),
    async () => linesOf(await textOf(models, file)),
  ]);
  let collections: PromiseSettledResult<List[]>[] | undefined;
  async function inCollections(name: string): Promise<List[]> {
    collections ??= await Promise.allSettled(
      files.filter((file) => COLLECTION.test(file)).map((file) => collectionIn(models, file)),
    );
    const found = listsNamed(name, collections.flatMap((read) => read.status === "fulfilled" ? read.value : []));
    // A broken file only matters when it may have held what is asked for.
    const broken = collections.find((read) => read.status === "rejected");
    if (found.length === 0 && broken) throw broken.reason;
    return found;
  }

  const wildcards = new Map<string, string[]>();
  for (const name of names) {
    const own = listsNamed(name, texts);
    const lines = (await Promise.all((own.length ? own : await inCollections(name)).map(([, read]) => read()))).flat();
    if (lines.length) wildcards.set(name, lines);
    for (const called of lines.flatMap(namesIn)) names.add(called);
  }
  return Object.fromEntries(wildcards);
}
