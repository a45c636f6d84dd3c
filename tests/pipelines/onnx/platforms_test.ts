import assert from "node:assert/strict";
import { join } from "node:path";
import AdmZip from "adm-zip";
import { installCudaProvider } from "../../../pipelines/onnx/cuda.ts";
import { usablePlatforms } from "../../../pipelines/onnx/platforms.ts";
import { tempFolder } from "../../support/fixtures.ts";
import { localServer } from "../../support/hub.ts";

Deno.test("a hardware GPU comes before the CPU, and an emulated one after it", () => {
  const works = (id, emulated = false) => ({ id, works: true, emulated });
  assert.deepEqual(usablePlatforms([works("cpu"), works("webgpu"), works("cuda")]), ["cuda", "webgpu", "cpu"]);
  assert.deepEqual(usablePlatforms([works("webgpu", true), works("cpu"), { id: "cuda", works: false }]), [
    "cpu",
    "webgpu",
  ]);
});

Deno.test("the CUDA set-up unpacks the runtime's libraries from a NuGet feed, and nothing from a broken package", async () => {
  const libraries = ["cuda", "shared", "tensorrt"].map((name) => `libonnxruntime_providers_${name}.so`);
  const zip = new AdmZip();
  for (const name of libraries) zip.addFile(`runtimes/linux-x64/native/${name}`, name);
  let archive = zip.toBuffer().subarray(0, 200);
  await using feed = localServer((request) => {
    const { origin, pathname } = new URL(request.url);
    if (pathname === "/index.json") {
      return Response.json({ resources: [{ "@id": `${origin}/flat/`, "@type": "PackageBaseAddress/3.0.0" }] });
    }
    const known = /^\/flat\/(microsoft\.ml\.onnxruntime\.gpu\.linux)\/([\d.]+)\/\1\.\2\.nupkg$/.test(pathname);
    return new Response(known ? archive : null, { status: known ? 200 : 404 });
  });
  using folder = tempFolder();
  const install = () => installCudaProvider({ feed: `${feed.url}/index.json`, folder: folder.path });
  const installed = () => [...Deno.readDirSync(folder.path)].map(({ name }) => name).sort();

  await assert.rejects(install(), /Cannot unpack .*run the set-up again/);
  assert.deepEqual(installed(), []);
  archive = zip.toBuffer();
  await install();
  assert.deepEqual(installed(), libraries);
  assert.equal(Deno.readTextFileSync(join(folder.path, libraries[0])), libraries[0]);
});
