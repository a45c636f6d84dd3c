import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { caseNamed, writeCase } from "../../support/checkpoints.ts";
import { tempFolder, until } from "../../support/fixtures.ts";
import { startEasel } from "../../support/process.ts";

Deno.test("a runner that is killed while it writes a network leaves nothing in the temporary folder", {
  ignore: Deno.build.os === "windows",
}, async () => {
  using folder = tempFolder();
  const [temporary, { request }] = [join(folder.path, "tmp"), caseNamed("sdxl")];
  Deno.mkdirSync(temporary);
  writeCase(join(folder.path, "models"), caseNamed("sdxl"));
  await using easel = await startEasel(folder.path, { args: ["--cache-gb", "0"], env: { TMPDIR: temporary } });
  const graphs = () => readdirSync(temporary).filter((name) => name.includes("-graph-"));
  const { id } = await easel.json("/txt2img", { ...request, platform: "cpu" });
  const pid = Number(await until(() => easel.output().match(/^Runner (\d+)/m)?.[1]));
  // It is held still while the folder is looked at.
  await until(() => {
    Deno.kill(pid, "SIGSTOP");
    return graphs().length > 0 || Deno.kill(pid, "SIGCONT");
  });
  Deno.kill(pid, "SIGKILL");
  await easel.picture(id);
  assert.deepEqual([(await easel.json(`/jobs/${id}`)).status, graphs()], ["done", []]);
});
