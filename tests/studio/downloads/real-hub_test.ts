// Against Hugging Face itself, with a small model that is no diffusion model: Easel is to fetch it, and then refuse it.

import assert from "node:assert/strict";
import { join } from "node:path";
import { download } from "../../../lib/download-file.ts";
import { listRevision } from "../../../studio/downloads/hub.ts";
import { planPull, pull } from "../../../studio/downloads/pull.ts";
import { resolveSource } from "../../../studio/downloads/source.ts";
import { tempFolder } from "../../support/fixtures.ts";

const HUB = { url: "https://huggingface.co" };
const REPO = "Xenova/all-MiniLM-L6-v2";
const GRAPH = "model_quantized.onnx";

const isReachable = await fetch(`${HUB.url}/api/models/${REPO}/revision/main`, { signal: AbortSignal.timeout(5000) })
  .then((response) => response.bytes().then(() => response.ok)).catch(() => false);
const ONLINE = { ignore: !isReachable };

Deno.test("the real hub's listing is read, and a small file matches its Git hash", ONLINE, async () => {
  await assert.rejects(planPull(resolveSource(REPO), HUB), /unet\/model.onnx is missing/);
  using folder = tempFolder();
  const { licence, files } = await listRevision(HUB, REPO, "main");
  const config = files.find(({ path }) => path === "config.json");
  assert.deepEqual([licence, config.checksum.kind], ["apache-2.0", "git-blob"]);
  await download(config, join(folder.path, config.path));
  assert.equal(JSON.parse(Deno.readTextFileSync(join(folder.path, config.path))).model_type, "bert");
});

Deno.test("a download from the real hub resumes, and is checked by its SHA-256", ONLINE, async () => {
  using folder = tempFolder();
  const plan = await planPull(resolveSource(`${HUB.url}/${REPO}/blob/main/onnx/${GRAPH}`), HUB);
  assert.equal(plan.weights[0].checksum.kind, "sha256");
  const abort = new AbortController();
  const stopLate = (done, total) => done > 0.8 * total && abort.abort();
  await assert.rejects(pull(plan, folder.path, { signal: abort.signal, onProgress: stopLate }), { name: "AbortError" });
  const partial = join(folder.path, ".downloads", GRAPH, `${GRAPH}.part`);
  const start = Deno.readFileSync(partial).subarray(0, Math.floor(0.8 * plan.bytes));

  // Fetching the file anew would mend this byte.
  Deno.writeFileSync(partial, start.with(1000, start[1000] ^ 1));
  await assert.rejects(pull(plan, folder.path), /does not match its checksum/);
  Deno.writeFileSync(partial, start);
  await assert.rejects(pull(plan, folder.path), /was discarded. It is a single graph, and unrecognised/);
});
