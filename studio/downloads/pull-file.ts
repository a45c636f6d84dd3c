// Downloads one file, from the hub or from any other site, and files it by its content.

import { join } from "node:path";
import { download, type Fetch, type RemoteFile, request } from "../../lib/download-file.ts";
import { EaselError, messageOf } from "../../lib/errors.ts";
import { MODEL_FILE, subfolderFor } from "../../pipelines/models/describe-file.ts";
import { extensionFor, nameInHeader, nameInUrl } from "./file-name.ts";
import { type Hub, listRevision, withTimeout } from "./hub.ts";
import type { Plan, PullOptions } from "./plan.ts";
import { hubFile, type Source, sourceName } from "./source.ts";
import { refuseIfTaken, Stage } from "./staging.ts";

const SUBFOLDERS = ["", "lora", "embeddings", "vae"];

/** Where the file belongs is not known before it is fetched, so a namesake in any of these places counts. */
export async function refuseIfFileInstalled(name: string, modelsFolder: string): Promise<void> {
  for (const subfolder of SUBFOLDERS) await refuseIfTaken(modelsFolder, subfolder, name);
}

type Offer = Pick<Plan, "repo" | "revision" | "licence"> & { file: RemoteFile };

async function offerOfHub({ id, repo, revision, path }: Source, hub: Hub, signal?: AbortSignal): Promise<Offer> {
  const snapshot = await listRevision(hub, repo, revision, signal);
  const file = snapshot.files.find((file) => file.path === path);
  if (!file) throw new EaselError(`${repo} has no file "${path}" at ${revision}: check the link`);
  return { repo, revision: snapshot.revision, licence: snapshot.licence, file: { ...file, path: id } };
}

/** Asks with GET and hangs up, because a signed link is often good for that method alone. */
async function offerOfSite({ id, repo }: Source, url: string, via: Fetch, signal?: AbortSignal): Promise<Offer> {
  const init = { headers: { "Accept-Encoding": "identity" }, signal: withTimeout(signal) };
  const response = await request(url, repo, init, via);
  await response.body?.cancel();
  const header = (name: string): string => response.headers.get(name) ?? "";
  const names = [nameInHeader(header("Content-Disposition")), nameInUrl(url), nameInUrl(response.url)];
  if (!names[0] && /^text\/html/i.test(header("Content-Type"))) {
    throw new EaselError(
      `${repo} is a web page: give the link that downloads the file, with your API key in it if the site asks for a login`,
    );
  }
  const path = names.find((name) => MODEL_FILE.test(name)) ?? (names[0] || id);
  const size = /^\d{1,15}$/.test(header("Content-Length")) ? Number(header("Content-Length")) : undefined;
  // A weak tag does not vouch for the bytes.
  const version = header("ETag").startsWith('"') ? header("ETag") : header("Last-Modified");
  return { repo, revision: "", licence: "None stated", file: { path, url, size, via, version } };
}

/** `via` fetches from sites other than the hub. */
export async function planFile(source: Source, hub: Hub, via: Fetch, signal?: AbortSignal): Promise<Plan> {
  const { url = "" } = source;
  const onHub = url.startsWith(`${hub.url}/`) ? hubFile(url.slice(hub.url.length + 1)) : source;
  const { file, ...terms } =
    await (onHub?.path ? offerOfHub(onHub, hub, signal) : offerOfSite(source, url, via, signal));
  return { ...source, ...terms, bytes: file.size ?? 0, texts: [], weights: [file], offered: [file] };
}

/** Gives the file's path within the models folder. */
export async function pullFile(plan: Plan, modelsFolder: string, { onProgress, signal }: PullOptions): Promise<string> {
  const { id, bytes, weights: [file] } = plan;
  using stage = new Stage(modelsFolder, id);
  await refuseIfFileInstalled(file.path, modelsFolder);
  // With no size to compare, an earlier try may have fetched another file, or all of this one.
  if (file.size === undefined) await stage.discard();
  const revision = JSON.stringify([file.url, file.size, file.version]);
  await stage.begin({ name: sourceName(plan), revision, totalBytes: bytes });
  const fetched = join(stage.path, file.path);
  await download(file, fetched, { signal, onProgress: (done) => onProgress?.(done, bytes) });
  const name = MODEL_FILE.test(file.path) ? file.path : file.path + extensionFor(fetched);
  await Deno.rename(fetched, join(stage.path, name));
  const subfolder = await subfolderFor(join(stage.path, name)).catch(async (error) => {
    if (!(error instanceof EaselError)) throw error;
    await stage.discard();
    throw new EaselError(`Cannot use ${file.path}, and it was discarded. ${messageOf(error)}`);
  });
  signal?.throwIfAborted();
  await stage.installFile(name, subfolder);
  return join(subfolder, name);
}
