import assert from "node:assert/strict";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { resolveSource } from "../../pipelines/models/source.ts";
import { tempFolder } from "./fixtures.ts";
import { filesOf, mockHub } from "./hub.ts";
import { exists, lacks, startEasel } from "./process.ts";

const onPath = (name) => Deno.env.get("PATH").split(delimiter).map((folder) => join(folder, name));
const CHROMIUM = [Deno.env.get("CHROMIUM"), ...["chromium", "chromium-browser", "google-chrome"].flatMap(onPath)].find(
  exists,
);
const SDXS = resolveSource("sdxs");

export function browserTest(name, javaScriptEnabled, body, { ignore = false, ...pageOptions } = {}) {
  const options = { ignore: ignore || lacks(CHROMIUM), sanitizeOps: false, sanitizeResources: false };
  Deno.test(`JavaScript ${javaScriptEnabled ? "on" : "off"}: ${name}`, options, async () => {
    using folder = tempFolder();
    await using hub = mockHub({ [SDXS.repo]: { files: filesOf("sdxs"), commit: SDXS.revision } });
    // Preparing the starter again for each test would add minutes.
    await using easel = await startEasel(folder.path, { args: ["--hub", hub.url, "--cache-gb", "0"] });
    await using browser = await chromium.launch({
      executablePath: CHROMIUM,
      args: ["--disable-gpu", "--disable-quic"],
    });
    const page = await browser.newPage({ javaScriptEnabled, ...pageOptions });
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
