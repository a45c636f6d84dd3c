// What the measuring tools make of their numbers.

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** How many times as fast as the reference, in each round that timed both. Times are by round. */
export function ratiosWithinRounds(reference: Map<number, number>, own: Map<number, number>): number[] {
  return [...own].flatMap(([round, seconds]) => {
    const others = reference.get(round);
    return others === undefined ? [] : others / seconds;
  });
}

/** A job's seconds if it had `wanted` steps. The first step also reads the prompt, so only later ones are repeated. */
export function extrapolated(seconds: number, steps: number[], wanted: number): number {
  if (steps.length < 2) throw new RangeError("Extrapolating needs at least two timed steps");
  return seconds + (wanted - steps.length) * median(steps.slice(1));
}

/** In decibels, between two pictures whose levels go from 0 to `white`. Levels outside that are clipped. */
export function psnr(actual: ArrayLike<number>, expected: ArrayLike<number>, white: number): number {
  if (actual.length !== expected.length) throw new RangeError("The pictures differ in size");
  const shown = (level: number): number => Math.min(1, Math.max(0, level / white));
  let squares = 0;
  for (let i = 0; i < expected.length; i++) squares += (shown(actual[i]) - shown(expected[i])) ** 2;
  return 10 * Math.log10(expected.length / squares);
}
