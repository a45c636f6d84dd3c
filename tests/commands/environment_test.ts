import assert from "node:assert/strict";
import { join } from "node:path";
import { accessWarnings } from "../../commands/exposure.ts";
import { readConfig } from "../../config.ts";
import { ROOT, tempFolder, writeFile } from "../support/fixtures.ts";
import { startEasel } from "../support/process.ts";

Deno.test("a secret that is set but empty gets a warning that says what follows", async () => {
  using folder = tempFolder();
  const file = join(folder.path, "secret");
  writeFile(file, "two words");
  const warnings = (environment) => accessWarnings(readConfig([], environment)).join("\n");
  assert.match(warnings({ EASEL_TOKEN: " " }), /^EASEL_TOKEN is set but empty, so there is no login/);
  assert.match(warnings({ EASEL_PASSWORD_FILE: "" }), /^EASEL_PASSWORD_FILE is set but empty/);
  assert.match(warnings({ EASEL_PASSWORD: "", EASEL_TOKEN: "t" }), /^EASEL_PASSWORD .* only the token is taken/);
  assert.match(warnings({ EASEL_PASSWORD: "", EASEL_HOST: "0.0.0.0" }), /empty.*\nAnyone who can reach/);
  assert.deepEqual([warnings({}), warnings({ EASEL_PASSWORD: "", EASEL_PASSWORD_FILE: file })], ["", ""]);
  await using easel = await startEasel(folder.path, { env: { EASEL_PASSWORD: "" } });
  assert.match(easel.output(), /Warning: +EASEL_PASSWORD is set but empty/);
});

Deno.test(
  "a variable or an argument in a legacy code page is refused",
  { ignore: Deno.build.os === "windows" },
  async () => {
    // Only a shell can pass on bytes that are not UTF-8.
    const [easel, latin1] = ['"$0" run -A "$1"', String.raw`"$(printf 'caf\351')"`];
    const cases = [
      [`EASEL_PASSWORD=${latin1} ${easel} --version`, /^EASEL_PASSWORD is not UTF-8.*legacy code page/],
      [`${easel} generate ${latin1} --help`, /^Argument 2 is not UTF-8.*legacy code page/],
    ];
    for (const [line, reason] of cases) {
      const args = ["-c", line, Deno.execPath(), join(ROOT, "main.ts")];
      const { code, stderr } = await new Deno.Command("sh", { args }).output();
      assert.equal(code, 1);
      assert.match(new TextDecoder().decode(stderr), reason);
    }
  },
);
