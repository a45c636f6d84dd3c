// Statuses and headers are those of RFC 9110, sections 13 and 14.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Hono } from "hono";
import sharp from "sharp";
import { versionOf } from "../../lib/file-stream.ts";
import { Base64File, streamJson } from "../../routes/api/streamed-json.ts";
import { tempFolder, writeFile } from "../support/fixtures.ts";
import { testStudio } from "../support/studio.ts";

const SIZE = 200_000;
const BYTES = new Uint8Array(SIZE).map((_, i) => i % 251);
const [EARLIER, WRITTEN] = ["Sun, 06 Nov 1994 08:49:36 GMT", "Sun, 06 Nov 1994 08:49:37 GMT"];

function withPicture(content = BYTES) {
  const studio = testStudio();
  const path = join(studio.data, "output/a.png");
  writeFile(path, content);
  const time = new Date(Date.parse(WRITTEN) + 400);
  Deno.utimeSync(path, time, time);
  return { ...studio, path, ask: (headers, method) => studio.request("/output/a.png", { headers, method }) };
}

const plain = (width, height, background) =>
  sharp({ create: { width, height, channels: 3, background } }).png().toBuffer();

Deno.test("a range gives its bytes, one outside the file 416, and one that makes no sense the whole", async () => {
  await using studio = withPicture();
  const ranges = [
    ["bytes=0-0", 0, 0],
    ["bytes=65530-131080", 65530, 131080],
    ["bytes=199990-", 199990, 199999],
    ["Bytes=5-99999999999999999999", 5, 199999],
    ["bytes=-10", 199990, 199999],
    ["bytes=-999999", 0, 199999],
  ];
  for (const [Range, first, last] of ranges) {
    const reply = await studio.ask({ Range });
    assert.deepEqual(
      [reply.status, reply.headers.get("Content-Range"), Number(reply.headers.get("Content-Length"))],
      [206, `bytes ${first}-${last}/${SIZE}`, last - first + 1],
    );
    assert.deepEqual(await reply.bytes(), BYTES.subarray(first, last + 1));
  }
  for (const Range of ["bytes=200000-", "bytes=-0"]) {
    const { status, headers } = await studio.ask({ Range });
    assert.deepEqual([status, headers.get("Content-Range"), headers.get("Cache-Control")], [
      416,
      `bytes */${SIZE}`,
      "no-store",
    ]);
  }
  for (const Range of ["bytes=9-3", "bytes=-", "lines=1-2", "bytes=0-1,5-6", "bytes=a-b"]) {
    const reply = await studio.ask({ Range });
    assert.deepEqual([reply.status, await reply.bytes()], [200, BYTES], Range);
  }
});

Deno.test("validators spare a download, and keep two versions of a file from being joined", async () => {
  await using studio = withPicture();
  const head = await studio.ask({ Range: "bytes=0-1" }, "HEAD");
  const described = ["Content-Length", "Last-Modified", "Accept-Ranges"].map((name) => head.headers.get(name));
  assert.deepEqual([head.status, await head.text(), ...described], [200, "", String(SIZE), WRITTEN, "bytes"]);
  const [tag, Range] = [head.headers.get("ETag"), "bytes=1-2"];
  const cases = [
    [{ "If-None-Match": `"other", W/${tag}` }, 304],
    [{ "If-None-Match": "*", Range }, 304],
    [{ "If-None-Match": '"other"', "If-Modified-Since": WRITTEN }, 200],
    [{ "If-Modified-Since": WRITTEN }, 304],
    [{ "If-Modified-Since": "Sunday, 06-Nov-94 08:49:37 GMT" }, 304],
    [{ "If-Modified-Since": "Sun Nov  6 08:49:37 1994" }, 304],
    [{ "If-Modified-Since": EARLIER }, 200],
    [{ "If-Modified-Since": "3000" }, 200],
    [{ "If-Match": tag, "If-Unmodified-Since": EARLIER }, 200],
    [{ "If-Match": `W/${tag}` }, 412],
    [{ "If-Unmodified-Since": EARLIER }, 412],
    [{ "If-Range": tag, Range }, 206],
    [{ "If-Range": WRITTEN, Range }, 206],
    [{ "If-Range": `W/${tag}`, Range }, 200],
    [{ "If-Range": EARLIER, Range: "bytes=999999-" }, 200],
  ];
  for (const [headers, status] of cases) {
    assert.equal((await studio.ask(headers)).status, status, JSON.stringify(headers));
  }
  const { headers } = await studio.ask({ "If-None-Match": tag });
  assert.deepEqual([headers.get("ETag"), /immutable/.test(headers.get("Cache-Control"))], [tag, true]);
  writeFile(studio.path, BYTES.toReversed());
  assert.equal((await studio.ask({ "If-Range": tag, Range })).status, 200);
});

Deno.test("a file is read only as its reader goes on, and a reply that is cut short fails", async () => {
  await using studio = withPicture(new Uint8Array(5e6));
  const [dropped, slow] = [(await studio.ask()).body.getReader(), (await studio.ask()).body.getReader()];
  await Promise.all([dropped.read(), slow.read()]);
  // The test fails if this leaves the file open.
  await dropped.cancel();
  Deno.truncateSync(studio.path, 1e6);
  await assert.rejects(async () => {
    while (!(await slow.read()).done);
  }, /cut short/);
});

Deno.test("a job's picture has ranges too, but the reply to a POST is whole", async () => {
  await using studio = testStudio();
  const headers = { "Accept": "image/png", "Range": "bytes=1-3" };
  const posted = await studio.post("/txt2img", { model: "toy", steps: 1, width: 64, height: 64 }, {
    ...headers,
    "If-None-Match": "*",
  });
  assert.deepEqual([posted.status, (await sharp(await posted.bytes()).metadata()).width], [200, 64]);
  const part = await studio.request(posted.headers.get("Location"), { headers });
  assert.deepEqual([part.status, await part.text()], [206, "PNG"]);
});

Deno.test("a thumbnail is made once, follows its picture, and is sent even if it cannot be kept", async () => {
  await using studio = withPicture(await plain(4000, 200, "red"));
  const folder = join(studio.data, "thumbnails");
  const widthAt = async (path) => (await sharp(await (await studio.request(path)).bytes()).metadata()).width;
  const [viewer, again, card] = await Promise.all(
    ["thumbnails", "thumbnails", "cards"].map((kind) => widthAt(`/${kind}/a.png`)),
  );
  assert.ok(viewer === again && viewer < 4000 && viewer > card && card === 400);
  assert.deepEqual(readdirSync(folder).sort(), ["a.viewer.webp", "a.webp"]);
  for (const [kind, file] of [["thumbnails", "a.viewer.webp"], ["cards", "a.webp"]]) {
    writeFile(join(folder, file), "kept");
    const reply = await studio.request(`/${kind}/a.png`);
    assert.equal(await reply.text(), "kept");
    const headers = { "If-None-Match": reply.headers.get("ETag") };
    assert.equal((await studio.request(`/${kind}/a.png`, { headers })).status, 304);
  }
  writeFile(studio.path, await plain(300, 200, "blue"));
  Deno.utimeSync(join(folder, "a.webp"), 1, 1);
  assert.equal(await widthAt("/cards/a.png"), 300);
  Deno.removeSync(folder, { recursive: true });
  writeFile(folder, "a file in the way");
  assert.equal(await widthAt("/cards/a.png"), 300);
});

Deno.test("files go into JSON as base64, at any length", async () => {
  using folder = tempFolder();
  const contents = [0, 1, 65536, 131073, SIZE].map((length) => BYTES.subarray(0, length));
  const images = await Promise.all(contents.map(async (bytes, index) => {
    writeFile(join(folder.path, `${index}`), bytes);
    return new Base64File(await versionOf(join(folder.path, `${index}`)));
  }));
  const reply = await new Hono().get("/", (c) => streamJson(c, { note: 'é "海"', images })).request("/");
  const body = Buffer.from(await reply.bytes());
  assert.equal(body.length, Number(reply.headers.get("Content-Length")));
  assert.deepEqual(JSON.parse(body), { note: 'é "海"', images: contents.map((bytes) => bytes.toBase64()) });
});
