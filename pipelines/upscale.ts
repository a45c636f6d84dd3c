// Upscaling, then face correction: the Upscale tab, and the last stage of the tabs that diffuse.

import type { Image } from "imagescript";
import { EaselError } from "../lib/errors.ts";
import { mapped } from "../lib/generators.ts";
import type { CacheSettings } from "./engine/cache.ts";
import { loadEnhancer } from "./engine/load-enhancer.ts";
import { loadUpscalerOnDevice, upscalerPlan } from "./engine/load-upscaler.ts";
import type { Device } from "./engine/plan.ts";
import { enlargerOf, runOnPicture } from "./engine/upscaler.ts";
import { enlarge, PLAIN } from "./enhance/enlarge.ts";
import { alignFace, pasteFace } from "./enhance/face.ts";
import { findFaces } from "./enhance/find-faces.ts";
import { sameSize, type Size } from "./image/geometry.ts";
import type { Upscaler } from "./models/describe-enhancer.ts";
import type { PlatformId } from "./onnx/platforms.ts";
import { Session } from "./onnx/session.ts";
import { type Chosen, outputSize } from "./request/enhancement/checks.ts";
import { ENHANCEMENT, type Enhancement, UPSCALER_SPEED } from "./request/enhancement/fields.ts";
import { settingsOf } from "./request/field.ts";
import type { Params } from "./request/params.ts";
import { asPng, type Events, type Finish, notes, preparing } from "./stages/events.ts";

/** CodeFormer's balance between a likely face and this one. */
const FIDELITY = { values: [0.5], shape: [] };

/** The last stage for a request, with the models that it names. They are loaded for each picture, and then freed. */
export function enhancing(
  params: Enhancement & Pick<Params, "speed">,
  models: Chosen,
  platform: PlatformId,
  cache?: CacheSettings,
): Finish {
  const device = { platform, cache, fast: params.speed === "fast" };
  const approximates = models.upscaler && upscalerPlan(device, models.upscaler).int8;
  const own = { ...settingsOf(ENHANCEMENT, params), ...(approximates && settingsOf(UPSCALER_SPEED, params)) };
  return async function* (original, index, caption) {
    let picture = params.upscaling
      ? yield* upscaled(original, outputSize(original, params), models.upscaler, device, params.denoise)
      : original;
    if (params.faces) {
      // A batch may hand over the same picture again.
      if (picture === original) picture = original.clone();
      yield* correctFaces(picture, params.faceStrength ?? 1, models, platform);
    }
    const settings = { ...caption.settings };
    // Those of an earlier upscale would be taken for this upscaler's.
    if (params.upscaling) {
      for (const { key = "" } of [ENHANCEMENT.denoise, UPSCALER_SPEED.speed]) {
        delete settings[key];
      }
    }
    yield* asPng(picture, index, { ...caption, settings: { ...settings, ...own } });
  };
}

/** By Lanczos, where there is no upscaler. Given only a platform, it runs the upscaler unprepared. */
export async function* upscaled(
  picture: Image,
  size: Size,
  upscaler: Upscaler | undefined,
  where: Device | PlatformId,
  denoise = 1,
): Events<Image> {
  if (!upscaler && sameSize(size, picture)) return picture;
  const device = typeof where === "string" ? { platform: where, unprepared: true } : where;
  const remarks: string[] = [];
  await using loaded = upscaler &&
    (yield* mapped(loadUpscalerOnDevice(upscaler, device, denoise, remarks), preparing));
  yield* notes(...remarks);
  const tiles = enlarge(picture, upscaler && loaded ? enlargerOf(upscaler, loaded.session) : PLAIN, size);
  const result = yield* mapped(tiles, ([part, parts]) => ({ type: "part", stage: "upscaling", part, parts }));
  yield* notes(loaded?.session.fallbackNote);
  return result;
}

async function* correctFaces(picture: Image, strength: number, models: Chosen, platform: PlatformId): Events {
  const { detector, restorer } = models;
  if (!detector || !restorer) throw new EaselError("Face correction needs a face model and its detector");
  const searching = { type: "part", stage: "correcting", part: 0, parts: 0 } as const;
  yield searching;
  await using finder = await Session.load({ path: detector.path, part: "face detector", platform: "cpu" });
  const found = yield* mapped(findFaces(finder, picture), () => searching);
  if (found.length === 0) return yield* notes("No face was found, so face correction changed nothing");

  // All are cut out first, so that a face is not restored twice for being in its neighbour's crop.
  const faces = found.map(({ landmarks }) => alignFace(picture, landmarks));
  yield { ...searching, parts: faces.length };
  await using session = await loadEnhancer({ path: restorer.path, part: "face model", platform });
  const fidelity = Object.fromEntries(session.inputs.slice(1).map(({ name }) => [name, FIDELITY]));
  for (const [index, face] of faces.entries()) {
    pasteFace(picture, face, await runOnPicture(session, face.crop, -1, fidelity), strength);
    yield { ...searching, part: index + 1, parts: faces.length };
  }
  yield* notes(`Corrected ${faces.length === 1 ? "one face" : `${faces.length} faces`}`, session.fallbackNote);
}
