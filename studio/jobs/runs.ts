// What a runner is asked to do for a job. A run has one set of LoRAs and strengths, so a batch that chooses among them
// takes several runs.

import { EaselError } from "../../lib/errors.ts";
import type { ChosenAddons } from "../../pipelines/addons/addon.ts";
import { chosenAddons } from "../../pipelines/addons/choose-addons.ts";
import { readWildcards } from "../../pipelines/addons/wildcards.ts";
import type { Model } from "../../pipelines/families/model.ts";
import type { Listing } from "../../pipelines/models/library.ts";
import { compares, picturesOf } from "../../pipelines/request/comparison/checks.ts";
import { fewStepNotes } from "../../pipelines/request/sampling/few-step.ts";
import type { AnyParams, DiffusionParams } from "../../pipelines/request/params.ts";

export interface Run {
  params: AnyParams;
  addons?: ChosenAddons;
  /** The job's number for this run's first picture. */
  first: number;
}

function together(each: ChosenAddons[]): ChosenAddons {
  const embeddings = new Map(each.flatMap(({ embeddings }) => embeddings).map((one) => [one.names.join(), one]));
  return {
    ...each[0],
    variant: { ...each[0].variant, steered: each.some(({ variant }) => variant.steered) },
    embeddings: [...embeddings.values()],
    notes: [...new Set(each.flatMap(({ notes }) => notes))],
  };
}

/** `folder` is the models folder. */
export async function runsOf(params: DiffusionParams, model: Model, listing: Listing, folder?: string): Promise<Run[]> {
  const wildcards = folder ? await readWildcards(folder, params.prompt, params.negativePrompt) : {};
  const pictures = picturesOf(params);
  const each = pictures.map((picture) => {
    const addons = chosenAddons(picture, model, listing, wildcards);
    const loras = listing.loras.filter(({ path }) => addons.variant.loras?.some((lora) => lora.path === path));
    return { ...addons, wildcards, notes: [...addons.notes, ...fewStepNotes(picture, model, loras)] };
  });
  if (new Set(each.map(({ variant }) => JSON.stringify(variant.loras))).size === 1) {
    return [{ params, addons: together(each), first: 0 }];
  }
  if (compares(params)) {
    throw new EaselError("The prompt chooses other LoRAs for some cells: name them, or use a batch");
  }
  return pictures.map((picture, first) => ({ params: picture, addons: each[first], first }));
}
