import type { ModelFolder } from "../folders/model-folder.ts";
import { readWeights } from "../weights/read.ts";
import type { Family } from "./family.ts";
import type { Model } from "./model.ts";
import { stableDiffusion } from "./sd/family.ts";

/** The first that claims a model has it. Stable Diffusion comes last, since others imitate its names. */
export const FAMILIES: Family[] = [stableDiffusion];

export const familyOf = ({ familyId }: Model): Family => FAMILIES.find(({ id }) => id === familyId) ?? stableDiffusion;

/** Each with its slash. Stable Diffusion is not asked: its folders are known by their UNets, even when incomplete. */
export function claimedSubfolders(files: string[]): string[] {
  const folders = new Set(
    files.flatMap((file) => [...file.matchAll(/\//g)].map(({ index }) => file.slice(0, index + 1))),
  );
  const inside = (folder: string): string[] =>
    files.flatMap((file) => file.startsWith(folder) ? file.slice(folder.length) : []);
  return [...folders].filter((folder) =>
    FAMILIES.some((family) => family !== stableDiffusion && family.claimsFolder(inside(folder)))
  );
}

/** Throws the reason when it cannot be used. Of what none claims, Stable Diffusion says what it lacks. */
export async function describeModel(id: string, folder: ModelFolder): Promise<Model> {
  const weights = folder.checkpoint ? await readWeights(folder.place) : undefined;
  const family = FAMILIES.find((family) => weights ? family.claimsWeights(weights) : family.claimsFolder(folder.files));
  return (family ?? stableDiffusion).describe(id, folder);
}
