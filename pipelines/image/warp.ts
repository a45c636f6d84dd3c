// Turning, scaling and shifting. Coordinates are continuous: the first pixel covers 0 to 1.

import { Image } from "imagescript";
import { clamp } from "./geometry.ts";
import { lanczos, LANCZOS_LOBES } from "./lanczos.ts";

export type Point = readonly [x: number, y: number];

/** Takes (x, y) to (a x - b y + dx, b x + a y + dy). */
export class Similarity {
  constructor(readonly a: number, readonly b: number, readonly dx: number, readonly dy: number) {}

  /** Takes `from` to `to`, and turns and scales around it. */
  static around(from: Point, to: Point, scale: number, degrees = 0): Similarity {
    const [a, b] = [Math.cos, Math.sin].map((part) => scale * part(degrees * Math.PI / 180));
    return new Similarity(a, b, to[0] - a * from[0] + b * from[1], to[1] - b * from[0] - a * from[1]);
  }

  /** The one that takes each point nearest to its partner, by least squares. */
  static fit(from: Point[], to: Point[]): Similarity {
    const [origin, target] = [centreOf(from), centreOf(to)];
    let [dot, cross, norm] = [0, 0, 0];
    from.forEach((point, i) => {
      const [x, y, u, v] = [point[0] - origin[0], point[1] - origin[1], to[i][0] - target[0], to[i][1] - target[1]];
      [dot, cross, norm] = [dot + x * u + y * v, cross + x * v - y * u, norm + x * x + y * y];
    });
    return Similarity.around(origin, target, Math.hypot(dot, cross) / norm, Math.atan2(cross, dot) * 180 / Math.PI);
  }

  get scale(): number {
    return Math.hypot(this.a, this.b);
  }

  get inverse(): Similarity {
    const [a, b] = [this.a / this.scale ** 2, -this.b / this.scale ** 2];
    return new Similarity(a, b, b * this.dy - a * this.dx, -b * this.dx - a * this.dy);
  }

  apply([x, y]: Point): Point {
    return [this.a * x - this.b * y + this.dx, this.b * x + this.a * y + this.dy];
  }
}

export function centreOf(points: Point[]): Point {
  const mean = (axis: number): number => points.reduce((total, point) => total + point[axis], 0) / points.length;
  return [mean(0), mean(1)];
}

export const distance = (a: Point, b: Point): number => Math.hypot(a[0] - b[0], a[1] - b[1]);

/**
 * Gives the colour that `image` has under a target's pixel, where `toImage` leads from the target to the image. Edges
 * are repeated. The array that it returns is reused.
 */
export type Sampler = (image: Image, toImage: Similarity) => (x: number, y: number) => Float64Array;

/** Bilinear, and averaging several places where it shrinks. It blurs a little. */
export const quickly: Sampler = ({ bitmap, width, height }, toImage) => {
  const { a, b, dx, dy } = toImage;
  const steps = Math.max(Math.round(toImage.scale), 1);
  const colour = new Float64Array(3);
  return (column, row) => {
    colour[0] = colour[1] = colour[2] = 0;
    for (let step = 0; step < steps * steps; step++) {
      const u = column + (step % steps + 0.5) / steps;
      const v = row + (Math.floor(step / steps) + 0.5) / steps;
      const x = clamp(a * u - b * v + dx - 0.5, 0, width - 1);
      const y = clamp(b * u + a * v + dy - 0.5, 0, height - 1);
      const across = x - Math.floor(x), down = y - Math.floor(y);
      const at = 4 * (Math.floor(y) * width + Math.floor(x));
      const right = across > 0 ? 4 : 0, below = down > 0 ? 4 * width : 0;
      for (let i = 0; i < 3; i++) {
        const upper = bitmap[at + i] * (1 - across) + bitmap[at + right + i] * across;
        const lower = bitmap[at + below + i] * (1 - across) + bitmap[at + below + right + i] * across;
        colour[i] += (upper * (1 - down) + lower * down) / (steps * steps);
      }
    }
    return colour;
  };
};

/** Lanczos, which takes a picture to a larger size and back almost unchanged. */
export const finely: Sampler = ({ bitmap, width, height }, toImage) => {
  const stretch = Math.max(toImage.scale, 1);
  const reach = Math.ceil(LANCZOS_LOBES * stretch);
  const [across, down, colour] = [2 * reach, 2 * reach, 3].map((length) => new Float64Array(length));
  /** Fills in weights that add up to one, and gives the first pixel that they are for. */
  const weigh = (weights: Float64Array, centre: number): number => {
    const first = Math.round(centre) - reach;
    let total = 0;
    for (let i = 0; i < weights.length; i++) total += weights[i] = lanczos((first + i + 0.5 - centre) / stretch);
    for (let i = 0; i < weights.length; i++) weights[i] /= total;
    return first;
  };
  return (column, row) => {
    const [x, y] = toImage.apply([column + 0.5, row + 0.5]);
    const [left, top] = [weigh(across, x), weigh(down, y)];
    colour.fill(0);
    for (let j = 0; j < down.length; j++) {
      const start = clamp(top + j, 0, height - 1) * width;
      for (let i = 0; i < across.length; i++) {
        const at = 4 * (start + clamp(left + i, 0, width - 1));
        for (let channel = 0; channel < 3; channel++) colour[channel] += down[j] * across[i] * bitmap[at + channel];
      }
    }
    return colour;
  };
};

/** An opaque square view of a picture. Beyond the picture it repeats the edges, or is black. */
export function warped(
  image: Image,
  toView: Similarity,
  side: number,
  beyond: "edge" | "black",
  sampler = quickly,
): Image {
  const view = new Image(side, side);
  const { a, b, dx, dy } = toView.inverse;
  const [sample, { bitmap }, { width, height }] = [sampler(image, toView.inverse), view, image];
  for (let row = 0, at = 0; row < side; row++) {
    for (let column = 0; column < side; column++, at += 4) {
      bitmap[at + 3] = 255;
      const x = a * (column + 0.5) - b * (row + 0.5) + dx;
      const y = b * (column + 0.5) + a * (row + 0.5) + dy;
      if (beyond === "black" && (x < 0 || y < 0 || x > width || y > height)) continue;
      const colour = sample(column, row);
      for (let i = 0; i < 3; i++) bitmap[at + i] = colour[i];
    }
  }
  return view;
}
