// Finds an installed file by what another program, on another machine, called it.

import { folded } from "./keys.ts";

const TITLE_HASH = /\s?\[([0-9a-f]{8,64})\]$/i;
const EXTENSION = /\.(safetensors|sft|ckpt|pth?|bin|gguf|onnx)$/i;

/** AUTOMATIC1111's titles end in one, as in "sd/dreamshaper_8.safetensors [879db523c3]". */
export const hashIn = (title: string): string | undefined => title.trim().match(TITLE_HASH)?.[1];

const pathOf = (title: string): string =>
  title.trim().replace(TITLE_HASH, "").replace(EXTENSION, "").replaceAll("\\", "/");

/** Without its folder, extension and hash. */
export const stemOf = (title: string): string => pathOf(title).split("/").pop() ?? "";

/** The closest kind of match wins. A loose one counts only if no other file matches as well. */
export function findNamed<T extends { id: string }>(
  all: T[],
  title: string,
  pathTo = ({ id }: T) => id,
): T | undefined {
  const path = pathOf(title).toLowerCase();
  const exact = all.find(({ id }) => id === title) ?? all.find(({ id }) => id.toLowerCase() === title.toLowerCase());
  const tests: ((file: T) => boolean)[] = [
    (file) => `/${pathOf(pathTo(file)).toLowerCase()}`.endsWith(`/${path}`),
    ({ id }) => id.toLowerCase() === stemOf(path),
    ({ id }) => folded(id) !== "" && folded(stemOf(id)) === folded(stemOf(path)),
    // AUTOMATIC1111 once joined folder and file with an underscore.
    (file) => pathOf(pathTo(file)).toLowerCase().split("/").slice(-2).join("_") === path,
  ];
  return exact ?? tests.map((test) => all.filter(test)).find((found) => found.length === 1)?.[0];
}
