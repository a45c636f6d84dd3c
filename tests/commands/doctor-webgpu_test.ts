import assert from "node:assert/strict";
import { homedir, hostname } from "node:os";
import { runEasel } from "../support/process.ts";
import { NEEDS_SWIFTSHADER, SWIFTSHADER } from "../support/swiftshader.ts";

Deno.test("doctor --gpu checks and times each kernel and a picture", NEEDS_SWIFTSHADER, async () => {
  const { code, stdout } = await runEasel(["doctor", "--gpu"], SWIFTSHADER);
  assert.equal(code, 0, stdout);
  for (
    const line of [
      /^### WebGPU: SwiftShader/m,
      /^\| Standard operators fp16 \| does not run \| .*f16/m,
      // This driver's fused attention gives wrong numbers, with no error.
      /^\| MultiHeadAttention 40 fp32 \| WRONG \| \d\d %/m,
      /^\| GroupNorm 320\/32 fp32 \| right \| 0\.0\d+ % \| [\d.]+ ms \| [\d.]+ ms \|$/m,
      /^\| BiasSplitGelu 2560 fp32 \| right/m,
      /^The starter, 64 × 64, 2 steps: right, 0\.[0-4]\d levels/m,
    ]
  ) assert.match(stdout, line);
  assert.ok(!stdout.includes(`${homedir()}/`) && !stdout.split(/\s/).includes(hostname()));
});

Deno.test("doctor --gpu says so when there is no GPU", { ignore: Deno.build.os !== "linux" }, async () => {
  const { code, stdout } = await runEasel(["doctor", "--gpu"], {
    VK_ICD_FILENAMES: "/nowhere.json",
    CUDA_VISIBLE_DEVICES: "",
  });
  assert.equal(code, 0);
  assert.match(stdout, /WebGPU does not work[^]*No GPU works here/);
});
