import assert from "node:assert/strict";
import { infotext } from "../../../pipelines/image/infotext.ts";
import { numberField, schemaOf, settingsOf, SHARE } from "../../../pipelines/request/field.ts";
import { INPAINT_DEFAULTS, inpaintSettings } from "../../../pipelines/request/inpainting/fields.ts";
import { SAMPLING_OPTIONS } from "../../../pipelines/request/sampling/fields.ts";
import { loaded, only } from "../../support/imports.ts";

Deno.test("one declaration has a new field checked, and written after those that are put first", () => {
  const group = { ...SAMPLING_OPTIONS, grain: numberField(SHARE, "Grain", "How rough", { key: "Film grain" }) };
  const schema = schemaOf(group).partial();
  assert.match(schema.safeParse({ grain: 2 }).error.issues[0].message, /from 0 to 1/);
  const params = schema.parse({ grain: "0,5", speed: "exact", vae: "salt", clipSkip: 1 });
  const settings = settingsOf(group, params, { Size: "8x8", clipSkip: undefined });
  assert.deepEqual(Object.entries(settings), [["Size", "8x8"], ["VAE", "salt"], ["Film grain", 0.5]]);
});

Deno.test("inpainting's settings are read by the keys that they are written with", () => {
  const text = (more) => infotext("", "", inpaintSettings({ ...INPAINT_DEFAULTS, ...more }));
  const usual = "Denoising strength: 1, Mask filter: none, Noise source: histogram, Fill color: #ffffff";
  const parameters = text({ onlyMasked: true, left: 8 });
  assert.equal(text({}), usual);
  assert.equal(parameters, `${usual}, Inpaint area: Only masked, Outpaint: left 8 right 0 top 0 bottom 0`);
  assert.deepEqual(
    only(loaded({ parameters }, "inpaint"), "strength", "noise", "onlyMasked", "left"),
    ["1", "histogram", "true", "8"],
  );
});
