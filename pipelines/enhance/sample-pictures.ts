// Pictures to try an upscaler on while it is prepared. The range of each 8-bit channel is taken from them, so together
// they must reach what real pictures reach, and little more.

import { uniformStream } from "../diffusion/random.ts";
import { clamp, type Size } from "../image/geometry.ts";
import type { Feed } from "../onnx/session.ts";

/** Raise it when the pictures change, so that upscalers are prepared again. */
export const SAMPLES_VERSION = 2;

/** Unequal, so that a rewrite that confuses the two is caught. */
const USUAL_SIZE = { width: 72, height: 64 };
const { width: WIDTH, height: HEIGHT } = USUAL_SIZE;

type Random = () => number;
type Colour = number[];
type Painting<Value = Colour> = (x: number, y: number) => Value;

/** A bar with round ends, which at no length is a disc. */
interface Stroke {
  radius: number;
  length: number;
  /** How many pixels its edge fades over. */
  softness: number;
  colour: Colour;
}

/** Waves from 3 to 100 pixels long, equally strong in each octave, as a photo's are. Its deviation is 1. */
function texture(random: Random): Painting<number> {
  const waves = Array.from({ length: 32 }, (_, i) => {
    const [frequency, angle] = [2 * Math.PI / 100 * 33 ** (i / 31), 2 * Math.PI * random()];
    return { across: frequency * Math.cos(angle), down: frequency * Math.sin(angle), phase: 2 * Math.PI * random() };
  });
  return (x, y) => waves.reduce((sum, { across, down, phase }) => sum + Math.sin(across * x + down * y + phase), 0) / 4;
}

/** Lays the strokes over one another, each at a random place and angle. */
function strewn(strokes: Stroke[], ground: Painting, random: Random): Painting {
  return strokes.reduce((below: Painting, { radius, length, softness, colour }): Painting => {
    const [left, top, angle] = [WIDTH * random(), HEIGHT * random(), Math.PI / 8 * Math.floor(8 * random())];
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    return (x, y) => {
      const along = Math.max(Math.abs((x - left) * cos + (y - top) * sin) - length / 2, 0);
      const cover = clamp(0.5 + (radius - Math.hypot(along, (y - top) * cos - (x - left) * sin)) / softness, 0, 1);
      if (cover === 0) return below(x, y);
      return cover === 1 ? colour : below(x, y).map((value, plane) => value + cover * (colour[plane] - value));
    };
  }, ground);
}

/** Things of every size that hide one another, in and out of focus, under uneven light. */
function photo(random: Random): Painting {
  const things = Array.from({ length: 150 }, (_, i): Stroke => {
    const [grey, saturation] = [1.1 * random() - 0.1, random() ** 2];
    const colour = [0, 1, 2].map(() => grey + saturation * (random() - 0.5));
    return { radius: 0.4 + 24 / (1 + i / 2), length: 20 * random() ** 2, softness: 1 + 3 * random() ** 3, colour };
  });
  const [scene, light] = [strewn(things, () => [0.5, 0.5, 0.5], random), texture(random)];
  return (x, y) => {
    const shade = 1 + 0.2 * y / HEIGHT * light(x, y);
    return scene(x, y).map((value) => shade * value);
  };
}

/** Rows of letters, each some stems and bars one pixel wide: black, red and blue on white, and white on dark blue. */
function lettering(random: Random): Painting {
  const letters = Array.from({ length: WIDTH * HEIGHT }, () => Math.floor(32 * random()));
  const inks = [[0, 0, 0], [0.9, 0, 0], [0, 0, 0], [0, 0.2, 0.9]];
  return (x, y) => {
    const [column, row, across, down] = [Math.floor(x / 6), Math.floor(y / 10), x % 6, y % 10];
    const strokes = [across === 0, across === 3, down === 2, down === 5, down === 8];
    const inked = across < 4 && down > 1 && down < 9 &&
      strokes.some((isOn, bit) => isOn && letters[row * WIDTH + column] >> bit & 1);
    if (x < 0.6 * WIDTH) return inked ? inks[row % inks.length] : [1, 1, 1];
    return inked ? [1, 1, 1] : [0, 0, 0.4 * y / HEIGHT];
  };
}

/** Saturated shapes and thin black and white lines, over text. */
function drawing(random: Random): Painting {
  const shapes = Array.from({ length: 7 }, (_, i): Stroke => {
    const colour = [1, 2, 4].map((bit) => i & bit ? 0.95 : 0.1);
    return { radius: 4 + 4 * random(), length: 16 * random(), softness: 1, colour };
  });
  const lines = Array.from({ length: 24 }, (_, i): Stroke => (
    { radius: 0.4 + 0.6 * random(), length: 3 + 20 * random() ** 2, softness: 1, colour: Array(3).fill(i % 2) }
  ));
  return strewn([...shapes, ...lines], lettering(random), random);
}

/** A soft photo, whose grain grows from left to right. */
function grain(random: Random): Painting {
  const scene = photo(random);
  return (x, y) => {
    const [strength, shared] = [0.5 * (x / WIDTH) ** 2, random() - 0.5];
    return scene(x / 2, y / 2).map((value) => value + strength * (shared + (random() - 0.5) / 2));
  };
}

/** Planes from 0 to 1. A size is given only if the graph fixes it, and each picture then repeats. */
export function samplePictures({ width, height }: Size = USUAL_SIZE): Feed[] {
  return [photo, drawing, grain].map((kind, seed) => {
    const [colourAt, area] = [kind(uniformStream(seed)), width * height];
    const values = new Float32Array(3 * area);
    for (let pixel = 0; pixel < area; pixel++) {
      colourAt(pixel % width % WIDTH, Math.floor(pixel / width) % HEIGHT)
        .forEach((value, plane) => values[plane * area + pixel] = clamp(value, 0, 1));
    }
    return { values, shape: [3, height, width] };
  });
}
