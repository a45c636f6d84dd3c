// Loads a model from its prepared graphs, and prepares those that the cache lacks. Whatever goes wrong in that, the
// model's own files are used instead.

import { cpus } from "node:os";
import { join, posix } from "node:path";
import { CHUNK_LENGTH, promptChunks } from "../diffusion/chunks.ts";
import { encodePrompt } from "../diffusion/conditioning.ts";
import { guidanceEmbedding } from "../diffusion/guidance.ts";
import { INPAINT_CHANNELS, LATENT_CHANNELS } from "../diffusion/latent.ts";
import { briefCause, EaselError, messageOf } from "../errors.ts";
import { between } from "../generators.ts";
import type { Model } from "../models/describe.ts";
import { type LoadedModel, loadTokenizer } from "../models/load.ts";
import { RUNTIME_VERSION } from "../onnx/runtime.ts";
import { Session } from "../onnx/session.ts";
import { Staged, TEXT } from "../onnx/staged.ts";
import { Cache, type CacheSettings } from "./cache.ts";
import { prepare, type Prepared, type Task } from "./prepare.ts";
import { latentSample } from "./samples.ts";

/** Raise it when a rewrite changes, so that old entries are not used. */
const REWRITES_VERSION = 1;
const SAMPLE_PROMPT = "mountains at sunset, a photograph";

type Entry = Prepared | { unprepared: string };

export interface Part extends Omit<Task, "path"> {
  file: string;
  /** What it is called in messages. */
  part: string;
}

class Loader {
  readonly notes: string[] = [];
  readonly #cache: Cache<Entry>;

  constructor(private readonly model: Model, settings: CacheSettings) {
    this.#cache = new Cache(settings);
  }

  async *load(part: Part): AsyncGenerator<number, Session> {
    const { folder } = this.model;
    const source = { path: join(folder.path, part.file), part: part.part, platform: "cpu" } as const;
    const beside = new RegExp(
      `^${RegExp.escape(posix.dirname(part.file).replace(/^\.$/, ""))}.*(?<!\\.(json|txt|md))$`,
    );
    // The runtime lays weights out for the CPU that it runs on.
    const key = [REWRITES_VERSION, RUNTIME_VERSION, cpus()[0]?.model, folder.signatureOf(beside), part.file, part.int8];
    let reason: string;
    try {
      const entry = await this.#cache.get(key) ??
        (yield* this.#cache.make(key, (to) => this.#prepare({ ...part, path: source.path }, to)));
      if ("stages" in entry) return Session.of(await Staged.load(this.#cache.pathOf(key), entry), source);
      reason = entry.unprepared;
    } catch (error) {
      await this.#cache.forget(key);
      reason = `The cache could not be used (${briefCause(error)})`;
    }
    this.notes.push(
      `The ${part.part} runs ${part.int8 ? "in full precision" : "as it was exported"}, which is slower. ${reason}`,
    );
    return part.int8 ? yield* this.load({ ...part, int8: false }) : await Session.load(source);
  }

  trim(): Promise<void> {
    return this.#cache.trim().catch(() => {});
  }

  /** A fault of the graph is remembered, and one of the disk or memory is not. */
  async *#prepare(task: Task, folder: string): AsyncGenerator<number, Entry> {
    try {
      yield 0;
      return yield* prepare(task, folder);
    } catch (error) {
      if (error instanceof Error && ("code" in error || /alloc|space|write/i.test(error.message))) throw error;
      await Deno.remove(folder, { recursive: true }).then(() => Deno.mkdir(folder));
      return {
        unprepared: error instanceof EaselError
          ? error.message
          : `It could not be rewritten: ${messageOf(error).slice(0, 200).replaceAll(task.path, "it")}`,
      };
    }
  }
}

/** Yields the share of the preparation that is done, and nothing if there is none to do. */
export async function* loadPrepared(
  model: Model,
  int8: boolean,
  settings: CacheSettings,
): AsyncGenerator<number, LoadedModel> {
  const { layout } = model;
  const [loader, tokenizer] = [new Loader(model, settings), await loadTokenizer(model)];
  const ids = { values: promptChunks(SAMPLE_PROMPT, tokenizer)[0].map(({ id }) => id), shape: [CHUNK_LENGTH] };
  const textEncoder = yield* between(
    0,
    0.1,
    loader.load({
      file: layout.textEncoder,
      part: "text encoder",
      output: "last_hidden_state",
      int8: false,
      samples: ([{ name }]) =>
        Promise.resolve([{ [name]: ids, attention_mask: { ...ids, values: ids.values.map(() => 1) } }]),
    }),
  );
  const decoder = yield* between(
    0.1,
    0.25,
    loader.load({
      file: layout.decoder,
      part: "VAE decoder",
      int8,
      samples: ([input]) =>
        Promise.resolve([{ [input.name]: latentSample(input, LATENT_CHANNELS, 0.3, 1 / model.latentScale) }]),
    }),
  );
  const unet = yield* between(
    0.25,
    1,
    loader.load({
      file: layout.unet,
      part: "UNet",
      output: "out_sample",
      winograd: true,
      int8,
      async samples(inputs) {
        const [values] = await encodePrompt(SAMPLE_PROMPT, tokenizer, textEncoder);
        const input = (wanted: string): typeof inputs[0] =>
          inputs.find(({ name }) => name === wanted) ?? { name: wanted };
        return [[900, 0.99], [150, 0.4]].map(([timestep, noise]) => ({
          sample: latentSample(input("sample"), model.inpaints ? INPAINT_CHANNELS : LATENT_CHANNELS, noise),
          timestep: { values: [timestep], shape: [] },
          [TEXT]: { values, shape: [CHUNK_LENGTH, values.length / CHUNK_LENGTH] },
          timestep_cond: guidanceEmbedding(model.defaults.cfg, input("timestep_cond").shape?.[1]),
        }));
      },
    }),
  );
  await loader.trim();
  return { model, tokenizer, textEncoder, unet, decoder, notes: loader.notes };
}
