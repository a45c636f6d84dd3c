// Cuts one side of a picture into overlapping windows of equal size, so that the runtime reuses its memory.

export interface Span {
  /** The window that the network sees. It can run past the picture's end. */
  start: number;
  size: number;
  /** The part whose result is used. The parts of all spans cover the side once. */
  from: number;
  to: number;
}

export interface Tiling {
  /** The largest window, or the only one that the network takes. */
  side: number;
  fixed: boolean;
  /** The context that a used pixel needs on each side, except at the picture's edges. */
  margin: number;
  /** Windows start and end at multiples of this. */
  multiple: number;
}

export const wholeSpan = (length: number): Span => ({ start: 0, size: length, from: 0, to: length });

export function spans(length: number, { side, fixed, margin, multiple }: Tiling): Span[] {
  const roundUp = (value: number): number => Math.ceil(value / multiple) * multiple;
  const padded = roundUp(length);
  if (padded <= side) return [{ start: 0, size: fixed ? side : padded, from: 0, to: length }];
  const overlap = 2 * roundUp(Math.min(margin, Math.floor(side / 4)));
  const count = Math.ceil((padded - overlap) / (side - overlap));
  const size = fixed ? side : roundUp((padded - overlap) / count) + overlap;
  const startOf = (i: number): number => Math.min(i * (size - overlap), padded - size);
  const cut = (i: number): number => i === 0 ? 0 : i === count ? length : (startOf(i) + startOf(i - 1) + size) >> 1;
  return Array.from({ length: count }, (_, i) => ({ start: startOf(i), size, from: cut(i), to: cut(i + 1) }));
}

/** A place past the end is mirrored back, as Real-ESRGAN pads. */
export function reflected(place: number, length: number): number {
  const period = Math.max(2 * length - 2, 1);
  return Math.min(place % period, period - place % period) % length;
}
