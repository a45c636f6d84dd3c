// A loaded model has its LoRAs' files built in, and is given their strengths as it runs.

import { hash } from "node:crypto";
import type { Loaded } from "../families/family.ts";
import { scalarNamed, type Scalars } from "../onnx/scalars.ts";
import type { ChosenLora, Variant } from "./addon.ts";

export interface AdjustableLora extends ChosenLora {
  /** The names of the scalars that multiply `strengths`. */
  scalars?: [text: string, unet: string];
}

function scalarsOf(path: string): [text: string, unet: string] {
  const id = hash("sha256", path).slice(0, 16);
  return [scalarNamed(`lora.${id}.text`), scalarNamed(`lora.${id}.unet`)];
}

/** Each file once, and in one order, so that the graphs do not depend on how a prompt names them. */
export function adjustableLoras({ loras = [], fixedStrengths }: Variant): AdjustableLora[] {
  if (fixedStrengths) return loras;
  return [...new Map(loras.map(({ path, signature }) => [path, signature]))]
    .sort(([a], [b]) => a < b ? -1 : 1)
    .map(([path, signature]) => ({ path, signature, strengths: [1, 1], scalars: scalarsOf(path) }));
}

/** The same for variants that one loaded model can serve. */
export const withoutStrengths = (variant: Variant): Variant => ({ ...variant, loras: adjustableLoras(variant) });

/** Those of a file that is named twice add up. */
export function strengthsOf({ loras = [] }: Variant): Scalars {
  const scalars: Scalars = {};
  for (const { path, strengths } of loras) {
    scalarsOf(path).forEach((name, i) => scalars[name] = (scalars[name] ?? 0) + strengths[i]);
  }
  return scalars;
}

/** For a model that was loaded with the same files. */
export function setStrengths({ model, sessions }: Loaded, variant: Variant): void {
  const inUse = (): string => JSON.stringify(sessions.map(({ scalars }) => scalars));
  const before = inUse();
  for (const session of sessions) session.scalars = strengthsOf(variant);
  if (model.predictionWasDetected && inUse() !== before) model.prediction = undefined;
}
