import type { Pipeline } from "../request/params.ts";
import type { Model } from "./describe.ts";

/** Why a model cannot do a job, in the words that the form and the API both use; undefined when it can. */
export function whyUnfit({ inpaints, encoder }: Model, pipeline: Pipeline): string | undefined {
  if (inpaints && pipeline !== "inpaint") {
    return "It is an inpainting model, which needs a mask: use it on the Inpaint tab";
  }
  if (pipeline !== "txt2img" && "missing" in encoder) return `It cannot read pictures. ${encoder.missing}`;
}

export function pipelinesOf(model: Model): Pipeline[] {
  return (["txt2img", "img2img", "inpaint"] as const).filter((pipeline) => !whyUnfit(model, pipeline));
}
