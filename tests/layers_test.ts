import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { ROOT } from "./support/fixtures.ts";

/** As in docs/architecture.md. A file may import from its own line and from those below. */
const LAYERS = [
  ["compat/"],
  ["main.ts", "config.ts", "commands/"],
  ["routes/"],
  ["views/"],
  ["studio/"],
  ["pipelines/"],
  ["pipelines/stages/"],
  ["pipelines/request/"],
  ["pipelines/engine/"],
  ["pipelines/models/", "pipelines/addons/"],
  ["pipelines/families/"],
  ["pipelines/diffusion/", "pipelines/enhance/"],
  ["pipelines/folders/"],
  ["pipelines/onnx/"],
  ["pipelines/weights/", "pipelines/image/"],
  ["lib/"],
];
const layerOf = (file) => LAYERS.findLastIndex((places) => places.some((place) => file.startsWith(place)));

const FILES = LAYERS.flat().filter((place) => !/\/./.test(place)).flatMap((place) =>
  place.endsWith("/")
    ? readdirSync(join(ROOT, place), { recursive: true }).map((file) => place + file.replaceAll("\\", "/"))
    : place
).filter((file) => /\.tsx?$/.test(file));

/** Those of types, and dynamic ones, too. */
const specifiersIn = (file) =>
  [...readFileSync(join(ROOT, file), "utf8").matchAll(/\b(?:from |import |import\()"([^"]+)"/g)].map(([, name]) =>
    name
  );
const IMPORTS = new Map(FILES.map((file) => [
  file,
  specifiersIn(file).filter((name) => /^\..*\.tsx?$/.test(name)).map((name) => posix.join(posix.dirname(file), name)),
]));

Deno.test("no import runs upward, or to a module's former path", () => {
  const wrong = [...IMPORTS].flatMap(([file, imported]) =>
    imported.filter((other) => !IMPORTS.has(other) || layerOf(other) < layerOf(file)).map((other) =>
      `${file} > ${other}`
    )
  );
  assert.ok(FILES.length > 300);
  assert.deepEqual(wrong, []);
});

Deno.test("no imports run in a circle", () => {
  const [circles, done] = [[], new Set()];
  function visit(file, path) {
    if (path.includes(file)) return circles.push([...path.slice(path.indexOf(file)), file].join(" > "));
    if (done.has(file)) return;
    for (const other of new Set(IMPORTS.get(file))) visit(other, [...path, file]);
    done.add(file);
  }
  for (const file of FILES) visit(file, []);
  assert.deepEqual(circles, []);
});

Deno.test("only pipelines/onnx/ imports the runtime", () => {
  const importers = FILES.filter((file) => specifiersIn(file).includes("onnxruntime-node"));
  assert.deepEqual(new Set(importers.map((file) => posix.dirname(file))), new Set(["pipelines/onnx"]));
});
