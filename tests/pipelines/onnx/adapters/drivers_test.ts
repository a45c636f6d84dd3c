// Against stand-ins for the drivers' libraries, whose structures a C compiler lays out.

import assert from "node:assert/strict";
import { totalmem } from "node:os";
import { join } from "node:path";
import { cudaAdapters } from "../../../../pipelines/onnx/adapters/cuda-driver.ts";
import { dxgiAdapters } from "../../../../pipelines/onnx/adapters/dxgi.ts";
import { vulkanAdapters } from "../../../../pipelines/onnx/adapters/vulkan.ts";
import { explainCudaFailure } from "../../../../pipelines/onnx/cuda-needs.ts";
import { ROOT, tempFolder } from "../../../support/fixtures.ts";
import { exists, lacks } from "../../../support/process.ts";

const COMPILER = ["/usr/bin/gcc", "/usr/bin/cc"].find(exists);
const options = { ignore: Deno.build.os !== "linux" || lacks(COMPILER) };
const MIB = 2 ** 20;

function compiled(name, folder, ...flags) {
  const [source, library] = [join(ROOT, `tests/fixtures/drivers/${name}.c`), join(folder.path, `${name}.so`)];
  const args = ["-shared", "-fPIC", "-nostdlib", "-o", library, source, ...flags];
  const { success, stderr } = new Deno.Command(COMPILER, { args }).outputSync();
  assert.ok(success, new TextDecoder().decode(stderr));
  return library;
}

/** The rest of an adapter that has a share of this machine's memory. */
function sharing({ bytes, shared, ...rest }) {
  assert.ok(shared && bytes > totalmem() / 1000 && bytes <= totalmem() / 2);
  return rest;
}

Deno.test("DXGI's GPUs keep their numbers when software adapters are left out, and all are released", options, () => {
  using folder = tempFolder();
  const library = compiled("dxgi", folder);
  const counter = Deno.dlopen(library, { address: { name: "held", type: "pointer" } });
  const [integrated, ...others] = dxgiAdapters(library);
  const held = new Deno.UnsafePointerView(counter.symbols.address).getInt32();
  counter.close();
  assert.deepEqual(sharing(integrated), {
    name: "Intel® Iris® Xe Graphics",
    number: 0,
    driver: undefined,
    pci: { vendor: 0x8086, device: 0x46a6 },
  });
  assert.deepEqual(others, [{
    name: "NVIDIA GeForce RTX 3060",
    number: 2,
    bytes: 12115 * MIB,
    driver: "32.0.15.6094",
    pci: { vendor: 0x10de, device: 0x2504 },
  }]);
  assert.equal(held, 0);
});

Deno.test("CUDA's GPUs have the driver's numbers, names and memory", { ...options, sanitizeResources: false }, () => {
  using folder = tempFolder();
  const [card, integrated] = cudaAdapters(compiled("cuda", folder));
  assert.deepEqual(card, { name: "NVIDIA GeForce RTX 4090", number: 0, bytes: 24576 * MIB, driver: "for CUDA 13.2" });
  assert.deepEqual(sharing(integrated), { name: "NVIDIA GB10", number: 1, driver: "for CUDA 13.2" });
});

Deno.test("a Vulkan card's memory is its largest heap of its own", options, () => {
  using folder = tempFolder();
  const [card, integrated] = vulkanAdapters(compiled("vulkan", folder));
  assert.deepEqual(card, {
    name: "AMD Radeon RX 6600 (RADV NAVI23)",
    bytes: 7936 * MIB,
    driver: "radv Mesa 24.2.8",
    pci: { vendor: 0x1002, device: 0x73ff },
  });
  assert.equal(sharing(integrated).name, "Intel(R) Graphics (ADL GT2)");
});

Deno.test("when CUDA's provider does not load, the message names the library that it lacks", options, () => {
  using folder = tempFolder();
  const needed = compiled("cuda", folder, "-Wl,-soname,libabsent.so.13");
  const provider = compiled("vulkan", folder, "-Wl,--no-as-needed", needed);
  // All that the runtime says.
  const message = "OrtSessionOptionsAppendExecutionProvider_Cuda: Failed to load shared library";
  assert.match(explainCudaFailure(message, provider), /^libabsent\.so\.13 was not found\. Install CUDA 13, cuDNN 9/);
  Deno.writeTextFileSync(provider, "cut short");
  assert.match(explainCudaFailure(message, provider), /^Its libraries do not load \(vulkan\.so: .*setup-cuda again$/);
});
