// TAESD and its relatives. Those for SD and SDXL have the same shapes, and one in the other's place would give wrong
// colours with no error. So a published file is known by its hash, and any other by its name or its config.

import { hash } from "node:crypto";
import { basename, dirname, parse } from "node:path";
import { z } from "zod";
import { EaselError } from "../../lib/errors.ts";
import type { WeightsAt } from "../addons/describe-addon.ts";
import { latentChannelsOf, TAESD_CHANNELS, taesdDecoder } from "../enhance/taesd.ts";
import type { Model } from "../families/model.ts";
import { readDecoderTraits } from "../families/sd/traits.ts";
import { ModelFolder } from "../folders/model-folder.ts";
import { type GraphAt, takesPicture, type TinyAutoencoder, type TinyDecoder } from "./describe-enhancer.ts";

/** By a model's `latentSpace`. `name` is also the catalogue's. */
export const TINY_DECODERS = {
  sd: { name: "taesd", title: "TAESD", serves: "Stable Diffusion 1 and 2" },
  sdxl: { name: "taesdxl", title: "TAESDXL", serves: "SDXL" },
} as const;

type LatentSpace = keyof typeof TINY_DECODERS;

/** The SHA-256 of each diffusion_pytorch_model.safetensors. */
export const PUBLISHED: Map<string, LatentSpace> = new Map([
  ["db169d69145ec4ff064e49d99c95fa05d3eb04ee453de35824a6d0f325513549", "sd"],
  ["ff4824aca94dd6111e0340fa749347fb74101060d9712cb5ef1ca8f1cf17502f", "sdxl"],
]);
const LARGEST_PUBLISHED_BYTES = 1e7;

/** The only file that a config.json beside it describes. */
export const DIFFUSERS_FILE = /^diffusion_pytorch_model\./;
const configSchema = z.object({
  _name_or_path: z.string().optional().catch(undefined),
  act_fn: z.literal("relu").optional(),
  upsample_fn: z.literal("nearest").optional(),
  upsampling_scaling_factor: z.literal(2).optional(),
});

const TINY_NAME = /tae(sd|f\d)/i;
/** As in taesd3, taef1 and taesd-x4-upscaler. */
const FOR_ANOTHER_FAMILY = /taesd[-_. ]?(x(?!l)|3(?!\d))|sd[-_. ]?3|flux|tae(?!sd)/i;
/** AUTOMATIC1111 keeps those of every family there. */
const SHARED_FOLDER = /^VAE-taesd$/i;

const ENCODER = "An encoder of TAESD's kind. Easel reads pictures with each model's own encoder";
const OTHER_FAMILY = "A tiny decoder for a family that Easel does not run, such as SD3 or Flux";

/** From the nearest that names a tiny autoencoder, of the file and the two folders above it. */
function namesOf(path: string): string[] {
  // The hub's cache has two more folders below the repository's.
  const names = path.replace(/[/\\]snapshots[/\\][0-9a-f]{40}/, "").split(/[/\\]/).slice(-3);
  const nearest = names.findLastIndex((name) => TINY_NAME.test(name));
  return nearest < 0 ? [] : names.slice(nearest);
}

function spaceNamed(names: string[]): LatentSpace | "other" | undefined {
  if (names.some((name) => FOR_ANOTHER_FAMILY.test(name))) return "other";
  if (names.some((name) => /xl/i.test(name))) return "sdxl";
  return names.length > 0 ? "sd" : undefined;
}

function fileAt({ path, bytes }: { path: string; bytes: number }): Pick<TinyDecoder, "id" | "path" | "bytes"> {
  return { id: [...namesOf(path).slice(0, -1), parse(path).name].join("/"), path, bytes };
}

async function spaceOf({ path, bytes }: WeightsAt): Promise<LatentSpace | "other" | undefined> {
  const config = DIFFUSERS_FILE.test(basename(path))
    ? await (await ModelFolder.open(dirname(path), 1)).json("config.json", configSchema)
    : undefined;
  const published = bytes <= LARGEST_PUBLISHED_BYTES && PUBLISHED.get(hash("sha256", await Deno.readFile(path)));
  if (published) return published;
  const names = namesOf(path);
  const named = spaceNamed(names);
  if (named && !(named === "sd" && SHARED_FOLDER.test(names[0]))) return named;
  return spaceNamed(namesOf(config?._name_or_path ?? ""));
}

export async function describeTinyWeights(found: WeightsAt): Promise<TinyAutoencoder> {
  const [file, channels] = [fileAt(found), latentChannelsOf(found.weights)];
  if (channels === undefined) return { ...file, kind: "unused", about: ENCODER };
  const latentSpace = channels === TAESD_CHANNELS ? await spaceOf(found) : "other";
  if (latentSpace === "other") return { ...file, kind: "unused", about: OTHER_FAMILY };
  // Laying it out finds what is missing.
  taesdDecoder(found.weights);
  if (latentSpace) return { ...file, kind: "decoder", latentSpace, black: 0, version: found.signature };
  throw new EaselError(
    'It is a tiny decoder, and nothing says for which family: put "taesd" (SD 1 and 2) or "taesdxl" (SDXL) into its name',
  );
}

const isEncoderGraph = (found: GraphAt): boolean =>
  takesPicture(found) && namesOf(found.file.path).some((name) => /encoder/i.test(name));

/** Without such a name, it may be a model's own decoder. */
export const isTinyGraph = (found: GraphAt): boolean =>
  isEncoderGraph(found) || (namesOf(found.file.path).length > 0 && readDecoderTraits(found.graph).tiny);

export function describeTinyGraph(found: GraphAt): TinyAutoencoder {
  const file = fileAt(found.file);
  if (isEncoderGraph(found)) return { ...file, kind: "unused", about: ENCODER };
  const latentSpace = spaceNamed(namesOf(file.path));
  if (latentSpace === "other") return { ...file, kind: "unused", about: OTHER_FAMILY };
  return { ...file, kind: "decoder", latentSpace, black: readDecoderTraits(found.graph).decodedBlack };
}

export const factsOf = ({ latentSpace = "sd" }: TinyDecoder): typeof TINY_DECODERS[LatentSpace] =>
  TINY_DECODERS[latentSpace];

export const decodes = ({ latentSpace = "sd" }: TinyDecoder, model: Pick<Model, "latentSpace">): boolean =>
  latentSpace === model.latentSpace;

/** The first that is made for the model's latents. */
export function tinyDecoderFor(model: Pick<Model, "latentSpace">, all: TinyAutoencoder[]): TinyDecoder | undefined {
  return all.filter((tiny) => tiny.kind === "decoder").find((tiny) => decodes(tiny, model));
}
