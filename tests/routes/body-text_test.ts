import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Hono } from "hono";
import { readFields } from "../../routes/body.ts";
import { upload } from "../support/fixtures.ts";
import { testStudio } from "../support/studio.ts";

const FORM = "application/x-www-form-urlencoded";
const app = new Hono().post("/", async (c) => c.json(await readFields(c)));
const latin1 = (text) => Buffer.from(text, "latin1");

async function read(body, type) {
  const reply = await app.request("/", { method: "POST", body, headers: type && { "Content-Type": type } });
  return reply.ok ? await reply.json() : `${reply.status} ${await reply.text()}`;
}

function withFile(name, bytes) {
  const form = new FormData();
  form.append(name, new File([bytes], "file"));
  return form;
}

Deno.test("a legacy code page is named in every kind of body, with its field and none of its text", async () => {
  await using studio = testStudio();
  const post = (path, body, type) =>
    studio.request(path, { method: "POST", body, headers: type && { "Content-Type": type } });
  const json = latin1('{"steps": 2, "prompt": "café"}');
  const cases = [
    ["prompt", "/txt2img", json, "application/json"],
    ["prompt", "/txt2img", json, "application/json; charset=utf-8"],
    ["prompt", "/txt2img", json, "application/json; charset=unheard-of"],
    ["model", "/txt2img", latin1("steps=2&model=café"), FORM],
    ["name", "/models/lookup", "name=caf%E9", FORM],
    ["prompt", "/txt2img?prompt=caf%e9", "", FORM],
    ["prompt", "/img2img", withFile("prompt", latin1("sea\r\nfog\r\ncafé"))],
  ];
  for (const [field, ...request] of cases) {
    const reply = await post(...request);
    const { error, fields } = await reply.json();
    assert.deepEqual([reply.status, Object.keys(fields)], [422, [field]]);
    assert.match(error, /legacy code page.*as UTF-8/);
    assert.doesNotMatch(error, /caf/);
  }
  const { error } = await (await post("/v1/images/generations", json, "application/json")).json();
  assert.deepEqual([error.param, /legacy code page/.test(error.message)], ["prompt", true]);
  // In Shift JIS, the second byte of "表" is a backslash, and so the JSON cannot even be parsed.
  const broken = await post("/txt2img", latin1('{\n"prompt": "\x95\x5c"}'), "application/json");
  assert.equal(broken.status, 400);
  assert.match((await broken.json()).error, /^The body .*legacy code page.*line 2/);
});

Deno.test("a declared charset is read, and UTF-8 stays UTF-8 whatever is declared", async () => {
  const cases = [
    [latin1('{"prompt": "café"}'), "application/json; charset=ISO-8859-1", "café"],
    ["prompt=caf%E9+%2B%26", `${FORM}; charset="windows-1252"`, "café +&"],
    // Python's quote("海辺", encoding="shift_jis").
    ["prompt=%8AC%95%D3", `${FORM};charset=Shift_JIS`, "海辺"],
    ["prompt=caf%C3%A9", `${FORM}; charset=ISO-8859-1`, "café"],
    ["prompt=100% é %EF%BF%BD=", FORM, "100% é \uFFFD="],
    [Buffer.from('\uFEFF{"prompt": "café"}', "utf16le"), "text/plain", "café"],
  ];
  for (const [body, type, prompt] of cases) assert.deepEqual(await read(body, type), { prompt });
});

Deno.test("a picture in the wrong place is not taken for text in a code page", async () => {
  const png = upload("plain.png");
  assert.match(await read(png, "image/png"), /^415/);
  assert.deepEqual(Object.keys(await read(withFile("image", png))), ["image"]);
});
