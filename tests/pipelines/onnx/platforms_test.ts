import assert from "node:assert/strict";
import { join } from "node:path";
import AdmZip from "adm-zip";
import { installCudaProvider } from "../../../pipelines/onnx/cuda.ts";
import { CUDA_NEEDS, explainCudaFailure } from "../../../pipelines/onnx/cuda-needs.ts";
import { PACKAGE_FOLDER } from "../../../pipelines/onnx/package.ts";
import { providerOf, usablePlatforms } from "../../../pipelines/onnx/platforms.ts";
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

Deno.test("Core ML comes after the CPU, and is asked for an ML Program of fixed sizes on the GPU", () => {
  const probes = ["coreml", "cpu", "webgpu"].map((id) => ({ id, works: true, emulated: false }));
  assert.deepEqual(usablePlatforms(probes), ["webgpu", "cpu", "coreml"]);
  assert.deepEqual(providerOf("coreml", 1), { name: "coreml", coreMlFlags: 0x008 | 0x010 | 0x020 });
});

Deno.test("a CUDA failure names its cause and the way out, and never the host", () => {
  const call = (failure) => `CUDA failure ${failure} ; GPU=0 ; hostname=den ; file=cuda_execution_provider.cc`;
  const cases = [
    ["cuDNN is not available. Install cuDNN", /libcudnn\.so\.9.*cuDNN 9/],
    [call("35: CUDA driver version is insufficient for CUDA runtime version"), /driver is missing or too old/],
    [call("100: no CUDA-capable device is detected"), /CUDA_VISIBLE_DEVICES/],
    [call("101: invalid device ordinal"), /--gpus/],
    [call("209: no kernel image is available for execution on the device"), /too old for CUDA 13/],
    [call("999: unknown error"), /^CUDA failure 999: unknown error ; GPU=0 ; file=/],
  ];
  for (const [message, expected] of cases) assert.match(explainCudaFailure(message), expected);
});

Deno.test("CUDA's needs are those of the runtime that is installed", () => {
  // For another release, read them from the metadata of PyPI's onnxruntime-gpu.
  assert.equal(JSON.parse(Deno.readTextFileSync(join(PACKAGE_FOLDER, "package.json"))).version, "1.31.1");
  assert.match(CUDA_NEEDS, /^CUDA 13, cuDNN 9/);
});
