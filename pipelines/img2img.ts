import type { Image } from "imagescript";
import { frameNote, intoFrame, outOfFrame, wholeFrame } from "./frame.ts";
import { flatten, isOpaque } from "./image/composite.ts";
import type { LoadedModel } from "./models/load.ts";
import { encodeDistribution } from "./models/vae.ts";
import { captionOf, preparePainter } from "./painter.ts";
import type { ParamsOf } from "./params.ts";
import { asPng, type Caption, type Events, notes } from "./recipe.ts";

export async function* img2img(
  loaded: LoadedModel,
  params: ParamsOf<"img2img">,
  source: Image,
  finish = asPng,
): Events {
  const { model } = loaded;
  const { strength, batch } = params;
  const caption = (index: number): Caption =>
    captionOf(model, params, index, source, { "Denoising strength": strength });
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
