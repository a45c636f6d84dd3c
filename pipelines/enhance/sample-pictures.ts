// Pictures to try an upscaler on while it is prepared. The range of each 8-bit channel is taken from them, so together
// they must reach what real pictures reach, and little more.

import { uniformStream } from "../diffusion/random.ts";
import { clamp, type Size } from "../image/geometry.ts";
import type { Feed } from "../onnx/session.ts";

/** Raise it when the pictures change, so that upscalers are prepared again. */
export const SAMPLES_VERSION = 1;

/** Unequal, so that a rewrite that confuses the two is caught. */
const USUAL_SIZE = { width: 72, height: 64 };

type Random = () => number;
type Colour = number[];
type Painting = (x: number, y: number) => Colour;

/** Waves from 3 to 100 pixels long, equally strong in each octave, as a photo's are. Its deviation is 1. */
function texture(random: Random): (x: number, y: number) => number {
  const waves = Array.from({ length: 32 }, (_, i) => {
    const [frequency, angle] = [2 * Math.PI / 100 * 33 ** (i / 31), 2 * Math.PI * random()];
    return { across: frequency * Math.cos(angle), down: frequency * Math.sin(angle), phase: 2 * Math.PI * random() };
  });
  return (x, y) => waves.reduce((sum, { across, down, phase }) => sum + Math.sin(across * x + down * y + phase), 0) / 4;
}

function photo(random: Random): Painting {
  const [light, ...tints] = Array.from({ length: 4 }, () => texture(random));
  return (x, y) => {
    const grey = 0.5 + 0.2 * light(x, y);
    return tints.map((tint) => grey + 0.15 * tint(x / 4, y / 4));
  };
}

function drawing(random: Random): Painting {
  const corner = (): Colour => [0, 1, 2].map(() => Math.round(random()));
  const shapes = Array.from({ length: 40 }, (_, i) => ({
    x: 72 * random(),
    y: 64 * random(),
    angle: Math.PI * random(),
    thickness: i < 16 ? 6 + 8 * random() : 0.5 + random(),
    colour: i < 16 ? corner() : Array(3).fill(i % 2),
  }));
  return (x, y) =>
    shapes.findLast((shape) => {
      const [dx, dy, cos, sin] = [x - shape.x, y - shape.y, Math.cos(shape.angle), Math.sin(shape.angle)];
      return Math.abs(dx * cos + dy * sin) < 14 && Math.abs(dy * cos - dx * sin) < shape.thickness;
    })?.colour ?? [1, 1, 1];
}

function grain(random: Random): Painting {
  const scene = photo(random);
  return (x, y) => scene(x / 3, y / 3).map((value) => value + 0.3 * (random() - 0.5));
}

/** Planes from 0 to 1. A size is given only if the graph fixes it. */
export function samplePictures({ width, height }: Size = USUAL_SIZE): Feed[] {
  return [photo, drawing, grain].map((kind, seed) => {
    const [colourAt, area] = [kind(uniformStream(seed)), width * height];
    const values = new Float32Array(3 * area);
    for (let pixel = 0; pixel < area; pixel++) {
      colourAt(pixel % width, Math.floor(pixel / width))
        .forEach((value, plane) => values[plane * area + pixel] = clamp(value, 0, 1));
    }
    return { values, shape: [3, height, width] };
  });
}
