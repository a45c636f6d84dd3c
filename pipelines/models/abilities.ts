// Which tabs a model can be used on.

import type { Model } from "../families/model.ts";

const DIFFUSING = ["txt2img", "img2img", "inpaint"] as const;

/** Why a model cannot do a job, in the words that the form and the API both use; undefined when it can. */
export function whyUnfit({ inpaints, encoder }: Model, pipeline: string): string | undefined {
  if (inpaints && pipeline !== "inpaint") {
    return "It is an inpainting model, which needs a mask: use it on the Inpaint tab";
  }
  if (pipeline !== "txt2img" && "missing" in encoder) return `It cannot read pictures. ${encoder.missing}`;
}

export function pipelinesOf(model: Model): typeof DIFFUSING[number][] {
  return DIFFUSING.filter((pipeline) => !whyUnfit(model, pipeline));
}
