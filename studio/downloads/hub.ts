// The two calls that Easel makes to a Hugging Face hub or mirror: list a revision, and fetch one of its files.

import { z } from "zod";
import { type RemoteFile, request } from "../../lib/download-file.ts";
import { EaselError } from "../../lib/errors.ts";
import type { CatalogueEntry } from "./catalogue-entry.ts";

export interface Hub {
  url: string;
  token?: string;
  /** A mirror of GitHub, where the upscalers and face models are. */
  github?: string;
}

export interface Snapshot {
  /** The commit, even when a branch was asked for. */
  revision: string;
  licence: string;
  files: RemoteFile[];
}

const LISTING_TIMEOUT_MS = 30_000;

const listingSchema = z.object({
  sha: z.string().regex(/^[0-9a-f]{40}$/),
  cardData: z.object({ license: z.string().or(z.array(z.string())), license_name: z.string().optional() }).optional()
    .catch(undefined),
  siblings: z.array(z.object({
    rfilename: z.string(),
    size: z.int().min(0),
    blobId: z.string(),
    lfs: z.object({ sha256: z.string() }).nullish(),
  })),
});

/** For a request that only asks what there is. */
export function withTimeout(signal?: AbortSignal): AbortSignal {
  return AbortSignal.any([AbortSignal.timeout(LISTING_TIMEOUT_MS), ...(signal ? [signal] : [])]);
}

export function siteOf(hub: Hub, entry?: Pick<CatalogueEntry, "files">): string {
  return entry?.files ? hub.github ?? "https://github.com" : hub.url;
}

/** fetch drops this header when the hub redirects to its storage, so the token stays with the hub. */
function authorisation(hub: Hub): Record<string, string> {
  return hub.token ? { Authorization: `Bearer ${hub.token}` } : {};
}

/** Whether a name from the hub stays inside the folder that it is written to, on any system. */
function isPlainPath(path: string): boolean {
  return path.split("/").every((part) => /^[^\\:\p{Cc}]+$/u.test(part) && !/^[. ]+$/.test(part));
}

export async function listRevision(hub: Hub, repo: string, revision: string, signal?: AbortSignal): Promise<Snapshot> {
  const url = `${hub.url}/api/models/${repo}/revision/${encodeURIComponent(revision)}?blobs=true`;
  const headers = authorisation(hub);
  const response = await request(url, `${repo} at ${revision}`, {
    headers,
    signal: withTimeout(signal),
  });
  const { data } = listingSchema.safeParse(await response.json().catch(() => undefined));
  if (!data) {
    throw new EaselError(`Cannot list ${repo}: ${hub.url} did not answer as a Hugging Face hub does. Check --hub`);
  }
  return {
    revision: data.sha,
    licence: data.cardData ? data.cardData.license_name ?? [data.cardData.license].flat().join(", ") : "None stated",
    files: data.siblings.filter(({ rfilename }) => isPlainPath(rfilename)).map(({ rfilename, size, blobId, lfs }) => ({
      path: rfilename,
      url: `${hub.url}/${repo}/resolve/${data.sha}/${rfilename.split("/").map(encodeURIComponent).join("/")}`,
      headers,
      size,
      checksum: lfs ? { kind: "sha256", hex: lfs.sha256 } : { kind: "git-blob", hex: blobId },
    })),
  };
}
