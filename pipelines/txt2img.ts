import { EaselError } from "../lib/errors.ts";
import type { Loaded } from "./families/family.ts";
import { sameSize, showSize } from "./image/geometry.ts";
import { isOneColour } from "./image/pixels.ts";
import type { Params } from "./request/params.ts";
import { nextWorkingSize } from "./request/working-size.ts";
import { captionOf } from "./stages/caption.ts";
import { asPng, type Events, notes } from "./stages/events.ts";
import { preparePainter } from "./stages/painter.ts";

// A release had these here.
export type { PipelineEvent } from "./stages/events.ts";

export async function* txt2img(loaded: Loaded, params: Params, finish = asPng): Events {
  const size = nextWorkingSize(loaded.model, params);
  const paint = yield* preparePainter(loaded, params, size);
  yield* notes(
    !sameSize(size, params) && `Drawn at ${showSize(size)}, the next size that models can work at, and cropped`,
  );
  for (let index = 0; index < params.batch; index++) {
    const picture = yield* paint(index);
    if (isOneColour(picture)) {
      throw new EaselError(
        "The VAE decoder gave a picture of one flat colour. Its weights are damaged or the platform miscalculates: try the CPU or another export",
      );
    }
    picture.crop((size.width - params.width) >> 1, (size.height - params.height) >> 1, params.width, params.height);
    yield* finish(picture, index, captionOf(loaded.model, params, index, params));
  }
}
