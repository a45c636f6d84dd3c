// Highres: a picture that was drawn at a size that the model knows is enlarged, and then refined by img2img.

import type { Image } from "imagescript";
import { mapped } from "../lib/generators.ts";
import { planSteps } from "./diffusion/schedule.ts";
import type { Device } from "./engine/plan.ts";
import { encode } from "./engine/vae.ts";
import type { Loaded } from "./families/family.ts";
import { enlargedBilinearly } from "./image/bilinear.ts";
import { fitting, scaled, wholeOf } from "./image/geometry.ts";
import { encodePng } from "./image/png.ts";
import { resized } from "./image/resample.ts";
import type { Upscaler } from "./models/describe-enhancer.ts";
import { BILINEAR } from "./request/enhancement/checks.ts";
import { ENHANCEMENT_DEFAULTS } from "./request/enhancement/fields.ts";
import { highresPlan, highresSettings } from "./request/highres/checks.ts";
import type { ParamsOf } from "./request/params.ts";
import { intoFrame, nextWorkingSize, outOfFrame } from "./request/working-size.ts";
import type { Finish } from "./stages/events.ts";
import { preparePainter } from "./stages/painter.ts";
import { upscaled } from "./upscale.ts";

const PREVIEW = { width: 256, height: 256 };

async function previewOf(picture: Image): Promise<Uint8Array> {
  return encodePng(await resized(picture, scaled(picture, Math.min(fitting(picture, PREVIEW), 1))));
}

/** Puts highres before `finish`, if the request asks for it. Its steps are counted on from those of the first pass. */
export function refining(
  loaded: Loaded,
  params: ParamsOf<"txt2img">,
  { upscaler, platform, cache }: { upscaler?: Upscaler } & Pick<Device, "platform" | "cache">,
  finish: Finish,
): Finish {
  const plan = highresPlan(params);
  if (!plan) return finish;
  const { sizes, steps, strength, method } = plan;
  const device = { platform, cache, fast: params.speed === "fast" };
  return async function* (picture, index, caption) {
    for (const [round, size] of sizes.entries()) {
      picture = method === BILINEAR
        ? enlargedBilinearly(picture, size)
        : yield* upscaled(picture, size, upscaler, device, ENHANCEMENT_DEFAULTS.denoise);
      if (strength === 0) continue;
      const before = params.steps + round * planSteps(steps, strength).run;
      const frame = { area: wholeOf(size), inner: size, outer: nextWorkingSize(loaded.model, size) };
      const preview = await previewOf(picture);
      yield { type: "step", index, step: before, preview };
      const paint = yield* preparePainter(loaded, { ...params, steps }, frame.outer, params.steps);
      const latent = await encode(loaded, await intoFrame(picture, frame));
      const painted = yield* mapped(
        paint(index, { start: { latent, strength } }),
        (event) =>
          event.type === "step" ? { ...event, step: before + event.step, preview: event.preview ?? preview } : event,
      );
      picture = await outOfFrame(painted, frame);
    }
    yield* finish(picture, index, { ...caption, settings: { ...caption.settings, ...highresSettings(params) } });
  };
}
