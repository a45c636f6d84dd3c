// The fields that a grid compares, and their values.

import { keyOf, listText } from "../../../lib/field-types.ts";
import { field, schemaOf, unsaidWhenOff } from "../field.ts";

export const AXES = { scheduler: "Scheduler", cfg: "CFG", steps: "Steps", seed: "Seed" } as const;
export type Axis = keyof typeof AXES;

const LIST = "with commas between them";

export const COMPARISON = unsaidWhenOff({
  across: field(keyOf(AXES), "Across", "What a grid compares across", { key: "Across" }),
  acrossValues: field(listText, "Values across", `The values across, ${LIST}`, { key: "Across values" }),
  down: field(keyOf(AXES), "Down", "What a grid compares down", { key: "Down" }),
  downValues: field(listText, "Values down", `The values down, ${LIST}`, { key: "Down values" }),
});

export const comparisonSchema = schemaOf(COMPARISON).partial();
