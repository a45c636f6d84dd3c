// Without a GPU. Lanczos runs no graph, so such a job passes through a GPU's worker and runner on any machine.

import assert from "node:assert/strict";
import { join } from "node:path";
import { providerOf } from "../../../pipelines/onnx/platforms.ts";
import { admit } from "../../../pipelines/request/admit.ts";
import { Upload } from "../../../pipelines/request/uploads.ts";
import { openStudio } from "../../../studio/studio.ts";
import { tempFolder, until, upload } from "../../support/fixtures.ts";

Deno.test("CUDA and DirectML get the GPU's number, and WebGPU, which would refuse it, does not", () => {
  assert.deepEqual(["cuda", "directml", "webgpu"].map((platform) => providerOf(platform, 1)), [
    { name: "cuda", deviceId: 1 },
    { name: "dml", deviceId: 1 },
    { name: "webgpu" },
  ]);
  assert.deepEqual(providerOf("cuda"), { name: "cuda" });
});

Deno.test(
  "each GPU has its own runner, and works while another is busy",
  { ignore: Deno.build.os === "windows" },
  async () => {
    using folder = tempFolder();
    const runners = new Map();
    function log(line) {
      const [, pid, gpu] = line.match(/^Runner (\d+).* GPU (\d)/) ?? [];
      if (pid) runners.set(gpu, Number(pid));
      if (gpu === "2") Deno.kill(Number(pid), "SIGSTOP");
    }
    const probes = ["cuda", "webgpu", "cpu"].map((id) => ({ id, works: true, emulated: false }));
    await using studio = openStudio({
      models: join(folder.path, "models"),
      data: folder.path,
      gpus: [2, 3],
      probes,
      log,
    });
    const { queue } = studio;
    const ids = [];
    for (const platform of ["cuda", "webgpu", "cuda"]) {
      const fields = { platform, upscaling: "lanczos", source: new Upload(upload("plain.png")) };
      const { params, size } = await admit(fields, "upscale", { ...studio, listing: await studio.library.list() });
      ids.push(queue.submit(params, null, size).id);
    }
    const statuses = () => ids.map((id) => queue.get(id).status);
    await until(() => queue.get(ids[2]).finishedAt);
    // WebGPU cannot be sent to the free GPU.
    assert.deepEqual(statuses(), ["running", "queued", "done"]);
    Deno.kill(runners.get("2"), "SIGCONT");
    await until(() => queue.get(ids[1]).finishedAt);
    assert.deepEqual([statuses(), [...runners.keys()]], [["done", "done", "done"], ["2", "3"]]);
  },
);
