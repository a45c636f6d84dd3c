// Tries any executable of Easel as a new user would: deno task smoke EXECUTABLE
// It runs in an empty folder, with an empty home and only the system's programs on the PATH.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { EaselError } from "../../lib/errors.ts";
import { userFolder } from "../../lib/user-folders.ts";
import { CHECKOUT, givenPath, runScript, scratchFolder, systemProgram } from "./script.ts";

/** Formats that are decoded in a worker, each by a package that is loaded late. With their widths. */
const UPLOADS = { "24-bit.bmp": 27, "plain.heic": 27, "turned-alpha.avif": 18 };
const QUICK = { prompt: "sea", steps: "2", width: "64", height: "64", platform: "cpu" };
const PATIENCE_MS = 600_000;
/** Preparing is slow, and on Linux the tests cover it. Elsewhere it meets other rules for open files. */
const PREPARES = Deno.build.os !== "linux";

type Fields = Record<string, string | Blob>;
type Start = (...args: string[]) => Deno.ChildProcess;

function formOf(fields: Fields): FormData {
  const form = new FormData();
  for (const [name, value] of Object.entries(fields)) form.set(name, value);
  return form;
}

async function widthOf(png: Uint8Array): Promise<number> {
  const picture = sharp(png);
  assert.ok((await picture.stats()).entropy > 1, "The picture is blank");
  return (await picture.metadata()).width;
}

async function printedBy(child: Deno.ChildProcess): Promise<string> {
  const [text, { code }] = await Promise.all([new Response(child.stdout).text(), child.status]);
  assert.equal(code, 0, text);
  return text;
}

async function addressOf(server: Deno.ChildProcess): Promise<string> {
  let output = "";
  for await (const bytes of server.stdout.values({ preventCancel: true })) {
    const address = (output += new TextDecoder().decode(bytes)).match(/Easel is at (\S+)\r?\n/)?.[1];
    if (address) return address;
  }
  throw new EaselError(`The server ended:\n${output}`);
}

async function check(what: string, body: () => Promise<void>): Promise<void> {
  await body();
  console.log(`ok  ${what}`);
}

/** On Windows, ending easel.cmd alone would leave the server running, with its database open. */
async function endTree({ pid }: Deno.ChildProcess): Promise<void> {
  if (Deno.build.os !== "windows") return;
  await new Deno.Command(systemProgram("taskkill"), { args: ["/pid", String(pid), "/t", "/f"] }).output();
}

async function tryServer(start: Start): Promise<void> {
  await using server = start("start", "--port", "0");
  await using _tree = { [Symbol.asyncDispose]: () => endTree(server) };
  const address = await addressOf(server);
  server.stdout.pipeTo(new WritableStream()).catch(() => {});
  const request = async (path: string, Accept: string, body?: FormData): Promise<Response> => {
    const response = await fetch(new URL(path, address), { method: body ? "POST" : "GET", headers: { Accept }, body });
    if (!response.ok) throw new EaselError(`${path} gave ${response.status}: ${await response.text()}`);
    return response;
  };
  const pictureFrom = async (path: string, fields: Fields): Promise<Uint8Array> =>
    (await request(path, "image/png", formOf(fields))).bytes();

  await check("the server is ready, and serves the page with its files", async () => {
    await (await request("/readyz", "*/*")).text();
    const files = new Set((await (await request("/", "text/html")).text()).match(/\/static\/[\w/.-]+/g));
    assert.ok([...files].some((path) => path.endsWith("htmx.js")));
    for (const path of files) assert.ok((await (await request(path, "*/*")).bytes()).length, path);
  });
  await check("it draws a labelled grid", async () => {
    assert.ok(await widthOf(await pictureFrom("/txt2img", { ...QUICK, across: "seed", acrossValues: "1, 2" })) > 128);
  });
  if (PREPARES) {
    await check("it runs the model as it prepared it", async () => {
      const response = await request("/txt2img", "image/png", formOf(QUICK));
      await response.bytes();
      const { notes } = await (await request(response.headers.get("Location") ?? "", "application/json")).json();
      assert.deepEqual(notes, []);
    });
  }
  for (const [name, width] of Object.entries(UPLOADS)) {
    await check(`it upscales ${name}`, async () => {
      const source = new Blob([await Deno.readFile(join(CHECKOUT, "tests/fixtures/reference/uploads", name))]);
      assert.equal(await widthOf(await pictureFrom("/upscale", { source, platform: "cpu" })), 4 * width);
    });
  }
  // Windows has no such signal.
  if (Deno.build.os === "windows") return;
  await check("it stops cleanly on SIGTERM", async () => {
    server.kill("SIGTERM");
    assert.equal((await server.status).code, 0);
  });
}

await runScript(async () => {
  if (Deno.args.length !== 1) throw new EaselError("Usage: deno task smoke EXECUTABLE");
  await using home = await scratchFolder();
  await using work = await scratchFolder();
  const system = Deno.env.get("SystemRoot");
  const env: Record<string, string> = {
    ...system ? { SystemRoot: system, PATH: join(system, "System32"), TEMP: home.path } : { PATH: "/usr/bin:/bin" },
    ...Object.fromEntries(["HOME", "USERPROFILE", "LOCALAPPDATA"].map((name) => [name, home.path])),
    EASEL_CACHE_GB: PREPARES ? "1" : "0",
    // Nothing listens there, so whatever needs the network fails.
    HTTPS_PROXY: "http://127.0.0.1:9",
  };
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const start: Start = (...args) =>
    new Deno.Command(givenPath(Deno.args[0]), {
      args,
      env,
      signal,
      clearEnv: true,
      cwd: work.path,
      stdin: "null",
      stdout: "piped",
    }).spawn();

  await check("it is Easel", async () => assert.match(await printedBy(start("--help")), /^Easel/));
  await check("its doctor finds no fault", async () => {
    console.log((await printedBy(start("doctor", "--port", "0"))).trim().replace(/^/gm, "    "));
  });
  await check("it writes a picture to the working folder", async () => {
    const flags = Object.entries(QUICK).map(([name, value]) => `--${name}=${value}`);
    await printedBy(start("generate", ...flags, "--quiet", "-o", "a b.png"));
    assert.equal(await widthOf(await Deno.readFile(join(work.path, "a b.png"))), 64);
  });
  await tryServer(start);
  await check("its data is in the user's folder", async () => {
    assert.ok(existsSync(join(userFolder(env), "data", "easel.db")));
    assert.deepEqual(await Array.fromAsync(Deno.readDir(work.path), ({ name }) => name), ["a b.png"]);
  });
});
