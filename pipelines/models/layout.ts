// Finds a Stable Diffusion export's parts among file names, for a folder on disk and a repository on a hub alike.

import { EaselError } from "../errors.ts";

/** Paths are relative and use forward slashes. */
export interface Layout {
  /** The subfolder that holds the export, with its slash; usually empty. */
  root: string;
  textEncoder: string;
  unet: string;
  decoder: string;
  encoder?: string;
}

const UNET = /^((?:[^/]+\/)*?)unet(?:\/[^/]+|[^/]*)\.onnx$/;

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
    return "It holds PyTorch weights and no ONNX graphs: use an ONNX export of this model";
  }
  return files.length ? "The file unet/model.onnx is missing" : "The folder is empty";
}

/** `howToChoose` is the way out when the files hold several exports. */
export function findLayout(files: string[], howToChoose = "put each directly into the models folder"): Layout {
  const roots = [...new Set(files.flatMap((file) => file.match(UNET)?.[1] ?? []))].sort();
  if (roots.length === 0) throw new EaselError(whyNoUnet(files));
  const [root] = roots;
  if (root !== "" && roots.length > 1) {
    throw new EaselError(`It holds several models (${roots.join(", ")}): ${howToChoose}`);
  }
  if (files.some((file) => file.startsWith(`${root}text_encoder_2`))) {
    throw new EaselError("It is an SDXL model, which Easel does not run: use a Stable Diffusion 1 or 2 model");
  }
  const required = (part: string): string => {
    const file = findGraph(files, root, part);
    if (!file) throw new EaselError(`The file ${root}${part}/model.onnx is missing`);
    return file;
  };
  return {
    root,
    textEncoder: required("text_encoder"),
    unet: required("unet"),
    decoder: required("vae_decoder"),
    encoder: findGraph(files, root, "vae_encoder"),
  };
}
