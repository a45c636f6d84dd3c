import type { Image } from "imagescript";
import { encodeDistribution } from "./engine/vae.ts";
import type { Loaded } from "./families/family.ts";
import { flatten, isOpaque } from "./image/composite.ts";
import type { Caption } from "./image/infotext.ts";
import { settingsOf } from "./request/field.ts";
import { PICTURES } from "./request/inpainting/fields.ts";
import type { ParamsOf } from "./request/params.ts";
import { frameNote, intoFrame, outOfFrame, wholeFrame } from "./request/working-size.ts";
import { captionOf } from "./stages/caption.ts";
import { asPng, type Events, notes } from "./stages/events.ts";
import { preparePainter } from "./stages/painter.ts";

export async function* img2img(
  loaded: Loaded,
  params: ParamsOf<"img2img">,
  source: Image,
  finish = asPng,
): Events {
  const { model } = loaded;
  const { strength, batch } = params;
  const caption = (index: number): Caption => captionOf(model, params, index, source, settingsOf(PICTURES, params));
  if (strength === 0) {
    for (let index = 0; index < batch; index++) yield* finish(source, index, caption(index));
    return;
  }

  const frame = wholeFrame(model, source, params);
  yield* notes(
    frameNote(frame, source, model),
    !isOpaque(source) && "The source's transparent parts were read as white",
  );
  const paint = yield* preparePainter(loaded, params, frame.outer);
  const encoded = await encodeDistribution(loaded, flatten(await intoFrame(source, frame), "#ffffff"));
  for (let index = 0; index < batch; index++) {
    const painted = yield* paint(index, { start: { ...encoded, strength } });
    yield* finish(await outOfFrame(painted, frame), index, caption(index));
  }
}
