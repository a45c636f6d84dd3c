import assert from "node:assert/strict";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { resolveSource } from "../../pipelines/models/source.ts";
import { tempFolder } from "./fixtures.ts";
import { filesOf, mockHub } from "./hub.ts";
import { exists, lacks, startEasel } from "./process.ts";

const onPath = (name) => Deno.env.get("PATH").split(delimiter).map((folder) => join(folder, name));
/** The headless shell is the same engine without the browser's own windows, which cost more than the pages do. */
const NAMES = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"];
export const CHROMIUM = [Deno.env.get("CHROMIUM"), ...NAMES.flatMap(onPath)].find(exists);
const SDXS = resolveSource("sdxs");

/** One for a file's tests. Each test has a context of its own, so they share no cookies, storage or cache. */
let browser;
Deno.test.afterAll(() => browser?.close());

export function browserTest(name, javaScriptEnabled, body, { ignore = false, ...pageOptions } = {}) {
  const options = { ignore: ignore || lacks(CHROMIUM), sanitizeOps: false, sanitizeResources: false };
  Deno.test(`JavaScript ${javaScriptEnabled ? "on" : "off"}: ${name}`, options, async () => {
    using folder = tempFolder();
    await using hub = mockHub({ [SDXS.repo]: { files: filesOf("sdxs"), commit: SDXS.revision } });
    // Preparing the starter again for each test would add minutes.
    await using easel = await startEasel(folder.path, { args: ["--hub", hub.url, "--cache-gb", "0"] });
    browser ??= await chromium.launch({ executablePath: CHROMIUM, args: ["--disable-gpu", "--disable-quic"] });
    // An endless animation would be painted on the CPU, beside the job that the test waits for.
    await using context = await browser.newContext({ javaScriptEnabled, reducedMotion: "reduce", ...pageOptions });
    const page = await context.newPage();
    page.setDefaultTimeout(60_000);
    const problems = [];
    page.on("pageerror", (error) => problems.push(error.message));
    page.on("console", (message) => /Content Security Policy/.test(message.text()) && problems.push(message.text()));
    page.on(
      "request",
      (request) => /^(data:|http:\/\/127\.0\.0\.1:)/.test(request.url()) || problems.push(request.url()),
    );
    await page.goto(easel.url);
    const generate = async (fields = {}) => {
      for (const [label, value] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(value);
      await page.getByRole("button", { name: "Generate" }).click();
    };
    await body({ page, generate, hub, easel, folder: folder.path });
    assert.deepEqual(problems, []);
  });
}
