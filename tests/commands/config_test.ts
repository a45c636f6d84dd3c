import { equal, throws } from "node:assert/strict";
import { join } from "node:path";
import { logFor } from "../../commands/log.ts";
import { readConfig } from "../../config.ts";
import { tempFolder, writeFile } from "../support/fixtures.ts";

Deno.test("--vram-gb takes gigabytes above 0, from the flag or its variable", () => {
  equal(readConfig([], {}).vramBytes, undefined);
  equal(readConfig([], { EASEL_VRAM_GB: "7,5" }).vramBytes, 7.5e9);
  equal(readConfig(["--vram-gb", "8"], { EASEL_VRAM_GB: "4" }).vramBytes, 8e9);
  for (const wrong of ["0", "0.0", "8192"]) {
    throws(() => readConfig(["--vram-gb", wrong], {}), /more than 0 and under 1000/);
  }
  throws(() => readConfig(["--vram-gb", "8GB"], {}), /"8GB" for --vram-gb: give gigabytes/);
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

Deno.test("the tokens for downloads come from a variable or a file, never from a flag, and stay out of the log", () => {
  using folder = tempFolder();
  const file = join(folder.path, "key.txt");
  writeFile(file, "\uFEFFfrom-a-file\r\n");
  const config = readConfig([], { EASEL_CIVITAI_TOKEN_FILE: file });
  equal(config.hub.civitaiToken, "from-a-file");
  equal(readConfig([], { EASEL_HUB_TOKEN_FILE: file, HF_TOKEN: "other" }).hub.token, "from-a-file");
  equal(readConfig([], { EASEL_CIVITAI_TOKEN: " key " }).hub.civitaiToken, "key");
  throws(() => readConfig(["--civitai-token=key"], {}), /set EASEL_CIVITAI_TOKEN, not --civitai-token/);
  throws(() => readConfig([], { EASEL_CIVITAI_TOKEN: "Bearer key" }), /has a space.*give only the API key$/);
  const lines = [];
  logFor(config, (line) => lines.push(line))("It is from-a-file");
  equal(lines.join(), "It is [hidden]");
});
