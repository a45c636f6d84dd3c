// Finds a Stable Diffusion model's parts among file names, for a folder on disk and a repository on a hub alike.

import { EaselError } from "../../../lib/errors.ts";

/** Paths are relative and use forward slashes. */
export interface Layout {
  /** The subfolder that holds the export, with its slash; usually empty. */
  root: string;
  textEncoder: string;
  /** Only SDXL has one. */
  textEncoder2?: string;
  unet: string;
  decoder: string;
  encoder?: string;
}

export type Role = Exclude<keyof Layout, "root">;

const UNET = /^((?:[^/]+\/)*?)unet(?:\/[^/]+|[^/]*)\.onnx$/;
const UNET_WEIGHTS = /^((?:[^/]+\/)*?)unet\/[^/]+\.(safetensors|bin)$/;
const SHARD = /\d+(?=-of-(\d{1,5})\.)/;

export const REFINER_REASON = "It is SDXL's refiner, which Easel does not run: use an SDXL base model";

/** A large network's weights are split among several files, of which a layout names the first. */
export function shardsOf(file: string): string[] {
  const [first, count] = file.match(SHARD) ?? [];
  if (!first) return [file];
  return Array.from(
    { length: Number(count) },
    (_, i) => file.replace(SHARD, String(i + 1).padStart(first.length, "0")),
  );
}

/** The part's weights: safetensors before a pickle, and half precision, the smaller to fetch, before full. */
function findWeights(files: string[], root: string, part: string): string | undefined {
  const variants = files.filter((file) => file.startsWith(`${root}${part}/`) && !file.includes("non_ema")).sort();
  const endings = [
    /fp16[^/]*\.safetensors$/,
    /\.safetensors$/,
    /pytorch_model\.fp16\.bin$/,
    /\/(diffusion_)?(pytorch_)?model[^/]*\.bin$/,
  ];
  return endings.map((ending) => variants.find((file) => ending.test(file))).find(Boolean);
}

/** The part's graph: the usual name, else a flat file, else a variant such as model_fp16.onnx. */
function findGraph(files: string[], root: string, part: string): string | undefined {
  const variants = files.filter((file) =>
    file.startsWith(root) && new RegExp(`^${part}(/[^/]+|[._-](?!2)[^/]+)\\.onnx$`).test(file.slice(root.length))
  );
  const usual = [`${root}${part}/model.onnx`, `${root}${part}.onnx`].find((file) => files.includes(file));
  return usual ?? variants.find((file) => file.includes("fp16")) ?? variants.sort()[0];
}

function whyNoUnet(files: string[]): string {
  const has = (pattern: RegExp): boolean => files.some((file) => pattern.test(file));
  if (has(/(^|\/)transformer\//)) return "It is a diffusion transformer, such as Flux or SD3, which Easel does not run";
  if (has(/\.(safetensors|ckpt|bin)$/) && !has(/\.onnx$/)) {
    if (has(/(^|\/)unet\//)) return "The weights in unet/ are missing: let the copy finish, or download it again";
    return "It holds PyTorch weights, but no unet folder: use a single checkpoint file, or a whole diffusers folder";
  }
  return files.length ? "The file unet/model.onnx is missing" : "The folder is empty";
}

/** `howToChoose` is the way out when the files hold several exports. */
export function findLayout(files: string[], howToChoose = "put each directly into the models folder"): Layout {
  const exported = files.some((file) => UNET.test(file));
  const roots = [...new Set(files.flatMap((file) => file.match(exported ? UNET : UNET_WEIGHTS)?.[1] ?? []))].sort();
  if (roots.length === 0) throw new EaselError(whyNoUnet(files));
  const [root] = roots;
  if (root !== "" && roots.length > 1) {
    throw new EaselError(`It holds several models (${roots.join(", ")}): ${howToChoose}`);
  }
  const find = (part: string): string | undefined => (exported ? findGraph : findWeights)(files, root, part);
  const required = (part: string): string => {
    const file = find(part);
    if (file) return file;
    throw new EaselError(
      exported ? `The file ${root}${part}/model.onnx is missing` : `The weights in ${root}${part}/ are missing`,
    );
  };
  const has = (part: string): boolean => files.some((file) => file.startsWith(root + part));
  const isXl = has("text_encoder_2");
  if (isXl && !find("text_encoder") && !has("text_encoder/")) throw new EaselError(REFINER_REASON);
  return {
    root,
    textEncoder: required("text_encoder"),
    ...(isXl && { textEncoder2: required("text_encoder_2") }),
    unet: required("unet"),
    decoder: required(exported ? "vae_decoder" : "vae"),
    encoder: find(exported ? "vae_encoder" : "vae"),
  };
}
