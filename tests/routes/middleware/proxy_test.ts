import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { chromium } from "playwright-core";
import { CHROMIUM } from "../../support/browser.ts";
import { referencePicture } from "../../support/fixtures.ts";
import { NGINX, startNginx } from "../../support/nginx.ts";
import { lacks } from "../../support/process.ts";
import { LONG_JOB, testStudio, unescaped } from "../../support/studio.ts";

const password = "open sesame";
const SMALL = { model: "toy", prompt: "see /output/a.png", steps: 2, width: 64, height: 64 };
const ADDRESSES = /\s(href|src|action|formaction|hx-get|hx-post|hx-sse:connect)="([^"#][^"]*)"/g;
const NEEDS_NGINX = { ignore: lacks(NGINX), sanitizeOps: false, sanitizeResources: false };

function served() {
  const studio = testStudio({ base: "/easel", password });
  const server = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    (request, { remoteAddr }) => studio.request(request, undefined, remoteAddr.hostname),
  );
  return {
    url: `http://127.0.0.1:${server.addr.port}`,
    [Symbol.asyncDispose]: () => studio[Symbol.asyncDispose]().then(() => server.shutdown()),
  };
}

/** A browser without scripts, which fails when anything leads out of `root`. */
function visitor(root) {
  const cookies = new Map();
  return async function visit(address, { headers, ...init } = {}) {
    const url = new URL(address, root).href;
    assert.ok(url.startsWith(`${root}/`), url);
    const Cookie = [...cookies.values()].join("; ");
    headers = { Accept: "text/html", Origin: new URL(root).origin, Cookie, ...headers };
    const response = await fetch(url, { redirect: "manual", method: init.body ? "POST" : "GET", headers, ...init });
    for (const cookie of response.headers.getSetCookie()) {
      assert.match(cookie, /; Path=\/easel;/);
      cookies.set(cookie.split("=")[0], cookie.split(";")[0]);
    }
    const text = await response.text();
    if ([302, 303].includes(response.status)) return visit(response.headers.get("Location"));
    return { url, text, status: response.status, headers: response.headers };
  };
}

/** Follows one address of each shape, and gives those shapes. */
async function crawl(visit, root, pages) {
  const shapes = new Set();
  for (const page of pages) {
    for (const [, attribute, value] of page.text.matchAll(ADDRESSES)) {
      if (/^(https:|data:|http:\/\/127.0.0.1:9\/)/.test(value)) continue;
      const url = new URL(unescaped(value), page.url);
      assert.ok(url.href.startsWith(`${root}/`), `${page.url} has ${attribute}="${value}"`);
      const shape = `${url.pathname.replace(/\w*[\da-f]{32}\w*/, "ID")}?${[...new Set(url.searchParams.keys())]}`;
      if (/action|post|sse/.test(attribute) || shapes.has(shape)) continue;
      shapes.add(shape);
      const next = await visit(url, { headers: attribute === "hx-get" ? { "HX-Request": "true" } : {} });
      assert.equal(next.status, 200, url.href);
      if (next.headers.get("Content-Type").startsWith("text/html")) pages.push(next);
    }
  }
  return shapes;
}

Deno.test("behind nginx every link, redirect and picture stays under the sub-path", NEEDS_NGINX, async () => {
  await using easel = served();
  for (const strips of [false, true]) {
    await using nginx = await startNginx(easel.url, { strips });
    const [root, visit] = [nginx.url, visitor(nginx.url)];
    const post = (path, fields, headers) => visit(root + path, { body: new URLSearchParams(fields), headers });
    const login = await visit(`${root}/gallery`);
    assert.match(login.text, /name="next" value="\/gallery"/);
    assert.equal((await post("/login", { password, next: "/" })).url, `${root}/txt2img`);

    const job = await post("/txt2img", SMALL);
    const { headers } = await visit(job.url, { headers: { Accept: "image/png" } });
    const [, picture] = headers.get("Link").match(/^<\/easel\/output\/(.*?)>/);
    assert.equal(new URL(headers.get("Location"), root).href, job.url);
    const done = await visit(job.url);
    assert.ok(done.text.includes(`${root}/txt2img -o`) && done.text.includes(`>${SMALL.prompt}<`));
    const marked = await visit(`${job.url}/favourite`, {
      method: "POST",
      headers: { Referer: `${root}/gallery?q=see` },
    });
    assert.equal(marked.url, `${root}/gallery?q=see`);

    const { text } = await post("/v1/images/generations", { ...SMALL, width: "", height: "", size: "64x64" });
    assert.equal((await visit(JSON.parse(text).data[0].url)).headers.get("Content-Type"), "image/png");
    assert.deepEqual(JSON.parse((await visit(`${root}/openapi.json`)).text).servers, [{ url: "/easel" }]);

    const long = await post("/txt2img", { ...SMALL, ...LONG_JOB });
    const pages = [login, long, done, await visit(`${root}/`), await visit(`${root}/nowhere`)];
    pages.push(await post("/inpaint/pictures", { source: picture, operation: "invert" }));
    pages.push(await post("/settings", {}), await post("/txt2img/settings", {}, { "HX-Request": "true" }));
    const shapes = await crawl(visit, root, pages);
    for (const shape of ["/docs?", "/models?", "/cards/ID.png?", "/output/ID.png?", "/progress?job"]) {
      assert.ok(shapes.has(`/easel${shape}`), shape);
    }
    await visit(`${long.url}/cancel`, { method: "POST" });
  }
});

Deno.test("behind nginx a browser logs in, sees a job's steps as they happen, and edits a picture", {
  ...NEEDS_NGINX,
  ignore: lacks(NGINX) || lacks(CHROMIUM),
}, async () => {
  await using easel = served();
  await using nginx = await startNginx(easel.url);
  await using browser = await chromium.launch({ executablePath: CHROMIUM, args: ["--disable-gpu"] });
  const page = await browser.newPage();
  await page.goto(`${nginx.url}/txt2img?${new URLSearchParams({ ...SMALL, ...LONG_JOB })}`);
  const problems = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("response", (response) => response.status() < 400 || problems.push(response.url()));
  await page.getByLabel("Password").fill(password);
  await page.getByRole("button", { name: "Log in" }).click();
  await page.getByRole("button", { name: "Generate" }).click();
  // The job cannot end before this, so a proxy that held its events back would fail here.
  await page.locator("#viewer img.preview").waitFor();
  await page.locator("#viewer").getByRole("button", { name: "Cancel" }).click();
  await page.locator("#viewer [data-status=cancelled]").waitFor();

  await page.getByRole("link", { name: "Inpaint", exact: true }).click();
  const file = { name: "a.png", mimeType: "image/png", buffer: Buffer.from(referencePicture("diffusers-2022")) };
  await page.waitForLoadState();
  await page.locator("#source").setInputFiles(file);
  await page.locator("#stage canvas").waitFor();
  // The canvas comes back only once the editor's script has fetched the mask.
  await page.locator("#mask").setInputFiles(file);
  await page.locator('#mask-name[value^="upload_"]').waitFor({ state: "attached" });
  await page.locator("#stage canvas").waitFor();
  assert.deepEqual(problems, []);
});
