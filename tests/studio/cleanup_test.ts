import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { Image } from "imagescript";
import { clean } from "../../studio/cleanup.ts";
import { newRecord } from "../../studio/jobs/new-job.ts";
import { JobStore } from "../../studio/jobs/store.ts";
import { Pictures } from "../../studio/pictures.ts";
import { tempFolder, writeFile } from "../support/fixtures.ts";

const hoursAgo = (hours) => new Date(Date.now() - hours * 3600e3);

Deno.test("after a day, uploads that no job or form needs go, and so do cut-off writes", async () => {
  using folder = tempFolder();
  const [dataFolder, outputFolder] = [folder.path, join(folder.path, "output")];
  const kept = {
    "uploads/upload_source.png": 900,
    "uploads/upload_mask.png": 25,
    "uploads/upload_form.png": 25,
    "uploads/upload_new.png": 23,
    "output/txt2img_1_a_0.png": 9000,
    "output/txt2img_1_b_0.png.0123abcd.tmp": 0,
    "output/notes.tmp": 9000,
    "uploads/holiday.png": 9000,
    "thumbnails/holiday.jpg": 9000,
    "thumbnails/upload_source.viewer.webp": 25,
    "thumbnails/upload_source.webp": 25,
    "thumbnails/txt2img_1_a_0.webp": 25,
  };
  const removed = {
    "uploads/upload_old.png": 25,
    "uploads/upload_form.png.0123abcd.tmp": 25,
    "output/txt2img_1_c_0.png.0123abcd.tmp": 25,
    "output/txt2img_1_d_0.png.tmp": 25,
    "thumbnails/upload_old.webp": 25,
    "thumbnails/upload_old.viewer.webp": 25,
    "thumbnails/txt2img_1_e_0.webp": 31 * 24,
  };
  const age = (path, hours) => Deno.utimeSync(join(dataFolder, path), hoursAgo(hours), hoursAgo(hours));
  for (const [path, hours] of Object.entries({ ...kept, ...removed })) {
    writeFile(join(dataFolder, path), "content");
    age(path, hours);
  }
  const pictures = new Pictures(outputFolder, dataFolder);
  const sentAgain = `uploads/${await pictures.keep(new Image(2, 2))}`;
  age(sentAgain, 25);
  await pictures.keep(new Image(2, 2));

  const store = new JobStore(":memory:");
  const params = { pipeline: "blend", source: "upload_source.png", mask: "upload_mask.png" };
  store.add({ ...newRecord({ params, client: null, notes: [], size: {} }, "cpu"), status: "done" });
  store.forms.save("ann", "img2img", { source: "http://localhost/output/upload_form.png" });
  const lines = [];
  const sweep = () => clean({ dataFolder, outputFolder, log: (line) => lines.push(line) }, store.mentioningUploads());
  await sweep();
  await sweep();
  store.close();
  assert.ok(lines.some((line) => line.startsWith(`Removed upload_old.png from ${join(dataFolder, "uploads")}`)));
  assert.deepEqual(lines.slice(2), [
    "Swept the uploads: 2 removed, 3 in use",
    "Swept the uploads: 0 removed, 3 in use",
  ]);
  const left = ["uploads", "output", "thumbnails"]
    .flatMap((inner) => readdirSync(join(dataFolder, inner)).map((name) => `${inner}/${name}`));
  assert.deepEqual(left.sort(), [...Object.keys(kept), sentAgain].sort());
});
