import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { readConfig } from "../../config.ts";
import { toyFolder, ToyServer } from "../../tools/toy-server.ts";
import { tempFolder, until } from "../support/fixtures.ts";
import { COMMIT, filesOf, mockHub } from "../support/hub.ts";
import { exists, runEasel, startEasel } from "../support/process.ts";
import { LONG_JOB } from "../support/studio.ts";

const LINUX = { ignore: Deno.build.os !== "linux" };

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

Deno.test("a mistake on the command line gets its cause, and the way to the help", async () => {
  assert.match((await runEasel(["--version"])).stdout, /^Easel \d+\.\d+\.\d+\n$/);
  const mistakes = [
    [["--prot", "1"], /--prot/],
    [["--port", "http"], /"http" as the port/],
    [["--password=x"], /set EASEL_PASSWORD/],
    [["paint"], /Unknown command/],
  ];
  for (const [args, reason] of mistakes) {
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

Deno.test("SIGTERM lets the running job finish, and SIGINT leaves it for the next start", LINUX, async () => {
  using folder = toyFolder();
  await using first = new ToyServer(folder.path, ["--drain-seconds", "600"]);
  const [running, waiting] = [await first.submit(), await first.submit(LONG_JOB)];
  // Held still, so that the signal finds the job running.
  const runner = await until(() => first.runner());
  Deno.kill(runner, "SIGSTOP");
  const drained = first.stop("SIGTERM");
  await until(() => first.log.includes("Draining"));
  assert.equal((await first.job(running)).status, "running");
  Deno.kill(runner, "SIGCONT");
  await drained;
  assert.deepEqual([first.log.match(/Job \w+ \w+/g), first.children()], [[`Job ${running} done`], []]);

  await using second = new ToyServer(folder.path);
  await until(async () => (await second.job(waiting)).progress.step > 0);
  assert.deepEqual([(await second.job(running)).outputs.length, (await second.job(waiting)).notes], [1, []]);
  await second.stop("SIGINT");
  assert.deepEqual(second.children(), []);

  await using third = new ToyServer(folder.path);
  assert.match((await third.job(waiting)).notes[0], /Started again/);
});
