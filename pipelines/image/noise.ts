// What fills the masked area and the borders before diffusion. The ids and their content are onnx-web's.

import { Image } from "imagescript";
import { blurred } from "./blur.ts";
import { channelsOf } from "./composite.ts";
import { clamp, type Rectangle } from "./geometry.ts";

/** One colour channel of the canvas. */
interface Channel {
  plane: Uint8Array;
  width: number;
  /** The pixels that belong to the source, and not to a border. */
  inside: number[];
  fill: number;
  uniform: () => number;
}

function withSource(plane: Uint8Array, channel: Channel): Uint8Array {
  for (const pixel of channel.inside) plane[pixel] = channel.plane[pixel];
  return plane;
}

const fillMask = ({ plane, fill }: Channel): Uint8Array => plane.map(() => fill);
const uniformNoise = ({ plane, uniform }: Channel): Uint8Array => plane.map(() => 256 * uniform());

function blurredSource(channel: Channel): Uint8Array {
  const { width } = channel;
  return blurred(blurred(blurred(withSource(uniformNoise(channel), channel), width), width), width);
}

/** The value of a random pixel follows the histogram. */
function histogramNoise({ plane, inside, uniform }: Channel): Uint8Array {
  return plane.map(() => plane[inside[Math.floor(uniform() * inside.length)]]);
}

function normalNoise({ plane, uniform }: Channel): Uint8Array {
  const normal = (): number => Math.sqrt(-2 * Math.log1p(-uniform())) * Math.cos(2 * Math.PI * uniform());
  return plane.map(() => clamp(128 + 32 * normal(), 0, 255));
}

export const NOISE_SOURCES = {
  "fill-edge": { label: "Fill edges", draw: (channel: Channel): Uint8Array => withSource(fillMask(channel), channel) },
  "fill-mask": { label: "Fill masked", draw: fillMask },
  "gaussian": { label: "Gaussian blur", draw: blurredSource },
  "histogram": { label: "Histogram noise", draw: histogramNoise },
  "normal": { label: "Gaussian noise", draw: normalNoise },
  "uniform": { label: "Uniform noise", draw: uniformNoise },
};

export interface NoiseOptions {
  noise: keyof typeof NOISE_SOURCES;
  fillColor: string;
}

/** A picture of the canvas's size. `source` is where the source lies on it; `uniform` draws from 0 up to 1. */
export function noisePicture(canvas: Image, source: Rectangle, options: NoiseOptions, uniform: () => number): Image {
  const { width, height, bitmap } = canvas;
  const inside = Array.from(
    { length: source.width * source.height },
    (_, i) => (source.y + Math.floor(i / source.width)) * width + source.x + i % source.width,
  );
  const picture = new Image(width, height);
  picture.bitmap.fill(255);
  channelsOf(options.fillColor).forEach((fill, channel) => {
    const plane = new Uint8Array(width * height).map((_, pixel) => bitmap[4 * pixel + channel]);
    NOISE_SOURCES[options.noise].draw({ plane, width, inside, fill, uniform })
      .forEach((value, pixel) => picture.bitmap[4 * pixel + channel] = value);
  });
  return picture;
}
