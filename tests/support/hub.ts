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

/** `repos` maps ids to { files, commit, token, gated }. Set `hub.tamper` to change what the storage sends. */
export function mockHub(repos) {
  const refuse = (status, code) => Response.json({ error: code }, { status, headers: { "X-Error-Code": code } });
  const hub = { requests: [], tamper: undefined };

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
    const [, id, revision, path] = pathname.match(/^\/api\/models\/([^/]+\/[^/]+)\/revision\/(.+)$/) ??
      pathname.match(/^\/([^/]+\/[^/]+)\/resolve\/([^/]+)\/(.+)$/);
    const { files, commit = COMMIT, token, gated } = repos[id] ?? {};
    const admitted = !token || request.headers.get("Authorization") === `Bearer ${token}`;
    if (!files || (!admitted && !gated)) return refuse(401, "RepoNotFound");
    if (revision !== "main" && revision !== commit) return refuse(404, "RevisionNotFound");
    if (!path) {
      const detailed = new URL(request.url).searchParams.has("blobs");
      const siblings = Object.entries(files).map((file) => detailed ? sibling(file) : { rfilename: file[0] });
      return Response.json({ id, sha: commit, cardData: { license: "openrail" }, siblings });
    }
    if (!admitted) return refuse(401, "GatedRepo");
    if (!files[path]) return refuse(404, "EntryNotFound");
    return isLarge(path) ? Response.redirect(`${storage.url}/${id}/${path}`, 302) : send(request, files[path], path);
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
