/** The area under t^(shape - 1) (1 - t)^(shape - 1) from 0 to `x`. The series converges quickly up to a half. */
function area(x: number, shape: number): number {
  let total = 0;
  for (let n = 0, coefficient = 1; n < 50; n++) {
    total += coefficient / (shape + n);
    coefficient *= x * (n + 1 - shape) / (n + 1);
  }
  return x ** shape * total;
}

/** The value that `share` of a beta distribution lies below, where both its parameters are `shape`. */
export function betaQuantile(share: number, shape: number): number {
  if (share > 0.5) return 1 - betaQuantile(1 - share, shape);
  const wanted = 2 * share * area(0.5, shape);
  let low = 0;
  for (let stride = 0.25; stride > 1e-15; stride /= 2) {
    if (area(low + stride, shape) <= wanted) low += stride;
  }
  return low;
}
