import type { ModelFolder } from "../folders/model-folder.ts";
import { readWeights } from "../weights/read.ts";
import type { Family } from "./family.ts";
import type { Model } from "./model.ts";
import { stableDiffusion } from "./sd/family.ts";

/** The first that claims a model has it. Stable Diffusion comes last, since others imitate its names. */
export const FAMILIES: Family[] = [stableDiffusion];

export const familyOf = ({ familyId }: Model): Family => FAMILIES.find(({ id }) => id === familyId) ?? stableDiffusion;

/** Throws the reason when it cannot be used. Of what none claims, Stable Diffusion says what it lacks. */
export async function describeModel(id: string, folder: ModelFolder): Promise<Model> {
  const weights = folder.checkpoint ? await readWeights(folder.place) : undefined;
  const family = FAMILIES.find((family) => weights ? family.claimsWeights(weights) : family.claimsFolder(folder.files));
  return (family ?? stableDiffusion).describe(id, folder);
}
