import { join, parse } from "node:path";
import { unlessMissing } from "../disk.ts";
import { EaselError, messageOf } from "../errors.ts";
import type { Pipeline } from "../params.ts";
import { whyUnfit } from "./abilities.ts";
import { describeModel, type Model } from "./describe.ts";
import { isHidden, ModelFolder } from "./folder.ts";
import { STARTER_FOLDER, STARTER_ID } from "./starter.ts";

export interface Unusable {
  id: string;
  reason: string;
}

export interface Listing {
  models: Model[];
  unusable: Unusable[];
}

/** Files that people expect to be a model, and why each is not one here. */
const LOOSE_FILES: [RegExp, string][] = [
  [
    /\.(safetensors|ckpt|pth?|bin|gguf)$/i,
    "It is a weights file, not an ONNX folder: use an ONNX export of this model",
  ],
  [/\.(zip|7z|rar|tar|tgz|gz)$/i, "It is an archive: unpack it here"],
  [/\.onnx$/i, "It is a single graph: a model is a folder with a text encoder, a UNet and a VAE decoder"],
];

/** The first installed model that can do the job, is more than a demo and runs anywhere, else the demo. */
export function defaultModel({ models, unusable }: Listing, pipeline: Pipeline = "txt2img"): Model {
  const fit = models.filter((model) => !model.needsGpu && !whyUnfit(model, pipeline));
  const model = fit.find(({ inpaints }) => inpaints) ?? fit.find(({ card }) => !card.demo) ?? fit[0] ?? models[0];
  if (model) return model;
  throw new EaselError(`No model can be used. ${unusable.map(({ id, reason }) => `${id}: ${reason}.`).join(" ")}`);
}

/** The models folder as it is now, and the starter. Graphs are read again only when a file has changed. */
export class Library {
  readonly #described = new Map<string, { signature: string; model: Promise<Model> }>();

  constructor(readonly folder: string) {}

  async list(): Promise<Listing> {
    const names = (await unlessMissing(Array.fromAsync(Deno.readDir(this.folder))) ?? [])
      .map((entry) => entry.name).filter((name) => !isHidden(name)).sort();
    const found = await Promise.all(names.map((name) => this.#inspect(name, join(this.folder, name))));
    if (!names.includes(STARTER_ID)) found.push(await this.#inspect(STARTER_ID, STARTER_FOLDER));
    const entries = found.filter((entry) => entry !== undefined);
    return {
      models: entries.filter((entry) => "layout" in entry),
      unusable: entries.filter((entry) => "reason" in entry),
    };
  }

  /** Throws the reason when the model is gone or has become unusable. */
  async get(id: string): Promise<Model> {
    const { models, unusable } = await this.list();
    const model = models.find((model) => model.id === id);
    if (model) return model;
    const reason = unusable.find((entry) => entry.id === id)?.reason ?? "It is no longer in the models folder";
    throw new EaselError(`Cannot use the model "${id}". ${reason}`);
  }

  async #inspect(name: string, path: string): Promise<Model | Unusable | undefined> {
    try {
      const info = await unlessMissing(Deno.stat(path));
      if (!info) return { id: name, reason: "It is a link to a folder that does not exist" };
      if (info.isDirectory) return await this.#describe(name, await ModelFolder.open(path));
      const reason = LOOSE_FILES.find(([pattern]) => pattern.test(name))?.[1];
      return reason ? { id: parse(name).name, reason } : undefined;
    } catch (error) {
      return { id: name, reason: messageOf(error).replaceAll(path, name) };
    }
  }

  #describe(id: string, folder: ModelFolder): Promise<Model> {
    let known = this.#described.get(id);
    if (known?.signature !== folder.signature) {
      known = { signature: folder.signature, model: describeModel(id, folder) };
      this.#described.set(id, known);
      // A file that was locked or unreadable may become readable without changing.
      known.model.catch((error) => error instanceof EaselError || this.#described.delete(id));
    }
    return known.model;
  }
}
