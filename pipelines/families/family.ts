// All that the rest of Easel asks of a family of models. list.ts has the families.

import type { Image } from "imagescript";
import type { Latent } from "../diffusion/latents.ts";
import type { ModelFolder } from "../folders/model-folder.ts";
import type { Size } from "../image/geometry.ts";
import type { Session } from "../onnx/session.ts";
import type { Epoch } from "../onnx/staged.ts";
import type { Weights } from "../weights/stored-tensor.ts";
import type { Model } from "./model.ts";
import type { Part } from "./part.ts";

/** Yields the share of a one-time preparation that is done. `between` in lib/generators.ts joins several. */
export type Loading<Result> = AsyncGenerator<number, Result>;

/** What of a job's choices a family builds into its networks. The engine adds the LoRAs. */
export interface Choices {
  vae?: { path: string; signature: string };
  /** See `steersOnDemand`. */
  steered?: boolean;
  /** For a model that `takesTinyDecoder`: it is given back as `decoder`, and the model's own is left to `loadDecoder`. */
  decoder?: Session;
}

/** The networks that the engine runs itself. A family adds its own. */
export interface Networks {
  /** Takes a latent, and gives three planes. */
  decoder: Session;
  loadDecoder?: () => Promise<Session>;
  /** Takes three planes, and gives a latent, or its mean and log variance. Only a job that reads a picture calls it. */
  loadEncoder?: () => Promise<Session>;
}

/** Better previews than a latent's colours give. */
export interface Previews {
  /** A run of the sampler begins. */
  begin(): void;
  /** A PNG, or nothing when there is no time for one. It never throws. */
  afterStep(latent: Latent, size: Size): Promise<Uint8Array | undefined>;
}

export type Loaded<M extends Model = Model, N extends Networks = Networks> = N & {
  model: M;
  /** All that has been loaded so far. */
  sessions: Session[];
  encoder?: Session;
  /** Set while `decoder` is a tiny one. */
  decodeQuickly?: (latent: Latent, size: Size) => Promise<Image>;
  previews?: Previews;
  /** The vectors of the present job's embeddings, by name, for each text encoder. */
  words?: Map<string, Float32Array[]>[];
  /** What had to be loaded in a slower form. */
  notes?: string[];
};

/** A prompt as a family's denoiser takes it. The note is for the job. */
export interface Reading {
  note?: string;
}

export interface Prompt<R> {
  /** With its weights, which `parsePrompt` reads. Choices, tags, schedules and AND have been dealt with. */
  text: string;
  clipSkip?: number;
  /** Given when this is the negative prompt. */
  positive?: R;
}

/** One call of the denoiser. */
export interface Call {
  /** At unit variance, channels first. */
  sample: Latent;
  /** The sample's channels, rows and columns. */
  shape: number[];
  /** `NoiseLevels` gives its sigma. */
  timestep: number;
  cfg: number;
  /** For `Session.run`, which then reuses deep features. */
  epoch?: Epoch;
}

export interface AddonClues {
  /** A LoRA's outputs and inputs, by layer. */
  targets?: Map<string, [number, number]>;
  /** An embedding's, for each text encoder. */
  widths?: number[];
  metadata: Record<string, string>;
}

export interface Family<M extends Model = Model, N extends Networks = Networks, R extends Reading = Reading> {
  /** Its models' `familyId`. */
  id: string;
  /** Whether a file with these tensors is meant as one of its models. */
  claimsWeights(weights: Weights): boolean;
  /** The same for a folder, by the paths in it. */
  claimsFolder(files: string[]): boolean;
  /** Reads no weights' values. Throws an `EaselError` with the reason when the model cannot be used. */
  describe(id: string, folder: ModelFolder): Promise<M>;
  load(model: M, loadPart: (part: Part) => Loading<Session>, choices: Choices): Loading<N>;
  readPrompt(loaded: Loaded<M, N>, prompt: Prompt<R>): Promise<R>;
  /** The denoiser's output for each reading: what the model's `prediction` names. */
  predict(loaded: Loaded<M, N>, call: Call, readings: R[]): Promise<ArrayLike<number>[]>;
  /** Which of its architectures an add-on was made for, if any. */
  architectureOf?(clues: AddonClues): { id: string; label: string } | undefined;
}
