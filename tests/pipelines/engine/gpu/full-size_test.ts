// Computed, from the graphs of the real architectures. No weight is read.

import assert from "node:assert/strict";
import { dryRun } from "../../../../tools/gpu-memory/dry-run.ts";
import { writeFullSize } from "../../../../tools/gpu-memory/full-size.ts";
import { tempFolder } from "../../../support/fixtures.ts";
import { assertHasKernels } from "../../../support/gpu.ts";

const square = (side) => ({ width: side, height: side, batch: 1 });

for (
  const [model, fields, vramBytes, parameters] of [
    ["sd15", square(512), 3e9, 859_520_964],
    ["sd15", { ...square(512), highres: true, highresScale: 2, highresMethod: "lanczos" }, 4e9, 859_520_964],
    ["sdxl", square(1024), 7e9, 2_567_463_684],
  ]
) {
  Deno.test(`${model}${fields.highres ? " with highres" : ""} fits in ${vramBytes / 1e9} GB, with kernels for every node`, async () => {
    using folder = tempFolder();
    const path = await writeFullSize(folder.path, model);
    for (const [platform, fused] of [["cuda", true], ["directml", true], ["webgpu", true], ["webgpu", false]]) {
      const { bytes, liveBytes, fittings } = await dryRun(path, {
        platform,
        vramBytes,
        fields,
        passes: ({ kernel }) => fused || !kernel,
      });
      assert.ok(
        2 * parameters < liveBytes && liveBytes < bytes && bytes <= vramBytes,
        `${platform}: ${liveBytes}, ${bytes}`,
      );
      // diffusers' count of the UNet's parameters, at two bytes each.
      assert.ok(Math.abs(fittings[0].weightBytes / (2 * parameters) - 1) < 0.001);
      assertHasKernels(fittings, platform);
    }
  });
}

Deno.test("without fused attention, the UNet's memory grows no faster than the area", async () => {
  using folder = tempFolder();
  const path = await writeFullSize(folder.path, "sd15");
  const liveAt = async (side) =>
    (await dryRun(path, { platform: "cuda", vramBytes: 24e9, fields: square(side), passes: ({ kernel }) => !kernel }))
      .fittings.find(({ staging }) => staging.output === "out_sample").liveBytes;
  assert.ok(await liveAt(1024) < 4 * await liveAt(512));
});
