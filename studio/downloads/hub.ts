// Lists a revision on a Hugging Face hub or mirror.

import { z } from "zod";
import { type Query, type RemoteFile, requestJson } from "../../lib/download-file.ts";
import { EaselError } from "../../lib/errors.ts";
import type { Waiting } from "../../lib/retry.ts";
import type { CatalogueEntry } from "./catalogue-entry.ts";
import { checksumOf, type Details, detailsInTree } from "./hub-details.ts";

// A release had this here.
export { withTimeout } from "../../lib/download-file.ts";

export interface Hub {
  url: string;
  token?: string;
  /** A mirror of GitHub, where the upscalers and face models are. */
  github?: string;
  /** A mirror of Civitai. */
  civitai?: string;
  civitaiToken?: string;
}

export interface Snapshot {
  /** The commit, even when a branch was asked for. */
  revision: string;
  licence: string;
  /** A mirror may leave out sizes and checksums, which `withDetails` then asks for. */
  files: RemoteFile[];
}

const listingSchema = z.object({
  sha: z.string().regex(/^[0-9a-f]{40}$/),
  cardData: z.object({ license: z.string().or(z.array(z.string())), license_name: z.string().optional() }).optional()
    .catch(undefined),
  siblings: z.array(z.object({
    rfilename: z.string(),
    size: z.int().min(0).nullish(),
    blobId: z.string().nullish(),
    lfs: z.object({ sha256: z.string().nullish() }).nullish(),
  })),
});
type Listing = z.infer<typeof listingSchema>;

export function siteOf(hub: Hub, entry?: Pick<CatalogueEntry, "files">): string {
  return entry?.files ? hub.github ?? "https://github.com" : hub.url;
}

/** `request` drops this header when the hub redirects to its storage, so the token stays with the hub. */
function authorisation(hub: Hub): Record<string, string> {
  return hub.token ? { Authorization: `Bearer ${hub.token}` } : {};
}

/** Whether a name from the hub stays inside the folder that it is written to, on any system. */
function isPlainPath(path: string): boolean {
  return path.split("/").every((part) => /^[^\\:\p{Cc}]+$/u.test(part) && !/^[. ]+$/.test(part));
}

async function detailsOf({ sha, siblings }: Listing, api: string, query: Query): Promise<Map<string, Details>> {
  const listed = new Map(siblings.map(({ rfilename, size, blobId, lfs }): [string, Details] => [
    rfilename,
    { size: size ?? undefined, checksum: checksumOf(lfs ? lfs.sha256 : blobId) },
  ]));
  if (listed.values().every(({ size, checksum }) => size !== undefined && checksum)) return listed;
  // A caching mirror may ignore `blobs=true`.
  return new Map([...listed, ...await detailsInTree(`${api}/tree/${sha}`, query)]);
}

export async function listRevision(
  hub: Hub,
  repo: string,
  revision: string,
  signal?: AbortSignal,
  waiting: Waiting = {},
): Promise<Snapshot> {
  const [api, headers] = [`${hub.url}/api/models/${repo}`, authorisation(hub)];
  const query = { ...waiting, headers, signal };
  const url = `${api}/revision/${encodeURIComponent(revision)}?blobs=true`;
  const { data } = listingSchema.safeParse((await requestJson(url, `${repo} at ${revision}`, query)).body);
  if (!data) {
    throw new EaselError(`Cannot list ${repo}: ${hub.url} did not answer as a Hugging Face hub does. Check --hub`);
  }
  const details = await detailsOf(data, api, query);
  return {
    revision: data.sha,
    licence: data.cardData ? data.cardData.license_name ?? [data.cardData.license].flat().join(", ") : "None stated",
    files: data.siblings.map(({ rfilename }) => rfilename).filter(isPlainPath).map((path) => ({
      path,
      url: `${hub.url}/${repo}/resolve/${data.sha}/${path.split("/").map(encodeURIComponent).join("/")}`,
      headers,
      ...details.get(path),
    })),
  };
}
