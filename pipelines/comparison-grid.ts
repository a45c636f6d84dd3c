import type { Image } from "imagescript";
import sharp from "sharp";
import { SPACINGS } from "./diffusion/schedule.ts";
import type { Size } from "./image/geometry.ts";
import { Grid } from "./image/grid.ts";
import type { Caption } from "./image/infotext.ts";
import { imageFrom } from "./image/resample.ts";
import { type Direction, DIRECTIONS, labelOf, picturesOf, valuesOf } from "./request/comparison/checks.ts";
import { COMPARISON } from "./request/comparison/fields.ts";
import { settingsOf } from "./request/field.ts";
import { highresSettings } from "./request/highres/checks.ts";
import type { DiffusionParams } from "./request/params.ts";
import { samplingSettings } from "./stages/caption.ts";
import { asPng, type Events } from "./stages/events.ts";

export function gridOf(params: DiffusionParams, picture: Size): Grid {
  const labels = (direction: Direction, axis = params[direction]): string[] =>
    axis ? valuesOf(params, direction).map((value) => labelOf(axis, value)) : [];
  return new Grid(picture, { across: labels("across"), down: labels("down") });
}

function captionOf(params: DiffusionParams): Caption {
  const spacing = params.spacing === "model" ? undefined : SPACINGS[params.spacing];
  const [acrossValues, downValues] = DIRECTIONS.map((direction) => valuesOf(params, direction).join(", ") || undefined);
  const settings = {
    ...samplingSettings(params, { spacing, size: "source" in params ? undefined : params }),
    // 0 has each cell refine with its own steps.
    ...highresSettings(params, ("highres" in params && params.highresSteps) || 0),
    ...settingsOf(COMPARISON, params, { across: params.across, acrossValues, down: params.down, downValues }),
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
