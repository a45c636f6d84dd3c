import assert from "node:assert/strict";
import { join } from "node:path";
import { memoryFinding } from "../../commands/doctor.ts";
import { logFor } from "../../commands/log.ts";
import { readConfig } from "../../config.ts";
import { JobStore } from "../../studio/jobs/store.ts";
import { tempFolder, until, writeFile, writeModel } from "../support/fixtures.ts";
import { runEasel, startEasel } from "../support/process.ts";
import { LONG_JOB } from "../support/studio.ts";

const ON_UNIX = { ignore: Deno.build.os === "windows" };

async function draining(folder, args = []) {
  writeModel(join(folder, "models", "toy"));
  const easel = await startEasel(folder, { args: ["--cache-gb", "0", ...args] });
  const submit = () => easel.json("/txt2img", { model: "toy", prompt: "sea", ...LONG_JOB });
  const [running, queued] = [await submit(), await submit()];
  await until(async () => (await easel.json(`/jobs/${running.id}`)).status === "running");
  const ended = easel.stop("SIGTERM");
  await until(async () => (await easel.json("/readyz")).status === "draining");
  return { ...easel, running, queued, ended };
}

Deno.test("SIGTERM waits for the running job, answers its caller, and starts no other", ON_UNIX, async () => {
  using folder = tempFolder();
  await using easel = await draining(folder.path, ["--log-format", "json", "--drain-seconds", "600"]);
  const events = await fetch(`${easel.url}/jobs/${easel.running.id}/events`);
  assert.equal((await easel.json(`/jobs/${easel.queued.id}`)).status, "queued");
  await easel.json(`/jobs/${easel.running.id}/cancel`, {});
  assert.match(await events.text(), /"status":"cancelled".*event: end/s);
  assert.equal((await easel.ended).code, 0);
  const store = new JobStore(join(folder.path, "data", "easel.db"));
  const { status, startedAt } = store.get(easel.queued.id);
  store.close();
  assert.deepEqual([status, startedAt], ["queued", null]);
  const entries = easel.output().trim().split("\n").map((line) => JSON.parse(line));
  assert.ok(entries.some(({ route, status }) => route === "/txt2img" && status === 202));
});

Deno.test("a second signal ends the drain", ON_UNIX, async () => {
  using folder = tempFolder();
  await using easel = await draining(folder.path, ["--drain-seconds", "600", "--public-url", "https://art.example"]);
  assert.equal((await easel.stop("SIGTERM")).code, 0);
  assert.doesNotMatch(easel.output(), /done after/);
  assert.match(easel.output(), /Anyone who can reach https:\/\/art.example.*EASEL_PASSWORD/);
});

Deno.test("a log entry is one line, whatever it quotes, and holds no secret", () => {
  const forged = "sea\nJob 1 done\r\u2028\u001b[2J\u0085";
  const [EASEL_PASSWORD, EASEL_DATABASE] = ['say "friend"', "postgres://easel:speak-and-enter@localhost/easel"];
  const [text, json] = ["text", "json"].map((EASEL_LOG_FORMAT) => {
    const lines = [];
    const log = logFor(
      readConfig([], { EASEL_LOG_FORMAT, EASEL_PASSWORD, EASEL_DATABASE }),
      (line) => lines.push(line),
    );
    log(`${forged} ${EASEL_PASSWORD}`, { database: EASEL_DATABASE });
    assert.match(lines.join("\n"), /^[ -~]+$/);
    return lines[0];
  });
  assert.equal(text, String.raw`sea\nJob 1 done\u000d\u2028\u001b[2J\u0085 [hidden]`);
  const { message, database } = JSON.parse(json);
  assert.deepEqual([message, database], [`${forged} [hidden]`, "postgres://easel:[hidden]@localhost/easel"]);
});

Deno.test("doctor gives each problem its remedy, and fails only for a fault", async () => {
  using folder = tempFolder();
  const [models, data] = ["models", "data"].map((name) => join(folder.path, name));
  writeFile(join(models, "packed.zip"), "zip");
  const well = await runEasel(["doctor", "--models", models, "--data", data]);
  assert.equal(well.code, 0, well.stdout);
  assert.match(well.stdout, /ok +CPU works.*ok +starter.*warning +packed.*unpack it/s);

  writeFile(data, "a file");
  // It takes connections and drops them, as no PostgreSQL would.
  using listener = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  const dropped = listener.accept().then((connection) => connection.close());
  const database = `postgres://easel:speak-and-enter@127.0.0.1:${listener.addr.port}/easel`;
  const ill = await runEasel(["doctor", "--models", models, "--data", data, "--database", database]);
  await dropped;
  assert.equal(ill.code, 1);
  assert.match(ill.stdout, /FAULT +Cannot write.*--data.*FAULT +Cannot use the database.*--database/s);
  assert.doesNotMatch(ill.stdout + ill.stderr, /speak-and-enter/);

  const model = { id: "large", family: "SD 1.x", folder: { bytes: 2.1e9 }, precision: "fp16" };
  assert.deepEqual([4e9, 16e9].map((memory) => memoryFinding(model, memory)[0]), ["warning", "ok"]);
});
