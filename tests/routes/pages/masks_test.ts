import assert from "node:assert/strict";
import {
  BLACK,
  CLEAR,
  inSquare,
  RED,
  SOURCE,
  SQUARE,
  square,
  twoStrokes,
  WHITE,
  withAlpha,
  withHole,
  withStrays,
} from "../../support/masks.ts";
import { changes, decoded, drawn, pattern, pixel } from "../../support/pictures.ts";
import { testStudio, unescaped } from "../../support/studio.ts";

const GREEN = [0, 255, 0];
/** Fills what is marked with green, without diffusing. */
const FILL = { model: "toy", strength: 0, noise: "fill-mask", fillColor: "lime" };
const overlay = await drawn(64, 64, () => GREEN).encode();
const MASKS = {
  "a hole": withHole(SOURCE),
  "red strokes": square(RED, CLEAR),
  "stray transparency": withStrays(square(WHITE, BLACK)),
};

async function outcome(studio, id) {
  const { outputs, notes, error, params } = await studio.finished(id);
  assert.equal(error, null);
  return { picture: await decoded(await studio.picture(outputs[0])), notes: notes.join("\n"), params };
}

async function onTab(studio, tab, fields) {
  const reply = await (await studio.send(`/${tab}`, fields)).json();
  assert.ok(reply.id, JSON.stringify(reply));
  return outcome(studio, reply.id);
}

async function ofBase64(reply, pictureOf) {
  const body = await reply.json();
  assert.equal(reply.status, 200, JSON.stringify(body));
  return { picture: await decoded(Uint8Array.fromBase64(pictureOf(body))), notes: body.warnings.join("\n") };
}

const ROUTES = {
  inpaint: (studio, files, more) => onTab(studio, "inpaint", { ...FILL, ...files, ...more }),
  blend: (studio, files) => onTab(studio, "blend", { overlay, ...files }),
  async "onnx-web"(studio, files, more) {
    const reply = await studio.send(`/api/inpaint?${new URLSearchParams({ model: "toy", steps: 1, ...more })}`, files);
    const body = await reply.json();
    assert.equal(reply.status, 200, JSON.stringify(body));
    const { id } = await studio.core.queue.get(body.output.match(/[0-9a-f]{32}/)[0]);
    return outcome(studio, id);
  },
  async automatic1111(studio, { source, mask }, more) {
    const body = {
      init_images: [source.toBase64()],
      mask: mask?.toBase64(),
      mask_blur: 0,
      steps: 1,
      denoising_strength: 1,
      override_settings: { sd_model_checkpoint: "toy" },
      ...more,
    };
    return ofBase64(await studio.json("/sdapi/v1/img2img", body), ({ images }) => images[0]);
  },
  async openai(studio, { source, ...mask }) {
    const fields = { image: source, ...mask, prompt: "sea", model: "toy", steps: 1, response_format: "b64_json" };
    return ofBase64(await studio.send("/v1/images/edits", fields), ({ data }) => data[0].b64_json);
  },
};

async function edit(studio, route, source, mask, more) {
  return ROUTES[route](studio, { source: await source.encode(), ...(mask && { mask: await mask.encode() }) }, more);
}

Deno.test("masks as people make them", async (t) => {
  await using studio = testStudio();
  const changed = async (route, mask, more) => changes(SOURCE, (await edit(studio, route, SOURCE, mask, more)).picture);

  await t.step("each changes its square on every route, and the job says how it was read", async () => {
    for (const route of Object.keys(ROUTES)) {
      for (const [name, mask] of Object.entries(MASKS)) {
        const { picture, notes } = await edit(studio, route, SOURCE, mask);
        assert.deepEqual(changes(SOURCE, picture), SQUARE, `${name} on ${route}`);
        // A hole is what OpenAI's API asks for.
        assert.equal(/marks what changes/.test(notes), route !== "openai" || name !== "a hole", `${name} on ${route}`);
      }
      assert.deepEqual(await changed(route, square(WHITE, BLACK)), SQUARE, route);
    }
    assert.doesNotMatch((await edit(studio, "inpaint", SOURCE, square(WHITE, BLACK))).notes, /mask/);
  });

  await t.step("a source's hole is filled, and its soft edge leaves no translucent ring", async () => {
    const soft = withAlpha(SOURCE, (x, y) => inSquare(x, y) ? (x < 36 ? 128 : 0) : 255);
    for (const route of ["inpaint", "blend", "onnx-web", "openai"]) {
      const { picture, notes } = await edit(studio, route, soft);
      assert.deepEqual(changes(SOURCE, picture), SQUARE, route);
      assert.deepEqual([pixel(picture, 33, 40)[3], pixel(picture, 40, 40)[3]], [255, 255], route);
      if (route !== "openai") assert.match(notes, /source's erased part/, route);
    }
    const untouchedCanvas = square(CLEAR, CLEAR);
    assert.deepEqual(changes(SOURCE, (await edit(studio, "onnx-web", soft, untouchedCanvas)).picture), SQUARE);
  });

  await t.step("a source's hole is painted beside a rectangle or a border, and a mask overrules it", async () => {
    const alphaIn = async (mask, more, x) =>
      pixel((await edit(studio, "inpaint", withHole(SOURCE), mask, more)).picture, x, 40)[3];
    assert.equal(await alphaIn(undefined, { rectangle: "0 0 8 8" }, 40), 255);
    assert.equal(await alphaIn(undefined, { left: 32 }, 72), 255);
    assert.equal(await alphaIn(square(BLACK, BLACK), { left: 32 }, 72), 0);
    assert.match((await edit(studio, "automatic1111", withHole(SOURCE))).notes, /clear part was read as white/);
  });

  await t.step("each protocol's own convention holds", async () => {
    const outside = 64 * 64 - SQUARE.count;
    assert.equal((await changed("automatic1111", square(CLEAR, BLACK))).count, outside);
    assert.deepEqual(await changed("automatic1111", square(BLACK, CLEAR)), SQUARE);
    assert.deepEqual(await changed("automatic1111", withHole(SOURCE), { inpainting_mask_invert: 1 }), SQUARE);
    for (const colour of [BLACK, WHITE, RED]) assert.deepEqual(await changed("openai", square(CLEAR, colour)), SQUARE);
    const keptSubject = await edit(studio, "openai", SOURCE, square(WHITE, CLEAR));
    assert.equal(changes(SOURCE, keptSubject.picture).count, outside);
    assert.match(keptSubject.notes, /mostly clear/);

    const shade = await edit(studio, "onnx-web", SOURCE, square([100, 100, 100], CLEAR));
    assert.deepEqual(pixel(await studio.core.pictures.read(shade.params.mask), 40, 40), [100, 100, 100, 255]);
    assert.doesNotMatch(shade.notes, /mask/);
  });

  await t.step("a protocol that reads a mask otherwise says so, and loses no strokes", async () => {
    const sky = (colour) => drawn(64, 64, (_, y) => y < 36 ? colour : CLEAR);
    assert.equal((await changed("openai", sky(RED))).bottom, 35);
    for (const mask of [sky(WHITE), sky([128, 128, 128]), square(CLEAR, WHITE)]) {
      assert.match((await edit(studio, "openai", SOURCE, mask)).notes, /clear part is repainted/);
    }
    assert.doesNotMatch((await edit(studio, "openai", SOURCE, square(CLEAR, BLACK))).notes, /mask/);
    const overlapping = twoStrokes([...RED, 102], [...RED, 163]);
    for (const mask of [square([...WHITE, 127], CLEAR), overlapping, twoStrokes(BLACK, WHITE)]) {
      assert.deepEqual(await changed("automatic1111", mask), SQUARE);
    }
    const corrected = await edit(studio, "onnx-web", SOURCE, twoStrokes(BLACK, WHITE));
    assert.equal(changes(SOURCE, corrected.picture).left, 44);
    assert.match(corrected.notes, /black ones are kept/);
  });

  await t.step("the editor shows the mask as it is read, and Invert starts from that", async () => {
    for (const files of [{ source: SOURCE, mask: MASKS["red strokes"] }, { source: withHole(SOURCE) }]) {
      const sent = { source: await files.source.encode(), ...(files.mask && { mask: await files.mask.encode() }) };
      const html = await (await studio.send("/blend/pictures", sent, { "HX-Request": "true" })).text();
      const shown = await studio.request(unescaped(html.match(/src="([^"]*\/mask\?[^"]*)"/)[1]));
      assert.equal(changes(square(WHITE, BLACK), await decoded(await shown.bytes())).count, 0);
      assert.match(shown.headers.get("Easel-Note"), /marks what changes/);
      const { mask } = await (await studio.send("/blend/pictures", { ...sent, operation: "invert" })).json();
      assert.equal(changes(square(BLACK, WHITE), await decoded(await studio.picture(mask))).count, 0);
    }
    assert.equal((await studio.request("/inpaint/mask?source=gone.png")).status, 404);
  });

  await t.step("a tiny mask in a large photo gets a note that names the field", async () => {
    const large = await pattern(1600, 1200).encode();
    const notesOf = async (more) => (await onTab(studio, "inpaint", { ...FILL, source: large, ...more })).notes;
    assert.match(await notesOf({ rectangle: "700 500 60 60" }), /tiny.*onlyMasked/);
    assert.doesNotMatch(await notesOf({ rectangle: "700 500 60 60", onlyMasked: true }), /tiny/);
    assert.doesNotMatch(await notesOf({ rectangle: "100 100 900 60" }), /tiny/);
    assert.doesNotMatch((await edit(studio, "inpaint", SOURCE, undefined, { rectangle: "1 1 2 2" })).notes, /tiny/);
  });
});
