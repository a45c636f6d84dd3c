import { basename, dirname, join, parse, relative } from "node:path";
import { EaselError } from "../../lib/errors.ts";
import { oneAtATime } from "../../lib/one-at-a-time.ts";
import type { Addon, Addons } from "../addons/addon.ts";
import { claimedSubfolders, describeModel, FAMILIES } from "../families/list.ts";
import type { Model } from "../families/model.ts";
import { ModelFolder } from "../folders/model-folder.ts";
import { STARTER_FOLDER, STARTER_ID, STARTER_UPSCALER_FOLDER } from "../folders/starter.ts";
import { whyUnfit } from "./abilities.ts";
import {
  type Enhancer,
  type Enhancers,
  isTiny,
  LARGEST_ENHANCER_BYTES,
  type Measure,
  sortEnhancers,
} from "./describe-enhancer.ts";
import { describeFile, MODEL_FILE } from "./describe-file.ts";
import { DIFFUSERS_FILE } from "./describe-tiny-autoencoder.ts";
import { glancing } from "./recent-scan.ts";
import { faultsOf, namesIn, reasonOf, unreadableAt, type Unusable } from "./unreadable.ts";

// A release had these here.
export type { Unusable } from "./unreadable.ts";

export interface Listing extends Enhancers, Addons {
  models: Model[];
  unusable: Unusable[];
}

/** Files that people expect to be a model, and why each is not one here. */
const LOOSE_FILES: [RegExp, string][] = [
  [/\.gguf$/i, "It is a GGUF file, which Easel does not read: use the model's .safetensors file"],
  [/\.(zip|7z|rar|tar|tgz|gz)$/i, "It is an archive: unpack it here"],
  [/\.onnx$/i, "It is a single graph: a model is a folder with a text encoder, a UNet and a VAE decoder"],
];

/** The first installed model that can do the job and is more than a demo, else the demo. */
export function defaultModel({ models, unusable }: Listing, pipeline = "txt2img"): Model {
  const fit = models.filter((model) => !whyUnfit(model, pipeline));
  const model = fit.find(({ inpaints }) => inpaints) ?? fit.find(({ card }) => !card.demo) ?? fit[0] ?? models[0];
  if (model) return model;
  throw new EaselError(`No model can be used. ${unusable.map(({ id, reason }) => `${id}: ${reason}.`).join(" ")}`);
}

/** Throws the reason when the model is gone or has become unusable. */
export function findModel<T extends { id: string }>(models: T[], id: string, { unusable }: Listing): T {
  const model = models.find((model) => model.id === id);
  if (model) return model;
  const reason = unusable.find((entry) => entry.id === id)?.reason ?? "It is no longer in the models folder";
  throw new EaselError(`Cannot use the model "${id}". ${reason}`);
}

/** Folders that onnx-web, AUTOMATIC1111 and ComfyUI keep many of a kind in. */
const SHELVES =
  /^(upscaling|correction|loras?|lycoris|inversion|embeddings|vae|checkpoints|diffusers|stable-diffusion)$/i;
/** What AUTOMATIC1111 and ComfyUI put into the folders that they come with. */
const STOCK_FILE = /^put[ _].*here(\.txt)?$|\.(yaml|th)$/i;

const isGraph = (file: string): boolean => /\.onnx$/i.test(file);

/** The subfolders that are diffusion models, each with its slash. */
function rootsOf(files: string[]): string[] {
  return [
    ...new Set(
      files.flatMap((file) => file.match(/^((?:[^/]+\/)*?)(?:(?:unet|transformer)\/|unet[^/]*\.onnx$)/)?.[1] ?? []),
    ),
  ];
}

/** onnx-web's too: one holds models, and the others hold none. */
const MODELS_FOLDER = "diffusion";
const OTHER_FOLDERS = ["control", "wildcard", "wildcards"];

type Entry = Model | Enhancer | Addon | Unusable;

const isAddon = (entry: Entry): entry is Addon => "kind" in entry && "signature" in entry;
const isEnhancer = (entry: Entry): entry is Enhancer => "kind" in entry && !isAddon(entry);

const cannotMeasure: Measure = () => Promise.resolve({ failure: "Its scale is known only once it has been run" });

/** The models folder as it is now, and the starters. A model is read again only when one of its files has changed. */
export class Library {
  readonly #described = new Map<string, { signature: string; entry: Promise<Entry> }>();
  readonly #starters = new Map<string, Entry[]>();
  /** Reading a new file can take a process and the file's size in memory. */
  readonly #inTurn = oneAtATime();

  /** For pages: as `list`, but a change deep in the folder can take two seconds to show. */
  readonly glance: () => Promise<Listing>;

  constructor(readonly folder: string, private readonly measure = cannotMeasure) {
    this.glance = glancing(folder, () => this.list());
  }

  async list(): Promise<Listing> {
    const listed = await namesIn(this.folder);
    const names = listed ?? [];
    const entries = (await Promise.all(names.map((name) => this.#entriesAt(name, names)))).flat();
    if (!listed) entries.push(...await unreadableAt("The models folder", this.folder));
    if (!names.includes(STARTER_ID)) entries.push(...await this.#starter(STARTER_ID, STARTER_FOLDER));
    const starters = await this.#starter("starter-upscaler", STARTER_UPSCALER_FOLDER);
    entries.push(...starters.map((entry) => ({ ...entry, starter: true })));
    const addons = (kind: Addon["kind"]): Addon[] =>
      this.#toldApart(entries.filter(isAddon).filter((addon) => addon.kind === kind), ({ path }) => path);
    // Inherited, so that a caller who walks a listing's own lists meets only models and what is unusable.
    const others: Enhancers & Addons = Object.create({
      ...sortEnhancers(entries.filter(isEnhancer)),
      loras: addons("lora"),
      embeddings: addons("embedding"),
      vaes: addons("vae"),
    });
    const models = entries.filter((entry) => "familyId" in entry);
    return Object.assign(others, {
      models: this.#toldApart(models, ({ folder }) => folder.place, ({ format }) => format === "ONNX"),
      unusable: entries.filter((entry) => "reason" in entry),
    });
  }

  async get(id: string): Promise<Model> {
    const listing = await this.list();
    return findModel(listing.models, id, listing);
  }

  /** Of several with one id, the first or the `preferred` keeps it, and the others go by their paths. */
  #toldApart<T extends { id: string }>(all: T[], pathOf: (entry: T) => string, preferred = (_: T) => false): T[] {
    const namesakes = Map.groupBy(all, ({ id }) => id);
    return all.map((entry) => {
      const rivals = namesakes.get(entry.id) ?? [];
      if (entry === (rivals.find(preferred) ?? rivals[0])) return entry;
      return { ...entry, id: this.#within(pathOf(entry)) };
    });
  }

  #within(path: string): string {
    return relative(this.folder, path).replaceAll("\\", "/");
  }

  /** `names` is all that the models folder holds. */
  async #entriesAt(name: string, names: string[]): Promise<Entry[]> {
    const path = join(this.folder, name);
    const inner = name === MODELS_FOLDER || OTHER_FOLDERS.includes(name) ? await namesIn(path) : undefined;
    // A model may itself have one of those names.
    if (!inner || inner.some((part) => /^(unet|onnx$)/.test(part))) return this.#inspect(name, path);
    if (name !== MODELS_FOLDER) return [];
    const inspect = (id: string): Promise<Entry[]> =>
      this.#inspect(names.includes(id) ? `${name}/${id}` : id, join(path, id));
    return (await Promise.all(inner.map(inspect))).flat();
  }

  /** They are part of the program, and so do not change while it runs. */
  async #starter(name: string, path: string): Promise<Entry[]> {
    const entries = this.#starters.get(name) ?? await this.#inspect(name, path);
    if (!entries.some((entry) => "reason" in entry)) this.#starters.set(name, entries);
    return entries;
  }

  async #inspect(name: string, path: string): Promise<Entry[]> {
    try {
      const unreadable = await unreadableAt(name, path);
      if (unreadable.length) return unreadable;
      const folder = await ModelFolder.open(path);
      return await (folder.checkpoint ? this.#inspectFile(folder) : this.#inspectFolder(name, folder));
    } catch (error) {
      return [{ id: name, reason: reasonOf(error, path, name) }];
    }
  }

  async #inspectFile({ place: path, bytes, signature, access }: ModelFolder): Promise<Entry[]> {
    const { base, name: id } = parse(path);
    if (!MODEL_FILE.test(base) || (isGraph(base) && bytes > LARGEST_ENHANCER_BYTES)) {
      const reason = LOOSE_FILES.find(([pattern]) => pattern.test(base))?.[1];
      return reason ? [{ id, reason }] : [];
    }
    try {
      // A graph can be waiting for its weights, in another file of the folder, and diffusers' file for its config.
      const others = isGraph(base) ? /data|\.(pb|bin)$/ : DIFFUSERS_FILE.test(base) && /^config\.json$/;
      const beside = others && (await ModelFolder.open(dirname(path), 1)).signatureOf(others);
      return [await this.#once(path, signature + access + beside, () => describeFile(path, this.measure))];
    } catch (error) {
      return [{ id, reason: reasonOf(error, path, base) }];
    }
  }

  /** A folder is a diffusion model, or else may hold models and single files of any kind. */
  async #inspectFolder(id: string, folder: ModelFolder): Promise<Entry[]> {
    const { files, path } = folder;
    const whole = (): Promise<Entry[]> => this.#inspectModel(id, folder);
    const isShelf = SHELVES.test(id);
    const roots = rootsOf(files);
    // An archive unpacks into a folder of its own, and a repository may have its one export in a subfolder.
    const holdsOne = !isShelf && (roots.length === 1 || rootsOf(files.filter(isGraph)).length === 1);
    if (roots.includes("") || FAMILIES.some((family) => family.claimsFolder(files)) || holdsOne) return whole();

    const entries: Entry[] = [];
    roots.push(...claimedSubfolders(files).filter((folder) => !roots.includes(folder)));
    for (const root of roots) {
      entries.push(...await this.#inspect(isShelf ? basename(root) : `${id}/${root.slice(0, -1)}`, join(path, root)));
    }
    const isLoose = (file: string): boolean => !roots.some((root) => file.startsWith(root));
    const loose = files.filter(isLoose);
    // A .bin beside a graph holds that graph's weights.
    for (const file of loose.some(isGraph) ? loose.filter((file) => !file.endsWith(".bin")) : loose) {
      const found = await this.#inspectFile(folder.only(file));
      entries.push(
        ...found.map((entry) => "reason" in entry ? { ...entry, file: this.#within(join(path, file)) } : entry),
      );
    }
    const faults = faultsOf(folder, this.#within(path), isLoose);
    // An export of TAESD has a vae_decoder too, and is no part of a model.
    if (entries.some((entry) => isEnhancer(entry) && isTiny(entry))) return [...entries, ...faults];
    // As after a clone that fetched only the readme.
    const lacksAll = !isShelf && entries.length === 0 && files.some((file) => !STOCK_FILE.test(file));
    return lacksAll || files.some((file) => file.startsWith("vae_decoder")) ? whole() : [...entries, ...faults];
  }

  /** What cannot be read is the likeliest cause of a failure, and is named even if the model does without it. */
  async #inspectModel(id: string, folder: ModelFolder): Promise<Entry[]> {
    const { path, signature, access, faults } = folder;
    try {
      const model = await this.#once(path, signature + access, () => describeModel(id, folder));
      return [model, ...faultsOf(folder, this.#within(path))];
    } catch (error) {
      if (faults.size === 0) throw error;
      const [[file, fault], ...others] = [...faults].sort();
      return [{ id, reason: `${file} ${fault}${others.length ? `. ${others.length} more cannot be read` : ""}` }];
    }
  }

  #once(path: string, signature: string, describe: () => Promise<Entry>): Promise<Entry> {
    let known = this.#described.get(path);
    if (known?.signature !== signature) {
      known = { signature, entry: this.#inTurn(describe) };
      this.#described.set(path, known);
      // A file that was locked or unreadable may become readable without changing.
      known.entry.catch((error) => error instanceof EaselError || this.#described.delete(path));
    }
    return known.entry;
  }
}
