// Puts trained networks through the 8-bit rewrite, and compares them with PyTorch on inputs that it has not seen:
// deno run -A tools/trained/judge.ts DIR [NAME…], on what tools.trained.export wrote.

import { existsSync } from "node:fs";
import { basename, join } from "node:path";
import { EaselError, messageOf } from "../../lib/errors.ts";
import { resultOf } from "../../lib/generators.ts";
import { prepare, type Prepared } from "../../pipelines/engine/prepare.ts";
import { feedsOf } from "../../pipelines/engine/sample-inputs.ts";
import type { Value } from "../../pipelines/onnx/document.ts";
import type { Item } from "../../pipelines/onnx/session.ts";
import { Staged } from "../../pipelines/onnx/staged.ts";
import { fromTensor, relativeError, type Tensor, toTensor } from "../../pipelines/onnx/tensors.ts";
import { readWeights } from "../../pipelines/weights/read.ts";
import type { StoredTensor } from "../../pipelines/weights/stored-tensor.ts";
import { type Cell, markdownTable } from "../bench/markdown.ts";
import { median, psnr } from "../bench/statistics.ts";
import { runScript, scratchFolder } from "../release/script.ts";

interface Trial {
  actual: Tensor;
  expected: Tensor;
}

const HEADS = ["Network", "Median error", "Worst error", "Median PSNR", "Worst PSNR", "In 8 bits", "Failure"];
const UPSCALERS_OUTPUT = "upscaled";

const percent = (share: number): string => `${(100 * share).toFixed(2)} %`;
const decibels = (ratio: number): string => `${ratio.toFixed(1)} dB`;

/** Each network has one input, which is stored as a batch of one. */
function itemOf([input]: Value[], { read, shape }: StoredTensor): Item {
  return { [input.name]: { values: read(), shape: shape.slice(1) } };
}

async function runHeldOut(folder: string, staged: Staged, { inputs, output }: Prepared): Promise<Trial[]> {
  const heldOut = await readWeights(join(folder, "held-out.safetensors"));
  const trials: Trial[] = [];
  for (const [source, { read, shape }] of await readWeights(join(folder, "expected.safetensors"))) {
    const input = heldOut.get(source);
    if (!input) throw new EaselError(`It has no input for "${source}": export it again`);
    const { [output]: actual } = await staged.run(feedsOf(inputs, itemOf(inputs, input)));
    trials.push({ actual, expected: toTensor("float32", read(), shape) });
  }
  return trials;
}

async function judge(folder: string): Promise<Cell[]> {
  await using scratch = await scratchFolder();
  const calibration = [...(await readWeights(join(folder, "calibration.safetensors"))).values()];
  const samples = (inputs: Value[]): Promise<Item[]> => Promise.resolve(calibration.map((one) => itemOf(inputs, one)));
  const purpose = basename(folder).startsWith("realesr") ? "enhancer" : undefined;
  const prepared = await resultOf(
    prepare({ path: join(folder, "model.onnx"), purpose, int8: true, samples }, scratch.path),
  );
  const staged = await Staged.load(scratch.path, prepared);
  const trials = await runHeldOut(folder, staged, prepared).finally(() => staged.release());

  const errors = trials.map(({ actual, expected }) => relativeError(actual, expected));
  const ratios = prepared.output === UPSCALERS_OUTPUT
    ? trials.map(({ actual, expected }) => psnr(fromTensor(actual), fromTensor(expected), 1))
    : undefined;
  return [
    percent(median(errors)),
    percent(Math.max(...errors)),
    ratios && decibels(median(ratios)),
    ratios && decibels(Math.min(...ratios)),
    percent(prepared.int8Share ?? 0),
  ];
}

function failed(error: unknown): Cell[] {
  return HEADS.slice(1).map((head) => head === "Failure" ? messageOf(error).replace(/\s+/g, " ") : undefined);
}

await runScript(async () => {
  const [root, ...asked] = Deno.args;
  if (!root) throw new EaselError("Give the folder that `python -m tools.trained.export FOLDER` wrote");
  const known = [...Deno.readDirSync(root)].map(({ name }) => name).sort()
    .filter((name) => existsSync(join(root, name, "expected.safetensors")));
  if (known.length === 0) throw new EaselError(`${root} has no networks: run \`python -m tools.trained.export\` on it`);
  const unknown = asked.find((name) => !known.includes(name));
  if (unknown) throw new EaselError(`There is no network "${unknown}": choose from ${known.join(", ")}`);

  const rows: Cell[][] = [];
  for (const name of asked.length > 0 ? asked : known) {
    const cells = await judge(join(root, name)).catch(failed);
    console.error(`${name}: ${cells.filter(Boolean).join("; ")}`);
    rows.push([name, ...cells]);
  }
  console.log(markdownTable(HEADS, rows));
});
