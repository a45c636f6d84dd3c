// One file from a web server to the disk: resumed after a break, and checked before it gets its name.

import { createHash } from "node:crypto";
import { dirname } from "node:path";
import { removePatiently, renameDurably, unlessMissing } from "./disk.ts";
import { EaselError, messageOf } from "./errors.ts";
import { type Fetch, followingRedirects, redirectOf } from "./redirects.ts";
import { askedWait, formatWait, Interruption, retrying, type RetryOptions } from "./retry.ts";

export type { Fetch };

export interface RemoteFile {
  path: string;
  url: string;
  headers?: Record<string, string>;
  size?: number;
  checksum?: { kind: "sha256" | "git-blob"; hex: string };
  /** The server's ETag or date, so that a file that has changed is sent whole and not resumed. */
  version?: string;
  /** Given for a link to a site that Easel knows nothing about. */
  via?: Fetch;
}

export interface TransferOptions extends RetryOptions {
  /** Called with the bytes of this file that are on disk. */
  onProgress?: (bytes: number) => void;
}

const STALL_MS = 60_000;
const QUERY_TIMEOUT_MS = 30_000;

/** 501 and 505 say what a server can never do. */
const mayPass = (status: number): boolean =>
  status === 408 || status === 429 || (status >= 500 && status !== 501 && status !== 505);

function refusal({ status, headers }: Response, subject: string, isLink: boolean): EaselError {
  if (isLink && (status === 401 || status === 403)) {
    return new EaselError(
      `Cannot get ${subject}: the site asks for a login. Put your API key in the link, or download it in a browser`,
    );
  }
  const code = headers.get("X-Error-Code");
  if (code === "GatedRepo") {
    return new EaselError(
      `Cannot get ${subject}: it is gated. Accept its terms on the hub, and set EASEL_HUB_TOKEN to your access token`,
    );
  }
  if (code === "RevisionNotFound") return new EaselError(`Cannot get ${subject}: the repository has no such revision`);
  if (status === 401 || status === 403 || code === "RepoNotFound") {
    return new EaselError(
      `Cannot get ${subject}: it does not exist or is private. Check the name, or set EASEL_HUB_TOKEN to a token that may read it`,
    );
  }
  const answer = status === 429 ? "limits how often it is asked (429)" : `answered ${status}`;
  const reason = `Cannot get ${subject}: the server ${answer}`;
  if (!mayPass(status)) return new EaselError(reason);
  const asked = askedWait(headers);
  return new Interruption(reason, asked ? `try again in ${formatWait(asked)}` : "try again later", asked);
}

/** One try. Gives a successful response, or a redirect if `init` asks for those, or says why `subject` cannot be had. */
export async function request(url: string, subject: string, init: RequestInit, via?: Fetch): Promise<Response> {
  const response = await (via ?? followingRedirects(fetch))(url, init).catch((error) => {
    if (error instanceof EaselError) throw error;
    const detail = messageOf(error.cause ?? error);
    const reason = `Cannot reach ${new URL(url).host} for ${subject} (${detail.split(": ").at(-1)})`;
    if (/certificate/i.test(detail)) {
      throw new EaselError(`${reason}: its certificate is not trusted. Check the address, the clock and any proxy`);
    }
    throw new Interruption(reason, "check the connection, or use a mirror");
  });
  if (response.ok || (init.redirect === "manual" && redirectOf(response, url))) return response;
  await response.body?.cancel();
  throw refusal(response, subject, Boolean(via));
}

/** For a request that only asks what there is. */
export function withTimeout(signal?: AbortSignal): AbortSignal {
  return AbortSignal.any([AbortSignal.timeout(QUERY_TIMEOUT_MS), ...(signal ? [signal] : [])]);
}

export interface Query extends RetryOptions, Pick<RemoteFile, "headers" | "via"> {}

/** Asks patiently for JSON. The body is undefined when it is something else. */
export function requestJson(url: string, subject: string, query: Query): Promise<{ body: unknown; headers: Headers }> {
  return retrying(async () => {
    const init = { headers: query.headers, signal: withTimeout(query.signal) };
    const response = await request(url, subject, init, query.via);
    const body: unknown = await response.json().catch((error) => {
      if (error instanceof SyntaxError) return undefined;
      throw new Interruption(`The answer about ${subject} broke off`, "check the connection");
    });
    return { body, headers: response.headers };
  }, query);
}

const sizeOf = async (path: string): Promise<number> => (await unlessMissing(Deno.stat(path)))?.size ?? 0;

async function append(file: RemoteFile, partial: string, { onProgress, signal }: TransferOptions): Promise<void> {
  let bytes = await sizeOf(partial);
  if (bytes > 0 && bytes >= (file.size ?? Infinity)) return;
  const stall = new AbortController();
  let timer = setTimeout(() => stall.abort(), STALL_MS);
  const range = { Range: `bytes=${bytes}-`, ...(file.version && { "If-Range": file.version }) };
  try {
    const response = await request(file.url, file.path, {
      headers: { ...file.headers, "Accept-Encoding": "identity", ...(bytes > 0 && range) },
      signal: AbortSignal.any([stall.signal, ...(signal ? [signal] : [])]),
    }, file.via);
    // A server may ignore the range and send everything.
    if (response.status !== 206 || /^bytes 0-/.test(response.headers.get("Content-Range") ?? "")) bytes = 0;
    using output = await Deno.open(partial, { create: true, write: true, append: bytes > 0, truncate: bytes === 0 });
    const chunks = (response.body ?? ReadableStream.from<Uint8Array>([])).getReader();
    const broke = (): never => {
      throw new Interruption(`The download of ${file.path} broke off`, "start it again to resume");
    };
    for (let next = await chunks.read().catch(broke); !next.done; next = await chunks.read().catch(broke)) {
      for (let written = 0; written < next.value.length;) written += await output.write(next.value.subarray(written));
      bytes += next.value.length;
      onProgress?.(bytes);
      clearTimeout(timer);
      timer = setTimeout(() => stall.abort(), STALL_MS);
      if (bytes > (file.size ?? Infinity)) return await chunks.cancel();
    }
    if (bytes < (file.size ?? 0)) broke();
    await output.sync();
  } finally {
    clearTimeout(timer);
  }
}

async function isIntact({ checksum, size }: RemoteFile, path: string, signal?: AbortSignal): Promise<boolean> {
  const bytes = await sizeOf(path);
  if (!checksum) return size === undefined || size === bytes;
  const hash = checksum.kind === "sha256" ? createHash("sha256") : createHash("sha1").update(`blob ${bytes}\0`);
  for await (const chunk of (await Deno.open(path)).readable) {
    signal?.throwIfAborted();
    hash.update(chunk);
  }
  return hash.digest("hex") === checksum.hex;
}

export async function download(file: RemoteFile, target: string, options: TransferOptions = {}): Promise<void> {
  if (await unlessMissing(Deno.stat(target))) return options.onProgress?.(await sizeOf(target));
  const partial = `${target}.part`;
  await Deno.mkdir(dirname(target), { recursive: true });
  let furthest = await sizeOf(partial);
  async function gainedGround(): Promise<boolean> {
    const before = furthest;
    furthest = Math.max(before, await sizeOf(partial));
    return furthest > before;
  }
  await retrying(() => append(file, partial, options), options, gainedGround);
  if (!await isIntact(file, partial, options.signal)) {
    await removePatiently(partial);
    throw new EaselError(
      `${file.path} does not match its ${file.checksum ? "checksum" : "stated size"}, and was discarded: ` +
        "download it again, or use another mirror",
    );
  }
  await renameDurably(partial, target);
}
