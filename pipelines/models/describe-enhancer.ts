// Upscalers, face restorers, the face detector and TAESD. Each is one file, whose content says which it is.

import { hash } from "node:crypto";
import { basename, dirname, parse } from "node:path";
import { EaselError } from "../../lib/errors.ts";
import { recognise } from "../enhance/architectures.ts";
import { FACE_SIDE } from "../enhance/face.ts";
import type { Size } from "../image/geometry.ts";
import type { Graph } from "../onnx/graph.ts";
import type { Weights } from "../weights/stored-tensor.ts";

export interface Enhancer {
  kind: "upscaler" | "restorer" | "detector" | "decoder" | "unused";
  id: string;
  path: string;
  bytes: number;
}

export interface Upscaler extends Enhancer {
  kind: "upscaler";
  architecture: "RRDBNet" | "SRVGGNetCompact" | "ONNX";
  scale: number;
  multiple: number;
  /** How far its context reaches, in source pixels, where that is known and finite. */
  reach?: number;
  fixedSize?: Size;
  /** The same for two files exactly when their weights have the same names and shapes. */
  layers?: string;
  /** The path of the same network trained to denoise weakly. */
  twin?: string;
  starter?: boolean;
}

/** TAESD, which decodes Stable Diffusion's latents roughly, in a small part of the time. */
export interface TinyDecoder extends Enhancer {
  kind: "decoder";
  black: -1 | 0;
  /** Whose latents it decodes: "sd" unless it says. */
  latentSpace?: "sd" | "sdxl";
  /** Changes whenever a weights file does. */
  version?: string;
}

/** A decoder, or a sound file that comes with one and that Easel has no use for. */
export type TinyAutoencoder = TinyDecoder | (Enhancer & { kind: "unused"; about: string });

export interface Enhancers {
  tinyAutoencoders: TinyAutoencoder[];
  /** Those of them that decode SD 1 and 2, which is all that a release listed. */
  tinyDecoders: TinyDecoder[];
  upscalers: Upscaler[];
  restorers: Enhancer[];
  detectors: Enhancer[];
}

export type Measurement = { across: number; down: number } | { failure: string };
/** Runs a graph on a picture of this size. */
export type Measure = (path: string, size: Size) => Promise<Measurement>;

export interface GraphAt {
  file: Omit<Enhancer, "kind">;
  graph: Graph;
  measure: Measure;
}

/** A larger graph is part of a diffusion model, and is not worth reading. */
export const LARGEST_ENHANCER_BYTES = 1e9;

const PROBE_SIZE = { width: 48, height: 32 };

const isUpscaler = (enhancer: Enhancer): enhancer is Upscaler => enhancer.kind === "upscaler";

export const isTiny = (enhancer: Enhancer): enhancer is TinyAutoencoder =>
  ["decoder", "unused"].includes(enhancer.kind);

export const isDetector = ({ graph }: GraphAt): boolean => graph.outputs.some(({ name }) => name === "kps_32");

/** A face model may also take a fidelity. */
export function takesPicture({ graph: { inputs: [picture, fidelity, ...others] } }: GraphAt): boolean {
  if (picture?.shape.length !== 4 || (picture.shape[1] ?? 3) !== 3 || others.length > 0) return false;
  const [, , height, width] = picture.shape;
  const fitsFaces = !width || !height || (width === FACE_SIDE && height === FACE_SIDE);
  return !fidelity || (fidelity.shape.length <= 1 && fitsFaces);
}

async function scaleOf(path: string, graph: Graph, fixedSize: Size | undefined, measure: Measure): Promise<number> {
  const [, , height, width] = graph.outputs[0].shape;
  const found = fixedSize && width && height
    ? { across: width / fixedSize.width, down: height / fixedSize.height }
    : await measure(path, fixedSize ?? PROBE_SIZE);
  if ("failure" in found) throw new EaselError(found.failure);
  if (found.across === found.down && Number.isInteger(found.across)) return found.across;
  throw new EaselError("It does not enlarge pictures by a whole factor: use a Real-ESRGAN upscaler");
}

export async function describePictureGraph({ graph, file, measure }: GraphAt): Promise<Enhancer | Upscaler> {
  const { path, id } = file;
  const [{ name, shape: [, , height, width] }, fidelity] = graph.inputs;
  if (name === "data" && id.startsWith("correction-")) {
    throw new EaselError("onnx-web's converter left the face weights out of it: download GFPGAN on the Models page");
  }
  const fixedSize = width && height ? { width, height } : undefined;
  const takesFaces = width === FACE_SIDE && height === FACE_SIDE;
  if (fidelity) return { ...file, kind: "restorer" };
  const scale = await scaleOf(path, graph, fixedSize, measure);
  if (takesFaces && scale === 1) return { ...file, kind: "restorer" };
  // Real-ESRGAN's ×2 and ×1 models fold squares of 2 and 4 pixels into channels.
  const multiple = { 1: 4, 2: 2 }[scale] ?? 1;
  return { ...file, kind: "upscaler", architecture: "ONNX", scale, multiple, fixedSize };
}

export function describeUpscaler(
  { path, bytes, weights }: { path: string; bytes: number; weights: Weights },
): Upscaler {
  const { architecture, scale, multiple, reach } = recognise(weights);
  const layers = hash("sha256", [...weights].map(([name, { shape }]) => `${name} ${shape}`).sort().join());
  return {
    id: parse(path).name,
    path,
    bytes,
    kind: "upscaler",
    architecture,
    scale,
    multiple,
    layers,
    ...(reach < Infinity && { reach }),
  };
}

/** Real-ESRGAN names the weak end of a pair by putting "wdn" into the other's name. */
function isTwinOf(weak: Upscaler, { id, layers }: Upscaler): boolean {
  return weak.id !== id && weak.id.replace(/[-_]wdn/i, "") === id && layers !== undefined && weak.layers === layers;
}

const folderOf = ({ path }: Enhancer): string => basename(dirname(path));

/** Where files of one name lie in several folders, as "model.onnx" does, each after the first has its folder's too. */
function toldApart(enhancer: Enhancer, _: number, all: Enhancer[]): Enhancer {
  const first = all.find(({ kind, id }) => kind === enhancer.kind && id === enhancer.id) ?? enhancer;
  const apart = dirname(first.path) !== dirname(enhancer.path) && enhancer.kind !== "detector";
  return apart ? { ...enhancer, id: `${folderOf(enhancer)}/${enhancer.id}` } : enhancer;
}

/** By kind, with each twin folded into its partner. Of two files with one id, weights come before a graph. */
export function sortEnhancers(found: Enhancer[]): Enhancers {
  const isGraph = ({ path }: Enhancer): boolean => /onnx$/i.test(path);
  const unique = [...Map.groupBy(found.map(toldApart), ({ kind, id }) => `${kind} ${id}`).values()]
    .map((namesakes) => namesakes.find((enhancer) => !isGraph(enhancer)) ?? namesakes[0]);
  const [upscalers, tiny] = [unique.filter(isUpscaler), unique.filter(isTiny)];
  return {
    upscalers: upscalers.filter((weak) => !upscalers.some((other) => isTwinOf(weak, other)))
      .map((upscaler) => ({ ...upscaler, twin: upscalers.find((weak) => isTwinOf(weak, upscaler))?.path })),
    restorers: unique.filter(({ kind }) => kind === "restorer"),
    tinyAutoencoders: tiny,
    tinyDecoders: tiny.filter((file) => file.kind === "decoder").filter(({ latentSpace = "sd" }) =>
      latentSpace === "sd"
    ),
    detectors: unique.filter(({ kind }) => kind === "detector"),
  };
}
