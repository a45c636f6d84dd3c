import { join } from "node:path";
import { z } from "zod";
import { unlessMissing } from "../../lib/disk.ts";
import { download, type Fetch, type RemoteFile } from "../../lib/download-file.ts";
import { EaselError, messageOf } from "../../lib/errors.ts";
import { publicFetch } from "../../lib/public-fetch.ts";
import type { RetryOptions, Waiting } from "../../lib/retry.ts";
import type { Card } from "../../pipelines/families/card.ts";
import { describeModel } from "../../pipelines/families/list.ts";
import type { Layout } from "../../pipelines/families/sd/layout.ts";
import { checkChannels } from "../../pipelines/families/sd/traits.ts";
import { CARD_FILE, externalPath, ModelFolder } from "../../pipelines/folders/model-folder.ts";
import { readGraph } from "../../pipelines/onnx/graph.ts";
import { chooseFiles, graphsOf, totalSize } from "./choose-files.ts";
import { type Hub, listRevision, siteOf } from "./hub.ts";
import { withDetails } from "./hub-details.ts";
import type { Plan, PullOptions } from "./plan.ts";
import { planFile, pullFile, refuseIfFileInstalled } from "./pull-file.ts";
import { isFile, type Source, sourceName } from "./source.ts";
import { Stage, STAGING } from "./staging.ts";

export async function refuseIfInstalled(source: Source, modelsFolder: string): Promise<void> {
  const { id } = source;
  if (isFile(source)) return refuseIfFileInstalled(id, modelsFolder);
  if (await unlessMissing(Deno.lstat(join(modelsFolder, id)))) {
    throw new EaselError(`The models folder already has "${id}": rename or remove that folder to download it again`);
  }
}

/**
 * Asks what a download would involve. Repositories often hold other formats and precisions too. A link may lead only to
 * a mirror or a public address, unless `via` is a fetch that goes anywhere.
 */
export async function planPull(
  source: Source,
  hub: Hub,
  signal?: AbortSignal,
  via: Fetch = publicFetch(hub.url, hub.civitai ?? hub.url),
  waiting: Waiting = {},
): Promise<Plan> {
  if (isFile(source)) return planFile(source, hub, via, signal, waiting);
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
  const { revision, files, licence } = await listRevision(hub, source.repo, source.revision, signal, waiting);
  const offered = files.map((file): RemoteFile => {
    const hex = entry?.sha256?.[file.path];
    return hex ? { ...file, checksum: { kind: "sha256", hex } } : file;
  });
  const chosen = await chooseFiles(source, offered, { ...waiting, signal });
  const bytes = totalSize([...chosen.texts, ...chosen.weights]);
  return { ...source, revision, licence: entry?.licence ?? licence, bytes, ...chosen, offered };
}

/** External weights under names that only the graphs themselves reveal. */
async function furtherWeights(plan: Plan, folder: string, options: RetryOptions): Promise<RemoteFile[]> {
  const paths = new Set<string>();
  for (const file of plan.layout ? graphsOf(plan.layout) : []) {
    // Describing the model reports a graph that cannot be read.
    const graph = await readGraph(join(folder, file)).catch(() => undefined);
    for (const location of graph?.externalFiles.keys() ?? []) paths.add(externalPath(file, location));
  }
  for (const { path } of plan.weights) paths.delete(path);
  return withDetails(plan.offered.filter(({ path }) => paths.has(path)), options);
}

/** An earlier try may have begun on the export that is now passed over, which in one folder would hide the weights. */
function stagedRevision({ revision, layout, offered }: Plan): string {
  const passesOver = layout && graphsOf(layout).length === 0 && offered.some(({ path }) => path.endsWith(".onnx"));
  return passesOver ? `${revision} diffusers` : revision;
}

/**
 * Downloads out of sight, and moves the model into place only when it is whole, verified and usable. Gives its path
 * within the models folder.
 */
export async function pull(
  plan: Plan,
  modelsFolder: string,
  options: PullOptions = {},
): Promise<string> {
  if (isFile(plan)) return pullFile(plan, modelsFolder, options);
  const { onProgress, signal } = options;
  const { id, repo, revision, licence, entry, layout } = plan;
  using stage = new Stage(modelsFolder, id);
  await refuseIfInstalled(plan, modelsFolder);
  await stage.begin({ name: sourceName(plan), revision: stagedRevision(plan), totalBytes: plan.bytes });

  let done = 0;
  async function fetchAll(files: RemoteFile[]): Promise<void> {
    const total = Math.max(plan.bytes, done + totalSize(files));
    for (const file of files) {
      const target = join(stage.path, file.path);
      // A mirror may state no size, so the total can grow.
      const report = (bytes: number): void => onProgress?.(done + bytes, Math.max(total, done + bytes));
      await download(file, target, { ...options, onProgress: report });
      done += (await Deno.stat(target)).size;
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
  await fetchAll(await furtherWeights(plan, stage.path, options));
  const card: Card = { kind: entry?.kind, defaults: entry?.defaults, source: { repo, revision, licence } };
  await Deno.writeTextFile(join(stage.path, CARD_FILE), `${JSON.stringify(card, null, 2)}\n`);
  await check((folder) => describeModel(id, folder));
  signal?.throwIfAborted();
  await stage.install();
  return id;
}
