import { join, posix } from "node:path";
import { z } from "zod";
import { unlessMissing } from "../../lib/disk.ts";
import { download, type RemoteFile } from "../../lib/download-file.ts";
import { EaselError, messageOf } from "../../lib/errors.ts";
import { publicFetch } from "../../lib/public-fetch.ts";
import type { Card } from "../../pipelines/families/card.ts";
import { describeModel } from "../../pipelines/families/list.ts";
import { findLayout, type Layout, shardsOf } from "../../pipelines/families/sd/layout.ts";
import { checkChannels } from "../../pipelines/families/sd/traits.ts";
import { CARD_FILE, externalPath, ModelFolder } from "../../pipelines/folders/model-folder.ts";
import { readGraph } from "../../pipelines/onnx/graph.ts";
import { type Hub, listRevision, siteOf } from "./hub.ts";
import type { Plan, PullOptions } from "./plan.ts";
import { planFile, pullFile, refuseIfFileInstalled } from "./pull-file.ts";
import { isFile, type Source, sourceName } from "./source.ts";
import { Stage, STAGING } from "./staging.ts";

const TEXT_FILES =
  /^(model_index\.json|amuse_template\.json|vocab\.json|merges\.txt|tokenizer\.json|(tokenizer(_2)?|scheduler)\/[^/]+\.(json|txt)|(text_encoder(_2)?|unet|vae|vae_decoder|vae_encoder)\/config\.json)$/;

const totalSize = (files: RemoteFile[]): number => files.reduce((total, file) => total + (file.size ?? 0), 0);

function networksOf({ textEncoder, textEncoder2, unet, decoder, encoder }: Layout): string[] {
  return [textEncoder, textEncoder2, unet, decoder, encoder].filter((file) => file !== undefined);
}

const graphsOf = (layout: Layout): string[] => networksOf(layout).filter((file) => file.endsWith(".onnx"));

export async function refuseIfInstalled(source: Source, modelsFolder: string): Promise<void> {
  const { id } = source;
  if (isFile(source)) return refuseIfFileInstalled(id, modelsFolder);
  if (await unlessMissing(Deno.lstat(join(modelsFolder, id)))) {
    throw new EaselError(`The models folder already has "${id}": rename or remove that folder to download it again`);
  }
}

/**
 * Asks what a download would involve. Repositories often hold other formats and precisions too. A link may lead only to
 * the hub or a public address, unless `via` is a fetch that goes anywhere.
 */
export async function planPull(
  source: Source,
  hub: Hub,
  signal?: AbortSignal,
  via = publicFetch(hub.url),
): Promise<Plan> {
  if (isFile(source)) return planFile(source, hub, via, signal);
  const { entry } = source;
  if (entry?.files) {
    const weights = entry.files.map(({ path, from, size, sha256 }): RemoteFile => ({
      path,
      size,
      url: `${siteOf(hub, entry)}/${from}`,
      checksum: { kind: "sha256", hex: sha256 },
    }));
    return { ...source, licence: entry.licence, bytes: entry.bytes, texts: [], weights, offered: weights };
  }
  const { revision, files, licence } = await listRevision(hub, source.repo, source.revision, signal);
  const offered = files.map((file): RemoteFile => {
    const hex = entry?.sha256?.[file.path];
    return hex ? { ...file, checksum: { kind: "sha256", hex } } : file;
  });
  let layout: Layout;
  try {
    const paths = offered.map(({ path }) => path).filter((path) => path.startsWith(source.subfolder));
    layout = findLayout(paths, `name one, as in ${source.repo}/FOLDER`);
  } catch (error) {
    const isPipeline = offered.some(({ path }) => /(^|\/)(unet|transformer)\b/.test(path));
    const single = !isPipeline && offered.find(({ path }) => /^[^/]+\.(safetensors|ckpt)$/.test(path));
    const reason = single ? `It has single files, such as ${single.path}: give the link to one` : messageOf(error);
    throw new EaselError(`Cannot use ${sourceName(source)}. ${reason}`);
  }
  const { root } = layout;
  const texts = offered.filter(({ path }) =>
    /^licen[cs]e[^/]*$/i.test(path) || (path.startsWith(root) && TEXT_FILES.test(path.slice(root.length)))
  );
  const weights = offered.filter(({ path }) =>
    networksOf(layout).flatMap(shardsOf).includes(path) ||
    graphsOf(layout).some((graph) => path.startsWith(graph) || path === posix.join(posix.dirname(graph), "weights.pb"))
  );
  const bytes = totalSize([...texts, ...weights]);
  return { ...source, revision, licence: entry?.licence ?? licence, bytes, layout, texts, weights, offered };
}

/** External weights under names that only the graphs themselves reveal. */
async function furtherWeights(plan: Plan, folder: string): Promise<RemoteFile[]> {
  const paths = new Set<string>();
  for (const file of plan.layout ? graphsOf(plan.layout) : []) {
    // Describing the model reports a graph that cannot be read.
    const graph = await readGraph(join(folder, file)).catch(() => undefined);
    for (const location of graph?.externalFiles.keys() ?? []) paths.add(externalPath(file, location));
  }
  return plan.offered.filter((file) => paths.has(file.path) && !plan.weights.includes(file));
}

/**
 * Downloads out of sight, and moves the model into place only when it is whole, verified and usable. Gives its path
 * within the models folder.
 */
export async function pull(
  plan: Plan,
  modelsFolder: string,
  { onProgress, signal }: PullOptions = {},
): Promise<string> {
  if (isFile(plan)) return pullFile(plan, modelsFolder, { onProgress, signal });
  const { id, repo, revision, licence, entry, layout } = plan;
  using stage = new Stage(modelsFolder, id);
  await refuseIfInstalled(plan, modelsFolder);
  await stage.begin({ name: sourceName(plan), revision, totalBytes: plan.bytes });

  let done = 0;
  async function fetchAll(files: RemoteFile[]): Promise<void> {
    const total = Math.max(plan.bytes, done + totalSize(files));
    for (const file of files) {
      await download(file, join(stage.path, file.path), {
        signal,
        onProgress: (bytes) => onProgress?.(done + bytes, total),
      });
      done += file.size ?? 0;
    }
  }
  async function check(inspect: (folder: ModelFolder, layout: Layout) => Promise<unknown>): Promise<void> {
    if (!layout) return;
    await inspect(await ModelFolder.open(stage.path), layout).catch((error) => {
      throw new EaselError(
        `Cannot use ${repo}. ${messageOf(error)}. What was fetched is in ${STAGING}/${id}, in the models folder`,
      );
    });
  }

  await fetchAll(plan.texts);
  // Where the config tells, a model of another kind is refused before its gigabytes are fetched.
  const channels = z.object({ in_channels: z.number().optional() });
  await check(async (folder, { root }) =>
    checkChannels((await folder.json(`${root}unet/config.json`, channels))?.in_channels)
  );
  await fetchAll(plan.weights);
  await fetchAll(await furtherWeights(plan, stage.path));
  const card: Card = { kind: entry?.kind, defaults: entry?.defaults, source: { repo, revision, licence } };
  await Deno.writeTextFile(join(stage.path, CARD_FILE), `${JSON.stringify(card, null, 2)}\n`);
  await check((folder) => describeModel(id, folder));
  signal?.throwIfAborted();
  await stage.install();
  return id;
}
