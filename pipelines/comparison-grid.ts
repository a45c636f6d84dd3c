import type { Image } from "imagescript";
import sharp from "sharp";
import { SPACINGS } from "./diffusion/schedule.ts";
import { SCHEDULERS } from "./diffusion/schedulers.ts";
import type { Size } from "./image/geometry.ts";
import { Grid } from "./image/grid.ts";
import type { Caption } from "./image/infotext.ts";
import { imageFrom } from "./image/resample.ts";
import { type Direction, labelOf, picturesOf, valuesOf } from "./request/comparison.ts";
import { highresSettings } from "./request/highres.ts";
import type { DiffusionParams } from "./request/params.ts";
import { unusualSettings } from "./stages/caption.ts";
import { asPng, type Events } from "./stages/events.ts";

export function gridOf(params: DiffusionParams, picture: Size): Grid {
  const labels = (direction: Direction, axis = params[direction]): string[] =>
    axis ? valuesOf(params, direction).map((value) => labelOf(axis, value)) : [];
  return new Grid(picture, { across: labels("across"), down: labels("down") });
}

function captionOf(params: DiffusionParams): Caption {
  const settings = {
    "Steps": params.steps,
    "Sampler": SCHEDULERS[params.scheduler].label,
    ...(params.spacing !== "model" && { "Schedule type": SPACINGS[params.spacing] }),
    "CFG scale": params.cfg,
    "Seed": params.seed,
    ...(!("source" in params) && { "Size": `${params.width}x${params.height}` }),
    "Model": params.model,
    ...unusualSettings(params),
    ...highresSettings(params),
    // 0 has each cell refine with its own steps.
    ...("highres" in params && params.highres && { "Hires steps": params.highresSteps ?? 0 }),
    ...(params.across && { "Across": params.across, "Across values": valuesOf(params, "across").join(", ") }),
    ...(params.down && { "Down": params.down, "Down values": valuesOf(params, "down").join(", ") }),
  };
  return { prompt: params.prompt, negativePrompt: params.negativePrompt, settings };
}

/** Draws each cell as a job of its own would, and then the grid, as one more picture. */
export async function* compare(params: DiffusionParams, draw: (cell: DiffusionParams) => Events): Events {
  const cells: Image[] = [];
  let grid: Grid | undefined;
  for (const [index, cell] of picturesOf(params).entries()) {
    for await (const event of draw(cell)) {
      yield "index" in event ? { ...event, index } : event;
      if (event.type !== "picture") continue;
      grid ??= gridOf(params, await sharp(event.png).metadata());
      cells.push(await imageFrom(sharp(event.png).resize({ ...grid.cell, fit: "fill" })));
    }
  }
  if (grid) yield* asPng(await grid.draw(cells), cells.length, captionOf(params));
}
