import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { EaselError } from "../../lib/errors.ts";
import { decodeText, decodeUnicode } from "../../lib/text.ts";

const hex = (digits) => Buffer.from(digits, "hex");

Deno.test("Unicode text is read however it was saved", () => {
  // A replacement character that the text really holds is no fault.
  const text = "café 海 🌊 \uFFFD\nend";
  const saved = [text, `\uFEFF${text}`, text.replace("\n", "\r\n")];
  const utf16 = saved.map((form) => Buffer.from(form, "utf16le"));
  const all = [...saved.map((form) => Buffer.from(form)), ...utf16, ...utf16.map((form) => Buffer.from(form).swap16())];
  for (const bytes of all) assert.equal(decodeUnicode(bytes, "a.txt"), text);
  assert.equal(decodeUnicode(new Uint8Array(), "a.txt"), "");
});

Deno.test("text in a legacy code page is named as such, with its line", () => {
  // From Python's codecs: "café" in cp1252 and mac_roman, "море" in cp1251, "海辺" in shift_jis and "海边" in gbk.
  for (const word of ["636166e9", "6361668e", "eceef0e5", "8a4395d3", "baa3b1df"]) {
    assert.throws(
      () => decodeUnicode(Buffer.concat([Buffer.from("sea\r\n"), hex(word)]), "a.txt"),
      (error) => error instanceof EaselError && /^a\.txt .*legacy code page.*line 2 .*as UTF-8$/.test(error.message),
    );
  }
  assert.throws(() => decodeUnicode(hex("636166e9"), "It", { secret: true }), ({ message }) => !/caf/.test(message));
  assert.throws(() => decodeUnicode(Buffer.from("海辺").subarray(0, 5), "a.txt"), /a.txt is cut off/);
  assert.throws(() => decodeUnicode(hex("fffe610062"), "a.txt"), /UTF-16 that is cut off/);
  assert.throws(() => decodeUnicode(hex("fffe000061000000"), "a.txt"), /UTF-32/);
  assert.equal(decodeText(hex("636166e9")), "caf\uFFFD");
});
