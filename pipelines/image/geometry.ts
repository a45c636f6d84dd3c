export interface Size {
  width: number;
  height: number;
}

export interface Rectangle extends Size {
  x: number;
  y: number;
}

export interface Borders {
  left: number;
  right: number;
  top: number;
  bottom: number;
}

export const SIDES = ["left", "right", "top", "bottom"] as const;

export const showSize = ({ width, height }: Size): string => `${width} × ${height}`;
export const sizeOf = ({ width, height }: Size): Size => ({ width, height });
export const wholeOf = ({ width, height }: Size): Rectangle => ({ x: 0, y: 0, width, height });
export const areaOf = ({ width, height }: Size): number => width * height;
export const sameSize = (a: Size, b: Size): boolean => a.width === b.width && a.height === b.height;
export const hasBorders = (borders: Borders): boolean => SIDES.some((side) => borders[side] > 0);
export const clamp = (value: number, min: number, max: number): number => Math.min(Math.max(value, min), max);

export function scaled({ width, height }: Size, factor: number): Size {
  return { width: Math.max(Math.round(width * factor), 1), height: Math.max(Math.round(height * factor), 1) };
}

/** The factor that makes `size` just fit into `box`. */
export function fitting(size: Size, box: Size): number {
  return Math.min(box.width / size.width, box.height / size.height);
}

export function withBorders({ width, height }: Size, { left, right, top, bottom }: Borders): Size {
  return { width: left + width + right, height: top + height + bottom };
}

/** Whether one could be a scaled copy of the other, given that scaling rounds to whole pixels. */
export function sameShape(a: Size, b: Size): boolean {
  const [small, large] = areaOf(a) < areaOf(b) ? [a, b] : [b, a];
  const factor = Math.max(small.width, small.height) / Math.max(large.width, large.height);
  return Math.abs(large.width * factor - small.width) <= 1 && Math.abs(large.height * factor - small.height) <= 1;
}

/** What two rectangles share; a side is not positive when that is nothing. */
export function overlap(a: Rectangle, b: Rectangle): Rectangle {
  const [x, y] = [Math.max(a.x, b.x), Math.max(a.y, b.y)];
  return {
    x,
    y,
    width: Math.min(a.x + a.width, b.x + b.width) - x,
    height: Math.min(a.y + a.height, b.y + b.height) - y,
  };
}
