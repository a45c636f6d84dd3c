import { loadModel } from "../../compat/pipelines/models/load.ts";
import { describeModel } from "../../pipelines/families/list.ts";
import { ModelFolder } from "../../pipelines/folders/model-folder.ts";
import { tempFolder, writeModel } from "./fixtures.ts";
import { decoded } from "./pictures.ts";

export const load = async (folder) => loadModel(await describeModel("toy", await ModelFolder.open(folder)), "cpu");

/** A loaded toy model that can read pictures. It lasts until it is disposed. */
export async function toyModel(parts = {}, name = "diffusers-2022") {
  const folder = tempFolder();
  const loaded = await load(writeModel(folder.path, name, { vae_encoder: "encoder-random", ...parts }));
  Object.assign(loaded.model.defaults, { width: 128, height: 128, steps: 3 });
  return Object.assign(loaded, { [Symbol.dispose]: folder[Symbol.dispose] });
}

/** What a recipe yielded, by kind. */
export async function outcome(recipe) {
  const events = await Array.fromAsync(recipe);
  const of = (type) => events.filter((event) => event.type === type);
  const pngs = of("picture").map(({ png }) => png);
  return {
    events,
    pngs,
    picture: await decoded(pngs[0]),
    notes: of("note").map(({ text }) => text),
    steps: of("step"),
  };
}
