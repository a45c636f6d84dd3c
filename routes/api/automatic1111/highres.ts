// The highres fix of txt2img as Easel's highres.

import { numberIn, quote, yesOrNo } from "../../../lib/field-types.ts";
import { showSize, type Size } from "../../../pipelines/image/geometry.ts";
import { scaleToReach } from "../../../pipelines/request/highres/checks.ts";
import { RANGES } from "../../../pipelines/request/params.ts";
import { LANCZOS, UPSCALER_IDS } from "../../../pipelines/request/enhancement/checks.ts";
import type { Translation } from "../translation.ts";

const side = numberIn({ min: 0, max: RANGES.width.max, whole: true });

function translateScale(request: Translation, usual: Size): void {
  const [width = 0, height = 0] = ["x", "y"].map((axis) => request.read(`hr_resize_${axis}`, side));
  if (!width && !height) return request.copy({ hr_scale: "highresScale" });
  const origin = width ? "hr_resize_x" : "hr_resize_y";
  const first = {
    width: Number(request.take("width") ?? usual.width),
    height: Number(request.take("height") ?? usual.height),
  };
  const scale = scaleToReach(first, { width, height });
  const { min, max } = RANGES.highresScale;
  if (scale && scale >= min && scale <= max) return request.set("highresScale", scale, origin);
  request.refuse(
    origin,
    `The size must be ${min} to ${max} times ${showSize(first)}, in its shape: send 0 for one side`,
  );
}

function translateUpscaler(request: Translation): void {
  const name = String(request.take("hr_upscaler") ?? "None");
  const latent = /^latent( \(.*\))?$/i.test(name);
  if (latent) request.warn("hr_upscaler", `${quote(name)} enlarges the latent. Easel enlarged the picture, by Lanczos`);
  request.set(
    "highresMethod",
    latent || /^none$/i.test(name) ? LANCZOS : UPSCALER_IDS.get(name) ?? name,
    "hr_upscaler",
  );
}

/** `usual` is the model's size. The second pass has the first one's model, prompts and sampler. */
export function translateHighres(request: Translation, usual: Size): void {
  if (!request.read("enable_hr", yesOrNo)) return request.ignore("denoising_strength");
  request.set("highres", true, "enable_hr");
  request.copy({ hr_second_pass_steps: "highresSteps", denoising_strength: "highresStrength" });
  translateScale(request, usual);
  translateUpscaler(request);
  const asFirst = (name: string): unknown[] => [request.take(name) ?? []].flat();
  request.only({
    hr_checkpoint_name: ["Use same checkpoint", request.fields.model],
    hr_additional_modules: ["Use same choices"],
    hr_sampler_name: ["Use same sampler", ...asFirst("sampler_name")],
    hr_scheduler: ["Use same scheduler", "Automatic", ...asFirst("scheduler")],
    hr_prompt: asFirst("prompt"),
    hr_negative_prompt: asFirst("negative_prompt"),
    hr_cfg: asFirst("cfg_scale"),
    firstphase_width: [0],
    firstphase_height: [0],
  });
}
