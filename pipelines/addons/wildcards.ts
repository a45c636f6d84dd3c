// The lists that __name__ in a prompt chooses from: text files with an option a line, and YAML or JSON files of lists.

import { join } from "node:path";
import { parse as parseYaml } from "yaml";
import { briefCause, EaselError, messageOf } from "../../lib/errors.ts";
import { decodeUnicode } from "../../lib/text.ts";
import { WILDCARD, type Wildcards } from "../diffusion/prompts/choices.ts";
import { withoutComments } from "../diffusion/prompts/comments.ts";
import { ModelFolder } from "../folders/model-folder.ts";
import { faultAt, LEADS_BACK } from "../folders/walk.ts";

/** In the models folder. The second is onnx-web's. */
export const WILDCARD_FOLDERS = ["wildcards", "wildcard"];
const TEXT = /\.txt$/i;
const COLLECTION = /\.(ya?ml|json)$/i;
const LARGEST_FILE_BYTES = 2e7;

type List = [name: string, lines: () => Promise<string[]>];
type Fault = [path: string, fault: string];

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

/** Both go by paths within the models folder. */
async function filesIn(models: string): Promise<{ files: string[]; faults: Fault[] }> {
  const files: string[] = [];
  const faults: Fault[] = [];
  for (const name of WILDCARD_FOLDERS) {
    const path = join(models, name);
    try {
      if (!(await Deno.stat(path)).isDirectory) continue;
      const folder = await ModelFolder.open(path, 8);
      for (const file of folder.files) files.push(`${name}/${file}`);
      for (const [inner, fault] of folder.faults) faults.push([`${name}/${inner}`, fault]);
    } catch (error) {
      const fault = await faultAt(path, error);
      if (fault) faults.push([name, fault]);
    }
  }
  return { files: files.sort(), faults: faults.sort() };
}

const listNameOf = (file: string): string => file.slice(file.indexOf("/") + 1, -".txt".length);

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

/** Whether the list of this name may be in what could not be read. A folder or a collection may hold any. */
function mayHide([path, fault]: Fault, name: string): boolean {
  if (TEXT.test(path)) return listsNamed(name, [[listNameOf(path), () => Promise.resolve([])]]).length > 0;
  return fault !== LEADS_BACK;
}

/** The wildcards that these prompts can come to call. Throws the reason when the file or folder of one cannot be read. */
export async function readWildcards(models: string, ...prompts: string[]): Promise<Wildcards> {
  const names = new Set(prompts.map(withoutComments).flatMap(namesIn));
  if (names.size === 0) return {};
  const { files, faults } = await filesIn(models);
  const texts = files.filter((file) => TEXT.test(file)).map((file): List => [
    listNameOf(file),
    async () => linesOf(await textOf(models, file)),
  ]);
  let collections: PromiseSettledResult<List[]>[] | undefined;
  async function inCollections(name: string): Promise<List[]> {
    collections ??= await Promise.allSettled(
      files.filter((file) => COLLECTION.test(file)).map((file) => collectionIn(models, file)),
    );
    const found = listsNamed(name, collections.flatMap((read) => read.status === "fulfilled" ? read.value : []));
    if (found.length) return found;
    // What cannot be read only matters when it may have held what is asked for.
    const hiding = faults.filter((fault) => mayHide(fault, name));
    const [path, fault] = hiding.find(([path]) => folded(name).startsWith(folded(path).replace(/^[^/]*\//, ""))) ??
      hiding[0] ?? [];
    if (path) throw new EaselError(`__${name}__ was not found, and ${path} ${fault}`);
    const broken = collections.find((read) => read.status === "rejected");
    if (broken) throw broken.reason;
    return [];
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
