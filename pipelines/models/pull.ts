import { join, posix } from "node:path";
import { tryLockFile, unlessMissing } from "../disk.ts";
import { EaselError, messageOf } from "../errors.ts";
import { readGraph } from "../onnx/graph.ts";
import { quote } from "../params.ts";
import { type Card, CARD_FILE } from "./card.ts";
import { CATALOGUE, type CatalogueEntry } from "./catalogue.ts";
import { describeModel } from "./describe.ts";
import { externalPath, ModelFolder } from "./folder.ts";
import { type Hub, listRevision } from "./hub.ts";
import { findLayout, type Layout } from "./layout.ts";
import { download, type RemoteFile } from "../transfer.ts";

/** What a name stands for, known without asking the hub. */
export interface Source {
  /** The model's id once it is installed. */
  id: string;
  repo: string;
  revision: string;
  entry?: CatalogueEntry;
}

export interface Plan extends Source {
  licence: string;
  bytes: number;
  graphs: string[];
  wanted: RemoteFile[];
  offered: RemoteFile[];
}

export interface PullOptions {
  onProgress?: (done: number, total: number) => void;
  signal?: AbortSignal;
}

/** Inside the models folder, so that the last step is a rename on one disk; hidden, so that it is never listed. */
const STAGING = ".downloads";
const REPOSITORY = /^(?:https:\/\/huggingface\.co\/)?(\w[\w.-]*\/(\w[\w.-]*))(?:(?:@|\/tree\/)(\w[\w./-]*?))?\/?$/;
const SMALL_FILES =
  /^(model_index\.json|amuse_template\.json|vocab\.json|merges\.txt|tokenizer\.json|(tokenizer|scheduler)\/[^/]+\.(json|txt)|(text_encoder|unet|vae_decoder|vae_encoder)\/config\.json)$/;

/** A catalogue name, or a repository as `owner/name`, `owner/name@revision` or its web address. */
export function resolveSource(name: string): Source {
  const entry = CATALOGUE.find((known) => known.name === name.trim().toLowerCase());
  if (entry) return { id: entry.name, repo: entry.repo, revision: entry.revision, entry };
  const [, repo, id, revision = "main"] = name.trim().match(REPOSITORY) ?? [];
  if (repo) return { id, repo, revision };
  const names = CATALOGUE.map((known) => known.name).join(", ");
  throw new EaselError(
    `Cannot find a model called ${quote(name)}: give one of ${names}, or a Hugging Face repository as owner/name`,
  );
}

/** Repositories often hold PyTorch weights and several precisions beside the one export that is needed. */
function isWanted(path: string, { root }: Layout, graphs: string[]): boolean {
  const belongsTo = (graph: string): boolean =>
    path.startsWith(graph) || path === posix.join(posix.dirname(graph), "weights.pb");
  return graphs.some(belongsTo) || /^licen[cs]e[^/]*$/i.test(path) ||
    (path.startsWith(root) && SMALL_FILES.test(path.slice(root.length)));
}

export async function refuseIfInstalled({ id }: Source, modelsFolder: string): Promise<void> {
  if (await unlessMissing(Deno.lstat(join(modelsFolder, id)))) {
    throw new EaselError(`The models folder already has "${id}": rename or remove that folder to download it again`);
  }
}

/** Asks the hub what a download would involve. */
export async function planPull(source: Source, hub: Hub): Promise<Plan> {
  const snapshot = await listRevision(hub, source.repo, source.revision);
  const offered = snapshot.files.map((file): RemoteFile => {
    const hex = source.entry?.sha256?.[file.path];
    return hex ? { ...file, checksum: { kind: "sha256", hex } } : file;
  });
  let layout: Layout;
  try {
    layout = findLayout(offered.map((file) => file.path));
  } catch (error) {
    throw new EaselError(`Cannot use ${source.repo} at ${source.revision}. ${messageOf(error)}`);
  }
  const graphs = [layout.textEncoder, layout.unet, layout.decoder, layout.encoder].filter((graph) =>
    graph !== undefined
  );
  const wanted = offered.filter((file) => isWanted(file.path, layout, graphs));
  const licence = source.entry?.licence ?? snapshot.licence;
  return { ...source, revision: snapshot.revision, licence, bytes: totalSize(wanted), graphs, wanted, offered };
}

const totalSize = (files: RemoteFile[]): number => files.reduce((total, file) => total + (file.size ?? 0), 0);

/** External weights under names that only the graphs themselves reveal. */
async function furtherWeights(plan: Plan, folder: string): Promise<RemoteFile[]> {
  const paths = new Set<string>();
  for (const file of plan.graphs) {
    // Describing the model reports a graph that cannot be read.
    const graph = await readGraph(join(folder, file)).catch(() => undefined);
    for (const location of graph?.externalFiles.keys() ?? []) paths.add(externalPath(file, location));
  }
  return plan.offered.filter((file) => paths.has(file.path) && !plan.wanted.includes(file));
}

/** Downloads out of sight, and moves the model into place only when it is whole, verified and usable. */
export async function pull(plan: Plan, modelsFolder: string, { onProgress, signal }: PullOptions = {}): Promise<void> {
  await Deno.mkdir(join(modelsFolder, STAGING), { recursive: true });
  using lock = tryLockFile(join(modelsFolder, STAGING, `${plan.id}.lock`));
  if (!lock) throw new EaselError(`"${plan.id}" is already being downloaded: wait for that to finish`);
  await refuseIfInstalled(plan, modelsFolder);
  const staged = join(modelsFolder, STAGING, `${plan.id}@${plan.revision}`);

  let done = 0, total = 0;
  async function fetchAll(files: RemoteFile[]): Promise<void> {
    total += totalSize(files);
    for (const file of files) {
      await download(file, join(staged, file.path), {
        signal,
        onProgress: (bytes) => onProgress?.(done + bytes, total),
      });
      done += file.size ?? 0;
    }
  }
  await fetchAll(plan.wanted);
  await fetchAll(await furtherWeights(plan, staged));

  const { repo, revision, licence, entry } = plan;
  const card: Card = { kind: entry?.kind, defaults: entry?.defaults, source: { repo, revision, licence } };
  await Deno.writeTextFile(join(staged, CARD_FILE), `${JSON.stringify(card, null, 2)}\n`);
  try {
    await describeModel(plan.id, await ModelFolder.open(staged));
  } catch (error) {
    await Deno.remove(staged, { recursive: true });
    throw new EaselError(`Cannot use ${repo}, so the download was discarded. ${messageOf(error)}`);
  }
  signal?.throwIfAborted();
  await Deno.rename(staged, join(modelsFolder, plan.id));
}
