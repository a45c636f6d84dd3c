// The request schema as JSON Schema, with a sentence for each field: for OpenAPI, the docs page and --help.

import { z } from "zod";
import { MODEL_FIELDS, type ModelSettings } from "../diffusion/settings.ts";
import { type AnyField, defaultsFor, HIGHRES_DEFAULTS, type Pipeline, SCHEMAS } from "./params.ts";

const PICTURE = "a file, a data URL, or the name of an earlier output";
const border = (side: string): string => `Pixels to add and paint at the ${side}`;

const MEANINGS: Record<AnyField, string> = {
  model: "The id of an installed model",
  platform: "Where it runs",
  prompt: "What to draw",
  negativePrompt: "What to leave out",
  scheduler: "How noise is removed",
  spacing: "Which noise levels the steps visit",
  cfg: "How strictly to follow the prompt",
  steps: "More give more detail, and take longer",
  seed: "The same seed gives the same picture; -1 draws one",
  width: "The picture's width, or with a source the most to diffuse at",
  height: "The picture's height, or with a source the most to diffuse at",
  batch: "How many pictures, each with the next seed",
  speed: "exact, the default, or fast, which approximates",
  vae: "The id of an installed VAE, to use in place of the model's own",
  clipSkip: "Which layer of the text encoder to read, counted from its last",
  rng:
    "Whose noise a seed gives: numpy, the default, is onnx-web's, torch is ComfyUI's and diffusers', philox is AUTOMATIC1111's",
  variationSeed: "The seed whose noise is blended in; -1 or none draws one",
  variationStrength: "How far to move from the seed's picture to the variation seed's",
  upscaling: "An upscaler's id, lanczos or none",
  scale: "Stands in for a missing outscale",
  outscale: "The output's size, as a factor",
  denoise: "How much an upscaler with a twin smooths",
  faces: "Whether to correct faces",
  correction: "The face model's id",
  faceStrength: "How much of a restored face is blended in",
  highres: "Whether to enlarge the picture and then refine it by img2img",
  highresScale: "With highres, the factor that each round enlarges by",
  highresSteps: "With highres, the steps of img2img, of which the strength's share is run; 0 takes steps",
  highresStrength: "With highres, how much refining changes",
  highresMethod: "With highres, how to enlarge: lanczos, bilinear, an upscaler's id, or upscale for the usual upscaler",
  highresIterations: "With highres, how many rounds of enlarging and refining",
  across: "What a grid compares across",
  acrossValues: "The values across, with commas between them",
  down: "What a grid compares down",
  downValues: "The values down, with commas between them",
  source: `The picture to start from: ${PICTURE}`,
  overlay: `The picture to mix in: ${PICTURE}`,
  mask: `White, painted or erased where the picture should change: ${PICTURE}`,
  rectangle: "Left, top, width and height of an area to add to the mask",
  strength: "How much changes",
  onlyMasked: "Whether to diffuse only a crop around the mask",
  filter: "Softens the mask",
  noise: "What painting starts from at a strength below 1",
  fillColor: "A CSS colour, for the two fills",
  left: border("left"),
  right: border("right"),
  top: border("top"),
  bottom: border("bottom"),
};

export interface FieldSchema {
  description: string;
  type?: string;
  enum?: string[];
  minimum?: number;
  maximum?: number;
  default?: unknown;
}

export interface RequestSchema {
  type: "object";
  properties: Record<string, FieldSchema>;
  required: string[];
  additionalProperties: false;
}

export function requestSchema(pipeline: Pipeline): RequestSchema {
  const defaults: Record<string, unknown> = {
    ...HIGHRES_DEFAULTS,
    ...defaultsFor(pipeline, { id: "", defaults: {} as ModelSettings }),
  };
  const fromModel: string[] = pipeline === "txt2img"
    ? MODEL_FIELDS
    : MODEL_FIELDS.filter((name) => !/width|height/.test(name));
  const { properties = {} } = z.toJSONSchema(SCHEMAS[pipeline], { io: "input" });
  const described = Object.entries(properties).map(([name, schema]) => [name, {
    ...schema as object,
    description: MEANINGS[name as AnyField] + (fromModel.includes(name) ? ". The model has a default" : ""),
    ...(defaults[name] !== undefined && defaults[name] !== "" && { default: defaults[name] }),
  }]);
  const required = ["source", "overlay"].filter((name) => name in properties);
  return { type: "object", properties: Object.fromEntries(described), required, additionalProperties: false };
}

/** Such as "1 to 200". */
export function valuesInWords({ type, enum: choices, minimum, maximum }: FieldSchema): string {
  if (choices) return choices.join(", ");
  return minimum !== undefined ? `${minimum} to ${maximum}` : type === "boolean" ? "true, false" : "text";
}
