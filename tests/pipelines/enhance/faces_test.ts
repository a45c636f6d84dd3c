import assert from "node:assert/strict";
import { alignFace, pasteFace } from "../../../pipelines/enhance/face.ts";
import { findFaces } from "../../../pipelines/enhance/find-faces.ts";
import { detect } from "../../../pipelines/enhance/yunet.ts";
import { scaled } from "../../../pipelines/image/geometry.ts";
import { cropped, imageFrom, resized, sharpFrom } from "../../../pipelines/image/resample.ts";
import { distance, Similarity, warped } from "../../../pipelines/image/warp.ts";
import { Session } from "../../../pipelines/onnx/session.ts";
import { enhance, listingOf, photo, RESTORERS, worst, YUNET } from "../../support/enhancers.ts";
import { reference } from "../../support/fixtures.ts";
import { changes, drawn, pixel } from "../../support/pictures.ts";

const FOUND = new Map(reference("faces"));
const [{ landmarks: LANDMARKS }] = FOUND.get("portrait.jpg");
const PORTRAIT = await photo("portrait.jpg");
const listing = await listingOf(RESTORERS);

const withDetector = (name, body) =>
  Deno.test(name, { ignore: !YUNET }, async () => {
    await using session = await Session.load({ path: YUNET, part: "face detector", platform: "cpu" });
    await body(session);
  });

async function facesIn(session, picture) {
  const search = findFaces(session, picture);
  for (let next = await search.next();; next = await search.next()) if (next.done) return next.value;
}

const correct = (picture, correction, fields = {}) =>
  enhance(listing, picture, { faces: true, correction, faceStrength: 1, ...fields }, { detector: { path: YUNET } });

/** Each landmark is within a quarter of the eyes' distance of its place. */
function assertAt(face, expected, label) {
  const off = Math.max(...expected.map((point, i) => distance(point, face?.landmarks[i] ?? [NaN, NaN])));
  assert.ok(off < distance(expected[0], expected[1]) / 4, `${label}: off by ${off}`);
}

Deno.test("alignment is scikit-image's similarity fit", () => {
  for (const { landmarks, alignment } of [...FOUND.values()].flat()) {
    const { a, b, dx, dy } = alignFace(PORTRAIT, landmarks).toCrop;
    [a, b, dx, dy].forEach((value, i) => assert.ok(Math.abs(value - alignment[i]) < 1e-3));
  }
});

Deno.test("a face is pasted where it was cut, through a soft edge, by the strength", () => {
  const face = alignFace(PORTRAIT, LANDMARKS);
  const same = PORTRAIT.clone();
  pasteFace(same, face, face.crop, 1);
  const error = same.bitmap.reduce((total, value, i) => total + Math.abs(value - PORTRAIT.bitmap[i]), 0);
  assert.ok(error / (3 * changes(PORTRAIT, same).count) < 1.5);

  for (const strength of [1, 0.5, 0]) {
    const picture = drawn(384, 512, () => [0, 0, 0, 77]);
    pasteFace(picture, face, drawn(512, 512, () => [200, 200, 200]), strength);
    const row = Array.from({ length: 384 }, (_, x) => pixel(picture, x, 120)[0]);
    assert.deepEqual([row[100], pixel(picture, 184, 120), row[270]], [0, [...Array(3).fill(200 * strength), 77], 0]);
    assert.ok(row.slice(1).every((value, x) => Math.abs(value - row[x]) <= 32));
  }
});

withDetector("detection agrees with OpenCV's FaceDetectorYN", async (session) => {
  for (const [name, expected] of FOUND) {
    const found = await detect(session, warped(await photo(name), new Similarity(1, 0, 0, 0), 640, "black"), 0.6);
    const numbers = ({ score, box, landmarks }) => [100 * score, ...Object.values(box), ...landmarks.flat()];
    assert.equal(found.length, expected.length, name);
    found.flatMap(numbers).forEach((value, i) =>
      assert.ok(Math.abs(value - expected.flatMap(numbers)[i]) < 0.02, name)
    );
  }
});

withDetector("tilted faces, close portraits, faces at the edge and small faces are found", async (session) => {
  const nose = LANDMARKS[2];
  const cases = {
    ...Object.fromEntries([20, -40, 65, 90, 180].map((degrees) => [`${degrees}°`, [600, [300, 300], 1, degrees]])),
    "close": [1000, [500, 540], 9, 0],
    "at the edge": [400, [372, 200], 1, 0],
    // YuNet's landmarks tilt by about 12° here, whatever is put beyond the edge.
    "cut off through an eye and the forehead": [400, [22, 45], 1, 0],
    "small": [2400, [1900, 700], 0.4, 0],
    "a thumbnail": [64, [32, 34], 0.45, 0],
  };
  for (const [label, [side, place, scale, degrees]] of Object.entries(cases)) {
    const toView = Similarity.around(nose, place, scale, degrees);
    const faces = await facesIn(session, warped(PORTRAIT, toView, side, "black"));
    assert.equal(faces.length, 1, label);
    assertAt(faces[0], LANDMARKS.map((point) => toView.apply(point)), label);
  }
});

withDetector("a blurred face is found, and a cat is not", async (session) => {
  assertAt((await facesIn(session, await imageFrom(sharpFrom(PORTRAIT).blur(3))))[0], LANDMARKS, "blurred");
  const cat = await photo("cat.jpg");
  const { picture, notes } = await correct(cat, "grey");
  assert.deepEqual([worst(picture, cat), notes], [0, ["No face was found, so face correction changed nothing"]]);
});

withDetector("each of several faces is corrected once, in RGB, and nothing else is", async () => {
  const head = cropped(PORTRAIT, { x: 130, y: 10, width: 110, height: 220 });
  const row = drawn(330, 300, (x, y) => pixel(head, x % 110, Math.min(y, 219)));
  const [same, shifted] = [await correct(row, "identity"), await correct(row, "less-red", { faceStrength: 0.5 })];
  assert.deepEqual(shifted.notes, ["Corrected 3 faces"]);
  const full = await correct(row, "less-red");
  for (const x of [54, 164, 274]) {
    const shift = ({ picture }) => pixel(picture, x, 80).map((value, i) => value - pixel(same.picture, x, 80)[i]);
    assert.deepEqual(shift(full), [-51, 0, 0, 0]);
    assert.ok(Math.abs(shift(shifted)[0] + 25.5) <= 2);
  }
  assert.ok(changes(row, full.picture).bottom < 200);
});

withDetector("CodeFormer gets its fidelity, and faces are corrected after upscaling", async () => {
  const { picture, events } = await correct(PORTRAIT, "grey", { upscaling: "lanczos", outscale: 2 });
  assert.deepEqual([picture.width, pixel(picture, 368, 250)], [768, [128, 128, 128, 255]]);
  assert.deepEqual([...new Set(events.flatMap(({ stage }) => stage ?? []))], ["upscaling", "correcting"]);
});

withDetector("a face larger than its crop keeps its fine detail", async () => {
  const head = cropped(PORTRAIT, { x: 110, y: 30, width: 150, height: 170 });
  const large = await resized(head, scaled(head, 8));
  large.bitmap.set(large.bitmap.map((value, i) => i % 8 < 3 ? value - 12 : value));
  const { picture, notes } = await correct(large, "identity");
  assert.deepEqual([notes, worst(picture, large)], [["Corrected one face"], 0]);
});
