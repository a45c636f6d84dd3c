import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { readConfig } from "../../config.ts";
import { difference, family, referencePicture, tempFolder, until, writeModel } from "../support/fixtures.ts";
import { COMMIT, filesOf, mockHub } from "../support/hub.ts";
import { exists, runEasel, startEasel } from "../support/process.ts";
import { LONG_JOB } from "../support/studio.ts";

Deno.test("a flag wins over its variable, which wins over the default", () => {
  const { host, port, models } = readConfig([], {});
  assert.deepEqual([host, port, models], ["127.0.0.1", 5000, resolve("models")]);
  const config = readConfig(["--", "--port=81"], {
    EASEL_PORT: "80",
    EASEL_HOST: " :: ",
    HF_ENDPOINT: "http://localhost:1/",
    HF_TOKEN: "t",
  });
  assert.deepEqual([config.port, config.host, config.hub], [81, "::", { url: "http://localhost:1", token: "t" }]);
});

Deno.test("a mistake on the command line gets its cause and the usage", async () => {
  for (
    const [args, reason] of [[["--prot", "1"], /--prot/], [["--port", "http"], /"http" as the port/], [
      ["paint"],
      /Unknown command/,
    ]]
  ) {
    const { code, stderr } = await runEasel(args);
    assert.equal(code, 2);
    assert.match(stderr, reason);
    assert.match(stderr, /deno task start/);
  }
});

Deno.test("pull shows revision, size and licence, then installs from the mirror with the token", async () => {
  await using hub = mockHub({ "me/toy": { files: filesOf("lcm"), token: "secret" } });
  using folder = tempFolder();
  const pull = (env) => runEasel(["pull", "me/toy", "--models", folder.path], { EASEL_HUB: hub.url, ...env });
  assert.match((await runEasel(["pull", "--hub", hub.url])).stdout, /sd-turbo +2.5 GB/);
  assert.deepEqual(hub.requests, []);
  const refused = await pull({});
  assert.deepEqual([refused.code, /EASEL_HUB_TOKEN/.test(refused.stderr)], [1, true]);
  const { code, stdout, stderr } = await pull({ EASEL_HUB_TOKEN: "secret" });
  assert.equal(code, 0);
  assert.match(stdout, new RegExp(`${COMMIT}\nSize: +\\d+ kB\nLicence: +openrail\nInstalled "toy"`));
  assert.match(stderr, /100 %/);
  assert.ok(exists(join(folder.path, "toy/unet/model.onnx")));
});

Deno.test("a second server is told that the data folder or the port is taken", async () => {
  using folder = tempFolder();
  await using first = await startEasel(folder.path);
  await assert.rejects(startEasel(folder.path), /Another Easel is using/);
  await assert.rejects(
    startEasel(join(folder.path, "other"), { args: ["--port", new URL(first.url).port] }),
    /is in use.*--port/,
  );
});

for (const signal of ["SIGINT", "SIGKILL"]) {
  Deno.test(`after ${signal} no job is lost and no runner is left`, { ignore: Deno.build.os !== "linux" }, async () => {
    using folder = tempFolder();
    writeModel(join(folder.path, "models/toy"));
    await using before = await startEasel(folder.path);
    const running = await before.json("/txt2img", { ...LONG_JOB, platform: "cpu" });
    const queued = await before.json("/txt2img", { ...family("diffusers-2022").request, platform: "cpu" });
    const stepping = (easel) => until(async () => (await easel.json(`/jobs/${running.id}`)).progress.step > 0);
    await stepping(before);
    const runner = before.output().match(/Runner (\d+)/)[1];
    await before.stop(signal);
    await until(
      () => Deno.readTextFile(`/proc/${runner}/stat`).then((stat) => / Z /.test(stat), () => true),
      "the runner to end",
    );

    await using after = await startEasel(folder.path);
    await stepping(after);
    assert.match((await after.json(`/jobs/${running.id}/cancel`, {})).notes[0], /Started again/);
    assert.ok(await difference(await after.picture(queued.id), referencePicture("diffusers-2022")) < 0.5);
  });
}
