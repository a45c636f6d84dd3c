import { equal, throws } from "node:assert/strict";
import { readConfig } from "../../config.ts";

Deno.test("--vram-gb takes gigabytes above 0, from the flag or its variable", () => {
  equal(readConfig([], {}).vramBytes, undefined);
  equal(readConfig([], { EASEL_VRAM_GB: "7,5" }).vramBytes, 7.5e9);
  equal(readConfig(["--vram-gb", "8"], { EASEL_VRAM_GB: "4" }).vramBytes, 8e9);
  for (const zero of ["0", "0.0"]) throws(() => readConfig(["--vram-gb", zero], {}), /--vram-gb: give more than 0/);
  throws(() => readConfig(["--vram-gb", "8GB"], {}), /"8GB" for --vram-gb: give a number of gigabytes/);
});

Deno.test("--idle-minutes takes decimals, and 0", () => {
  equal(readConfig([], {}).idleSeconds, undefined);
  equal(readConfig(["--idle-minutes", "0.5"], {}).idleSeconds, 30);
  equal(readConfig([], { EASEL_IDLE_MINUTES: "0" }).idleSeconds, 0);
  throws(() => readConfig(["--idle-minutes=-1"], {}), /"-1" for --idle-minutes: give a number of minutes/);
});

Deno.test("--gpu is a flag only", () => {
  equal(readConfig(["doctor", "--gpu"], {}).gpu, true);
  equal(readConfig(["doctor"], { EASEL_GPU: "1" }).gpu, undefined);
});
