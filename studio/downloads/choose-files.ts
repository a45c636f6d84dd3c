// Which of a repository's files to fetch. It may hold one model in several formats and precisions.

import { posix } from "node:path";
import type { RemoteFile } from "../../lib/download-file.ts";
import { EaselError, messageOf } from "../../lib/errors.ts";
import type { RetryOptions } from "../../lib/retry.ts";
import { findLayout, type Layout, shardsOf } from "../../pipelines/families/sd/layout.ts";
import { withDetails } from "./hub-details.ts";
import type { Plan } from "./plan.ts";
import { type Source, sourceName } from "./source.ts";

const TEXT_FILES =
  /^(model_index\.json|amuse_template\.json|vocab\.json|merges\.txt|tokenizer\.json|(tokenizer(_2)?|scheduler)\/[^/]+\.(json|txt)|(text_encoder(_2)?|unet|vae|vae_decoder|vae_encoder)\/config\.json)$/;
/** Weights under this share of an export's size are in half precision, whatever they are called. */
const ABOUT_HALF = 0.6;

/** The model in one format. */
interface Variant {
  layout: Layout;
  weights: RemoteFile[];
}

export const totalSize = (files: RemoteFile[]): number => files.reduce((total, file) => total + (file.size ?? 0), 0);

function networksOf({ textEncoder, textEncoder2, unet, decoder, encoder }: Layout): string[] {
  return [textEncoder, textEncoder2, unet, decoder, encoder].filter((file) => file !== undefined);
}

export const graphsOf = (layout: Layout): string[] => networksOf(layout).filter((file) => file.endsWith(".onnx"));

function weightsOf(layout: Layout, offered: RemoteFile[]): RemoteFile[] {
  return offered.filter(({ path }) =>
    networksOf(layout).flatMap(shardsOf).includes(path) ||
    graphsOf(layout).some((graph) => path.startsWith(graph) || path === posix.join(posix.dirname(graph), "weights.pb"))
  );
}

function refusal(source: Source, offered: RemoteFile[], error: unknown): EaselError {
  const isPipeline = offered.some(({ path }) => /(^|\/)(unet|transformer)\b/.test(path));
  const single = !isPipeline && offered.find(({ path }) => /^[^/]+\.(safetensors|ckpt)$/.test(path));
  const reason = single ? `It has single files, such as ${single.path}: give the link to one` : messageOf(error);
  return new EaselError(`Cannot use ${sourceName(source)}. ${reason}`);
}

/** The ONNX export's, then the diffusers weights', of those that are there. A catalogue entry has one format. */
function layoutsOf(source: Source, offered: RemoteFile[]): Layout[] {
  const { entry, subfolder, repo } = source;
  const all = offered.map(({ path }) => path).filter((path) => path.startsWith(subfolder));
  const unexported = all.filter((path) => !path.endsWith(".onnx"));
  const choices = entry ? [entry.format === "diffusers" ? unexported : all] : [all, unexported];
  const [layouts, errors]: [Layout[], unknown[]] = [[], []];
  for (const paths of choices) {
    try {
      const layout = findLayout(paths, `name one, as in ${repo}/FOLDER`);
      if (layout.unet !== layouts[0]?.unet) layouts.push(layout);
    } catch (error) {
      errors.push(error);
    }
  }
  if (layouts.length === 0) throw refusal(source, offered, errors[0]);
  return layouts;
}

/** An export runs as it is, so one in full precision also takes twice a GPU's memory. */
function isHalfAndSmaller(diffusers: Variant, exported: Variant): boolean {
  const isNamedHalf = ({ layout }: Variant): boolean => layout.unet.includes("fp16");
  if ([...diffusers.weights, ...exported.weights].some(({ size }) => size === undefined)) {
    return isNamedHalf(diffusers) && !isNamedHalf(exported);
  }
  return totalSize(diffusers.weights) < (isNamedHalf(diffusers) ? 1 : ABOUT_HALF) * totalSize(exported.weights);
}

function pinnedFiles({ entry, repo }: Source, offered: RemoteFile[]): RemoteFile[] {
  return Object.keys(entry?.sha256 ?? {}).map((pinned) => {
    const file = offered.find(({ path }) => path === pinned);
    if (file) return file;
    throw new EaselError(`The listing of ${repo} lacks ${pinned}: use another mirror`);
  });
}

export async function chooseFiles(
  source: Source,
  offered: RemoteFile[],
  options: RetryOptions,
): Promise<Pick<Plan, "layout" | "texts" | "weights">> {
  if (source.entry?.onlyPinned) return { texts: [], weights: await withDetails(pinnedFiles(source, offered), options) };
  const variants: Variant[] = [];
  for (const layout of layoutsOf(source, offered)) {
    variants.push({ layout, weights: await withDetails(weightsOf(layout, offered), options) });
  }
  const [first, diffusers] = variants;
  const chosen = diffusers && isHalfAndSmaller(diffusers, first) ? diffusers : first;
  const { root } = chosen.layout;
  const texts = offered.filter(({ path }) =>
    /^licen[cs]e[^/]*$/i.test(path) || (path.startsWith(root) && TEXT_FILES.test(path.slice(root.length)))
  );
  return { ...chosen, texts: await withDetails(texts, options) };
}
