// Computes the GPU memory of jobs, with no GPU.

import { parseArgs } from "node:util";
import { EaselError } from "../../lib/errors.ts";
import { formatBytes } from "../../lib/text.ts";
import { budgetOf } from "../../pipelines/engine/gpu/thrift.ts";
import { type PlatformId, PLATFORMS } from "../../pipelines/onnx/platforms.ts";
import { type DryJob, dryRun, type Usage } from "./dry-run.ts";
import { FULL_SIZE, type FullSize, writeFullSize } from "./full-size.ts";

const USAGE = `deno task gpu-memory        Typical jobs of SD 1.5 and SDXL, as tables
deno task gpu-memory MODEL  One job with that checkpoint or folder
  [--side 512] [--highres] [--vram-gb 7] [--platform cuda,directml,webgpu]`;
const GPU_PLATFORMS: PlatformId[] = ["cuda", "directml", "webgpu"];
const CARDS = [4, 6, 8, 12];

const square = (side: number, more: DryJob["fields"] = {}): DryJob["fields"] => ({
  width: side,
  height: side,
  ...more,
});
const HIGHRES = { highres: true, highresScale: 2, highresMethod: "lanczos" };

/** With the budget that it is meant to fit, where it has one. */
const JOBS: [string, FullSize, DryJob["fields"], number?][] = [
  ["SD 1.5, 512 × 512", "sd15", square(512), 3e9],
  ["SD 1.5, 768 × 768", "sd15", square(768)],
  ["SD 1.5, highres to 1024 × 1024", "sd15", square(512, HIGHRES), 4e9],
  ["SD 1.5, 512 × 512, fp32", "sd15", square(512, { precision: "fp32" })],
  ["SDXL, 1024 × 1024", "sdxl", square(1024), 7e9],
  ["SDXL, highres to 2048 × 2048", "sdxl", square(1024, HIGHRES)],
];

const SAVINGS = { "no": /may be slow/, "in turn": /in turn/, "one pass": /one pass/, "tiles": /tiles/ };

function savingsOf({ notes }: Pick<Usage, "notes">): string[] {
  const taken = Object.entries(SAVINGS).filter(([, mark]) => notes.some((note) => mark.test(note))).map(([name]) =>
    name
  );
  return taken[0] === "no" ? taken.slice(0, 1) : taken;
}

const gigabytes = (bytes: number): string => (bytes / 1e9).toFixed(1);
const printRow = (...cells: string[]): void => console.log(`| ${cells.join(" | ")} |`);

function printHead(...cells: string[]): void {
  console.log();
  printRow(...cells);
  printRow(...cells.map(() => "-"));
}

/** The range over the platforms, and what any of them gives up. */
async function onCard(path: string, size: number, fields: DryJob["fields"]): Promise<string> {
  const usages: Usage[] = [];
  for (const platform of GPU_PLATFORMS) {
    usages.push(await dryRun(path, { platform, adapter: { name: "", bytes: size * 2 ** 30 }, fields }));
  }
  const [least, most] = [Math.min, Math.max].map((pick) => gigabytes(pick(...usages.map(({ bytes }) => bytes))));
  const savings = savingsOf({ notes: usages.flatMap(({ notes }) => notes) });
  return savings[0] === "no" ? "no" : [least === most ? most : `${least}–${most}`, ...savings].join(", ");
}

async function printTables(folder: string): Promise<void> {
  const paths = new Map(
    await Promise.all(FULL_SIZE.map(async (name) => [name, await writeFullSize(folder, name)] as const)),
  );
  printHead("Job", "Budget", "Fused operators", ...GPU_PLATFORMS.map((id) => PLATFORMS[id].label));
  for (const [name, model, fields, vramBytes] of JOBS) {
    for (const fused of vramBytes ? [true, false] : []) {
      const cells: string[] = [];
      for (const platform of GPU_PLATFORMS) {
        const usage = await dryRun(paths.get(model) ?? "", {
          platform,
          vramBytes,
          fields,
          passes: ({ kernel }) => fused || !kernel,
        });
        cells.push(
          [`${gigabytes(usage.liveBytes)} / ${gigabytes(usage.bytes)}`, ...savingsOf(usage)].join(", "),
        );
      }
      printRow(name, formatBytes(vramBytes ?? 0), fused ? "all" : "none", ...cells);
    }
  }
  printHead("Job", ...CARDS.map((size) => `${size} GB card: ${gigabytes(budgetOf(size * 2 ** 30))} to use`));
  for (const [name, model, fields] of JOBS) {
    const cells: string[] = [];
    for (const size of CARDS) cells.push(await onCard(paths.get(model) ?? "", size, fields));
    printRow(name, ...cells);
  }
}

async function main(): Promise<void> {
  const { values, positionals: [path] } = parseArgs({
    args: Deno.args,
    allowPositionals: true,
    options: {
      help: { type: "boolean" },
      side: { type: "string", default: "512" },
      highres: { type: "boolean" },
      "vram-gb": { type: "string" },
      platform: { type: "string", default: GPU_PLATFORMS.join() },
    },
  });
  if (values.help) console.log(USAGE);
  else if (path) {
    for (const platform of values.platform.split(",") as PlatformId[]) {
      const vramBytes = values["vram-gb"] ? 1e9 * Number(values["vram-gb"]) : undefined;
      const usage = await dryRun(path, {
        platform,
        vramBytes,
        fields: square(Number(values.side), values.highres ? HIGHRES : {}),
      });
      console.log(
        `${PLATFORMS[platform].label}: ${formatBytes(usage.liveBytes)} live, ${formatBytes(usage.bytes)} held`,
      );
      for (const { staging: { output }, batch, weightBytes, liveBytes, bytes } of new Set(usage.fittings)) {
        const [weights, live, held] = [weightBytes, liveBytes, bytes - weightBytes].map(formatBytes);
        console.log(`  ${output}, batch ${batch}: ${weights} of weights, ${live} live, ${held} held`);
      }
      for (const note of usage.notes) console.log(`  ${note}`);
    }
  } else {
    const folder = await Deno.makeTempDir({ prefix: "easel-full-size-" });
    await printTables(folder).finally(() => Deno.remove(folder, { recursive: true }));
  }
}

await main().catch((error) => {
  if (!(error instanceof EaselError) && !Object(error).code) throw error;
  console.error(error.message);
  Deno.exit(1);
});
