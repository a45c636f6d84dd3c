// A stand-in for the Hugging Face hub, after its API documentation and the huggingface_hub client: a listing with
// blob ids and LFS hashes, files at /resolve, and large files by redirect to storage on another origin.

import { createHash } from "node:crypto";
import { readdirSync } from "node:fs";
import { join, relative } from "node:path";
import { tempFolder, writeModel } from "./fixtures.ts";

export const COMMIT = "0123456789abcdef0123456789abcdef01234567";
const isLarge = (path) => /\.(onnx|pb|safetensors|dat)|onnx_data/.test(path);

export function filesIn(folder) {
  const paths = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  return Object.fromEntries(
    paths.map((path) => [relative(folder, path).replaceAll("\\", "/"), Deno.readFileSync(path)]),
  );
}

export function filesOf(name, changedParts) {
  using folder = tempFolder();
  writeModel(folder.path, name, changedParts);
  return filesIn(folder.path);
}

export function localServer(handler) {
  const abort = new AbortController();
  const server = Deno.serve({
    hostname: "127.0.0.1",
    port: 0,
    onListen() {},
    onError: () => new Response(null, { status: 500 }),
  }, handler);
  return {
    url: `http://127.0.0.1:${server.addr.port}`,
    abort,
    [Symbol.asyncDispose]: () => (abort.abort(), server.shutdown()),
  };
}

function sibling([rfilename, bytes]) {
  const pointer = isLarge(rfilename) ? new TextEncoder().encode("pointer") : bytes;
  const blobId = createHash("sha1").update(`blob ${pointer.length}\0`).update(pointer).digest("hex");
  const lfs = { sha256: createHash("sha256").update(bytes).digest("hex"), size: bytes.length, pointerSize: 134 };
  return { rfilename, blobId, size: bytes.length, ...(isLarge(rfilename) && { lfs }) };
}

const TREE_PAGE = 4;

/** As the hub's: the next page is named by a whole address, which a mirror passes on unchanged. */
function treePage(files, url) {
  const entries = Object.entries(files).map(sibling).map(({ rfilename, blobId, size, lfs }) => (
    { type: "file", oid: blobId, size, path: rfilename, ...(lfs && { lfs: { oid: lfs.sha256, size } }) }
  ));
  const start = Number(url.searchParams.get("cursor"));
  const next = `<http://hub.invalid${url.pathname}?recursive=true&cursor=${start + TREE_PAGE}>; rel="next"`;
  const headers = start + TREE_PAGE < entries.length ? { Link: next } : {};
  return Response.json(entries.slice(start, start + TREE_PAGE), { headers });
}

/** A large file's details ride on the redirect to its storage. A small file redirects within the hub first. */
function head(file, url, storage) {
  const { blobId, size, lfs } = sibling(file);
  const redirect = (headers) => new Response(null, { status: 307, headers });
  if (lfs) return redirect({ "Location": storage, "X-Linked-Etag": `"${lfs.sha256}"`, "X-Linked-Size": size });
  if (!url.search) return redirect({ Location: "?cached" });
  return new Response(file[1], { headers: { ETag: `W/"${blobId}"` } });
}

/** A clock for retries that only notes each wait. */
export function noWaiting() {
  const waits = [];
  return { waits, sleep: (seconds) => Promise.resolve(void waits.push(seconds)) };
}

/**
 * `repos` maps ids to { files, commit, token, gated }. A mirror may `lack` "blobs" in its listing, the "tree" and "HEAD".
 * Set `hub.tamper` to change what the storage sends, and `hub.intercept` to answer in the hub's place.
 */
export function mockHub(repos, { lacks = [] } = {}) {
  const refuse = (status, code) => Response.json({ error: code }, { status, headers: { "X-Error-Code": code } });
  const hub = { requests: [], tamper: undefined, intercept: undefined };

  function send(request, bytes, path) {
    const start = Number(request.headers.get("Range")?.match(/^bytes=(\d+)-$/)?.[1] ?? 0);
    const init = start
      ? { status: 206, headers: { "Content-Range": `bytes ${start}-${bytes.length - 1}/${bytes.length}` } }
      : {};
    return hub.tamper?.({ path, bytes, start, init, closing: storage.abort.signal }) ??
      new Response(bytes.slice(start), init);
  }

  const record = (server, request) => {
    const { pathname } = new URL(request.url);
    hub.requests.push({
      server,
      pathname,
      method: request.method,
      range: request.headers.get("Range"),
      token: request.headers.get("Authorization"),
    });
    return decodeURIComponent(pathname);
  };

  const storage = localServer((request) => {
    const [, repo, path] = record("storage", request).match(/^\/([^/]+\/[^/]+)\/(.+)$/);
    return send(request, repos[repo].files[path], path);
  });

  const site = localServer((request) => {
    const pathname = record("hub", request);
    const url = new URL(request.url);
    const intercepted = hub.intercept?.(pathname);
    if (intercepted) return intercepted;
    const [, id, revision, path] = pathname.match(/^\/api\/models\/([^/]+\/[^/]+)\/(?:revision|tree)\/(.+)$/) ??
      pathname.match(/^\/([^/]+\/[^/]+)\/resolve\/([^/]+)\/(.+)$/);
    const { files, commit = COMMIT, token, gated } = repos[id] ?? {};
    const admitted = !token || request.headers.get("Authorization") === `Bearer ${token}`;
    if (!files || (!admitted && !gated)) return refuse(401, "RepoNotFound");
    if (revision !== "main" && revision !== commit) return refuse(404, "RevisionNotFound");
    if (!path && pathname.includes("/tree/")) return lacks.includes("tree") ? refuse(404, "") : treePage(files, url);
    if (!path) {
      const detailed = url.searchParams.has("blobs") && !lacks.includes("blobs");
      const siblings = Object.entries(files).map((file) => detailed ? sibling(file) : { rfilename: file[0] });
      return Response.json({ id, sha: commit, cardData: { license: "openrail" }, siblings });
    }
    if (!admitted) return refuse(401, "GatedRepo");
    if (!files[path]) return refuse(404, "EntryNotFound");
    const stored = `${storage.url}/${id}/${path}`;
    if (request.method === "HEAD") {
      return lacks.includes("HEAD") ? refuse(405, "") : head([path, files[path]], url, stored);
    }
    return isLarge(path) ? Response.redirect(stored, 302) : send(request, files[path], path);
  });

  return Object.assign(hub, {
    url: site.url,
    async [Symbol.asyncDispose]() {
      await site[Symbol.asyncDispose]();
      await storage[Symbol.asyncDispose]();
    },
  });
}

/** Sends the first half of one file, then nothing until the hub closes. */
export const stallHalfway = (file) => ({ path, bytes, start, closing }) =>
  path !== file || start ? undefined : new Response(
    new ReadableStream({
      start(controller) {
        controller.enqueue(bytes.slice(0, bytes.length >> 1));
        closing.addEventListener("abort", () => controller.error());
      },
    }),
  );
