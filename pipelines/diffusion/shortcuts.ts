// What `fast` leaves out of each step.

import type { Epoch } from "../onnx/staged.ts";

export interface Shortcut {
  /** Steps that share one use the same deep features (Ma et al., 2023: DeepCache). */
  epoch?: Epoch;
  /** Late steps only add detail, which the prompt alone steers well enough. */
  unguided?: boolean;
}

/** With fewer, each step changes too much to skip any of it. */
const FEWEST_STEPS = 12;
/** The first steps decide the composition, and run whole. */
const WHOLE_SHARE = 0.15;
const GUIDED_SHARE = 0.6;
const STEPS_AN_EPOCH = 3;

/** One for each step, or none for a few-step job. */
export function shortcutsFor(steps: number, fewest = FEWEST_STEPS): Shortcut[] {
  if (steps < fewest) return [];
  const whole = Math.round(WHOLE_SHARE * steps);
  let epoch: Epoch | undefined;
  return Array.from({ length: steps }, (_, step) => {
    if (step >= whole && (step - whole) % STEPS_AN_EPOCH === 0) epoch = {};
    return { epoch, unguided: step >= GUIDED_SHARE * steps };
  });
}
