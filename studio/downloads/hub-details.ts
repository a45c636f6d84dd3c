// Sizes and hashes from a mirror whose listing has none. huggingface_hub gets them in the same two ways: from the
// repository's tree, and from each file's headers.

import { z } from "zod";
import { type Query, type RemoteFile, request, requestJson, withTimeout } from "../../lib/download-file.ts";
import { EaselError } from "../../lib/errors.ts";
import { isSameSite, redirectOf } from "../../lib/redirects.ts";
import { Interruption, retrying, type RetryOptions } from "../../lib/retry.ts";

export type Details = Pick<RemoteFile, "size" | "checksum">;

const MOST_PAGES = 100;
const MOST_MOVES = 5;
const ONE_TRY = { seconds: 0, mostAsked: 0 };

const treeSchema = z.array(z.object({
  type: z.string(),
  path: z.string(),
  size: z.int().min(0).optional(),
  oid: z.string().optional(),
  lfs: z.object({ oid: z.string() }).nullish(),
}));

/** The hub names a large file by its SHA-256, and a small one by Git's SHA-1. Any other name is no checksum. */
export function checksumOf(name?: string | null): RemoteFile["checksum"] {
  const hex = name?.replace(/^W\/|"/g, "").toLowerCase() ?? "";
  if (/^[0-9a-f]{64}$/.test(hex)) return { kind: "sha256", hex };
  if (/^[0-9a-f]{40}$/.test(hex)) return { kind: "git-blob", hex };
}

/** By path. It has one try, and gives what it got, since the files' headers remain to be asked. */
export async function detailsInTree(url: string, query: Query): Promise<Map<string, Details>> {
  const details = new Map<string, Details>();
  let search: string | undefined = "?recursive=true&expand=false";
  try {
    for (let page = 0; search && page < MOST_PAGES; page++) {
      const { body, headers } = await requestJson(url + search, "the tree", { ...query, patience: ONE_TRY });
      for (const { type, path, size, oid, lfs } of treeSchema.safeParse(body).data ?? []) {
        if (type === "file") details.set(path, { size, checksum: checksumOf(lfs ? lfs.oid : oid) });
      }
      // Only the query is taken, because a mirror may pass on the address of the hub that it copies.
      search = headers.get("Link")?.match(/<[^>?]*(\?[^>]+)>\s*;\s*rel="?next/)?.[1];
    }
  } catch (error) {
    if (!(error instanceof EaselError)) throw error;
  }
  return details;
}

/** Stops at a redirect to storage, whose ETag may look like a hash and be none. */
async function detailsInHeaders(file: RemoteFile, signal?: AbortSignal): Promise<Details> {
  const headers = { ...file.headers, "Accept-Encoding": "identity" };
  let url = new URL(file.url);
  for (let moves = 0; moves < MOST_MOVES; moves++) {
    const init: RequestInit = { method: "HEAD", redirect: "manual", headers, signal: withTimeout(signal) };
    const response = await request(url.href, file.path, init);
    await response.body?.cancel();
    const target = redirectOf(response, url);
    // A redirect's own length and ETag are not the file's.
    const stated = (linked: string, own: string): string =>
      response.headers.get(linked) ?? (target ? null : response.headers.get(own)) ?? "";
    const checksum = checksumOf(stated("X-Linked-Etag", "ETag"));
    const size = stated("X-Linked-Size", "Content-Length");
    const isSized = /^\d{1,15}$/.test(size);
    if (!target || !isSameSite(url, target) || (checksum && isSized)) {
      return { size: isSized ? Number(size) : undefined, checksum };
    }
    url = target;
  }
  return {};
}

/** The files of a hub, with the sizes and checksums that they lacked, as far as their headers tell. */
export async function withDetails(files: RemoteFile[], options: RetryOptions): Promise<RemoteFile[]> {
  const detailed: RemoteFile[] = [];
  for (const file of files) {
    if (file.size !== undefined && file.checksum) {
      detailed.push(file);
      continue;
    }
    const found = await retrying(() => detailsInHeaders(file, options.signal), options).catch((error): Details => {
      // A mirror may refuse HEAD. If it refuses the file too, the download says why.
      if (error instanceof EaselError && !(error instanceof Interruption)) return {};
      throw error;
    });
    detailed.push({ ...file, size: file.size ?? found.size, checksum: file.checksum ?? found.checksum });
  }
  return detailed;
}
