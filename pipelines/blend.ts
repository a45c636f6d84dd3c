import type { Image } from "imagescript";
import { mixInto } from "./image/composite.ts";
import { sameShape, showSize } from "./image/geometry.ts";
import type { Mask } from "./image/mask.ts";
import { resized } from "./image/resample.ts";
import { asPng, type Events, notes } from "./stages/events.ts";

/** The source where the mask, which has its size, is black, and the overlay where it is white. */
export async function* blend({ source, overlay, mask }: { source: Image; overlay: Image; mask: Mask }): Events {
  const fits = sameShape(overlay, source);
  yield* notes(
    !fits && `The overlay is ${showSize(overlay)}, so it was scaled and cropped to cover ${showSize(source)}`,
  );
  const result = source.clone();
  mixInto(result, await resized(overlay, source, fits ? "fill" : "cover"), mask);
  yield* asPng(result, 0, { settings: { Size: `${source.width}x${source.height}`, Mode: "Blend" } });
}
