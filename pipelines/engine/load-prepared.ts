// Loads a model from its prepared graphs, and prepares those that the cache lacks. Whatever goes wrong in that, the
// network is loaded without the rewrites instead.

import { cpus } from "node:os";
import { briefCause, EaselError, messageOf } from "../../lib/errors.ts";
import { between } from "../../lib/generators.ts";
import type { Variant } from "../addons/addon.ts";
import { withChanges } from "../addons/lora.ts";
import { INPAINT_CHANNELS, LATENT_CHANNELS } from "../diffusion/latents.ts";
import { promptChunks } from "../families/sd/chunks.ts";
import { chunkFeeds, readPrompt, type TextEncoder } from "../families/sd/conditioning.ts";
import type { Model } from "../families/sd/describe.ts";
import type { Role } from "../families/sd/layout.ts";
import { STEERING } from "../families/sd/networks/steering.ts";
import { guidanceEmbedding, textFeeds } from "../families/sd/unet-inputs.ts";
import type { Document, Value } from "../onnx/document.ts";
import { RUNTIME_VERSION } from "../onnx/runtime.ts";
import { type Item, Session } from "../onnx/session.ts";
import { Staged } from "../onnx/staged.ts";
import { Cache, type CacheSettings } from "./cache.ts";
import { type LoadedModel, loadTokenizer, textEncodersOf } from "./load.ts";
import { GRAPHS_VERSION, loadPart } from "./load-part.ts";
import { type Part, partsOf, withVae } from "./parts.ts";
import { prepare, type Prepared, type Task } from "./prepare.ts";
import { latentSample } from "./sample-inputs.ts";

/** Raise it when a rewrite changes, so that old entries are not used. */
const REWRITES_VERSION = 1;
const SAMPLE_PROMPT = "mountains at sunset, a photograph";

type Entry = Prepared | { unprepared: string };
type Rewrites = Pick<Task, "output" | "int8" | "winograd" | "samples">;

class Loader {
  readonly notes: string[] = [];
  readonly #cache: Cache;

  constructor(
    private readonly model: Model,
    private readonly partOf: (role: Role) => Promise<Part>,
    settings: CacheSettings,
  ) {
    this.#cache = new Cache(settings);
  }

  async *load(role: Role, rewrites: Rewrites): AsyncGenerator<number, Session> {
    const part = await this.partOf(role);
    const { path, label, form, changes } = part;
    // A checkpoint's graphs are kept in the one form that takes LoRAs, rather than in two.
    const editable = changes !== undefined || (form === "built" && role !== "decoder");
    const document = part.runsAsExported && form === "plain" && !changes
      ? undefined
      : () => part.document({ cpu: true });
    const task = { ...rewrites, path, editable, document };
    // The runtime lays weights out for the CPU that it runs on.
    const machine = [RUNTIME_VERSION, cpus()[0]?.model];
    const key = [REWRITES_VERSION, GRAPHS_VERSION, machine, part.signature, path, role, rewrites.int8, editable];
    let reason: string;
    try {
      using held = yield* this.#cache.hold(key, (to) => this.#prepare(task, to));
      const { manifest: entry, made } = held;
      if (made === "damaged") this.notes.push(`The ${label} was prepared again, because its cached copy was damaged`);
      if (made) yield 1;
      if ("stages" in entry) {
        const edit = changes && ((stage: Document) => withChanges(stage, entry.sockets, changes));
        return Session.of(await Staged.load(this.#cache.pathOf(key), entry, edit), {
          path,
          part: label,
          platform: "cpu",
        });
      }
      reason = entry.unprepared;
    } catch (error) {
      await this.#cache.forget(key);
      reason = `The cache could not be used (${briefCause(error)})`;
    }
    const slowly = rewrites.int8 ? "in full precision" : form === "built" ? "unprepared" : "as it was exported";
    this.notes.push(`The ${label} runs ${slowly}, which is slower. ${reason}`);
    return rewrites.int8 ? yield* this.load(role, { ...rewrites, int8: false }) : await this.loadPlain(role);
  }

  async loadPlain(role: Role): Promise<Session> {
    return loadPart(await this.partOf(role), this.model, "cpu", this.#cache);
  }

  async *loadText(role: Role): AsyncGenerator<number, TextEncoder> {
    const tokenizer = await loadTokenizer(this.model, role === "textEncoder2");
    const samples = (inputs: Value[]): Promise<Item[]> => {
      const width = inputs.find(({ name }) => name === STEERING.vectors)?.shape?.[2];
      return Promise.resolve([chunkFeeds(promptChunks(SAMPLE_PROMPT, tokenizer)[0], inputs[0].name, width)]);
    };
    return { tokenizer, textEncoder: yield* this.load(role, { output: "last_hidden_state", int8: false, samples }) };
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

async function unetSamples(model: Model, encoders: TextEncoder[], inputs: Value[]): Promise<Item[]> {
  const { chunks, pooled } = await readPrompt(SAMPLE_PROMPT, encoders, { skipped: encoders.length - 1 });
  const input = (wanted: string): Value => inputs.find(({ name }) => name === wanted) ?? { name: wanted };
  return [[900, 0.99], [150, 0.4]].map(([timestep, noise]) => {
    const sample = latentSample(input("sample"), model.inpaints ? INPAINT_CHANNELS : LATENT_CHANNELS, noise);
    return {
      sample,
      timestep: { values: [timestep], shape: [] },
      ...textFeeds(chunks, pooled, sample.shape),
      timestep_cond: guidanceEmbedding(model.defaults.cfg, input("timestep_cond").shape?.[1]),
    };
  });
}

/** Yields the share of the preparation that is done, and nothing if there is none to do. 1 comes before the UNet loads. */
export async function* loadPrepared(
  original: Model,
  int8: boolean,
  settings: CacheSettings,
  variant: Variant = {},
): AsyncGenerator<number, LoadedModel> {
  const model = withVae(original, variant);
  const loader = new Loader(model, await partsOf(original, variant), settings);
  const text = {
    ...yield* between(0, 0.05, loader.loadText("textEncoder")),
    second: model.layout.textEncoder2 ? yield* between(0.05, 0.15, loader.loadText("textEncoder2")) : undefined,
  };
  const latents = ([input]: Value[]): Promise<Item[]> =>
    Promise.resolve([{ [input.name]: latentSample(input, LATENT_CHANNELS, 0.3, 1 / model.latentScale) }]);
  const decoder = yield* between(0.15, 0.25, loader.load("decoder", { int8, samples: latents }));
  const samples = (inputs: Value[]): Promise<Item[]> => unetSamples(model, textEncodersOf(text), inputs);
  const unet = yield* between(0.25, 1, loader.load("unet", { output: "out_sample", winograd: true, int8, samples }));
  await loader.trim();
  return { model, ...text, unet, decoder, loadEncoder: () => loader.loadPlain("encoder"), notes: loader.notes };
}
