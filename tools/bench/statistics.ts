// What the measuring tools make of their numbers.

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** In decibels, between two pictures whose levels go from 0 to `white`. Levels outside that are clipped. */
export function psnr(actual: ArrayLike<number>, expected: ArrayLike<number>, white: number): number {
  if (actual.length !== expected.length) throw new RangeError("The pictures differ in size");
  const shown = (level: number): number => Math.min(1, Math.max(0, level / white));
  let squares = 0;
  for (let i = 0; i < expected.length; i++) squares += (shown(actual[i]) - shown(expected[i])) ** 2;
  return 10 * Math.log10(expected.length / squares);
}
