import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { Hono } from "hono";
import { readFields } from "../../routes/body.ts";
import { upload } from "../support/fixtures.ts";

const FORM = "application/x-www-form-urlencoded";
const app = new Hono().post("/", async (c) => c.json(await readFields(c)));
const latin1 = (text) => Buffer.from(text, "latin1");

async function read(body, type, query = "") {
  const reply = await app.request(`/${query}`, { method: "POST", body, headers: type && { "Content-Type": type } });
  return reply.ok ? await reply.json() : `${reply.status} ${await reply.text()}`;
}

function withFile(name, bytes) {
  const form = new FormData();
  form.append(name, new File([bytes], "file"));
  return form;
}

Deno.test("a legacy code page is named in every kind of body, and nothing of it is quoted", async () => {
  const refusals = [
    [await read(latin1('{\n"prompt": "café"}'), "application/json"), /^400 The body .*line 2/],
    [await read(latin1('{"prompt": "café"}'), "application/json; charset=utf-8"), /^400 The body/],
    [await read(latin1('{"prompt": "café"}'), "application/json; charset=unheard-of"), /^400 The body/],
    [await read(latin1("prompt=café"), FORM), /^400 The body/],
    [await read("steps=2&prompt=caf%E9", FORM), /^400 The field "prompt"/],
    [await read("", FORM, "?prompt=caf%e9"), /^400 The field "prompt"/],
    [await read(withFile("prompt", latin1("sea\r\nfog\r\ncafé"))), /^400 The field "prompt" .*line 3/],
  ];
  for (const [text, subject] of refusals) {
    assert.match(text, subject);
    assert.match(text, /legacy code page.*as UTF-8/);
    assert.doesNotMatch(text, /caf/);
  }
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
