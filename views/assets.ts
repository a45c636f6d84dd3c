// The files that pages load. Their addresses hold a hash of them all, so a browser can keep them for good.

import { createHash } from "node:crypto";
import { at } from "./site.ts";

const OWN = [
  ...["easel", "forms", "studio", "stage", "cards", "editor"].map((name) => `${name}.css`),
  ...["easel", "addons", "controls", "drafts", "paste", "swaps", "editor", "mask-canvas", "server-check", "site"].map((
    name,
  ) => `${name}.js`),
  "masked-area.js",
  "icon.svg",
  "icons.svg",
];
const LIBRARIES = { "htmx.js": "htmx.org/dist/htmx.min.js", "hx-sse.js": "htmx.org/dist/ext/hx-sse.min.js" };

export const ASSETS: Map<string, Uint8Array<ArrayBuffer>> = new Map(
  [...OWN.map((name) => [name, `../static/${name}`]), ...Object.entries(LIBRARIES)]
    .map(([name, path]) => [name, Deno.readFileSync(new URL(import.meta.resolve(path)))]),
);

export const ASSETS_HASH: string = [...ASSETS.values()]
  .reduce((hash, bytes) => hash.update(bytes), createHash("sha256")).digest("hex").slice(0, 10);

export const assetAt = (name: string): string => at(`/static/${ASSETS_HASH}/${name}`);
