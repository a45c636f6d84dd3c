import type { Image } from "imagescript";
import { EaselError } from "../../lib/errors.ts";
import { interpolated, recognise } from "../enhance/architectures.ts";
import type { Enlarger } from "../enhance/enlarge.ts";
import { showSize } from "../image/geometry.ts";
import { imageFromPlanes, planesFromImage } from "../image/pixels.ts";
import type { Upscaler } from "../models/describe-enhancer.ts";
import { documentOf } from "../onnx/build.ts";
import type { Document } from "../onnx/document.ts";
import type { PlatformId } from "../onnx/platforms.ts";
import type { Item, Session } from "../onnx/session.ts";
import { readWeights } from "../weights/read.ts";
import { THRIFTS } from "./gpu/thrift.ts";
import { loadEnhancer } from "./load-enhancer.ts";
import { levelOf } from "./load-on-gpu.ts";

/**
 * The compact network works at the source's size throughout. RRDBNet holds 64 channels at four times it. A CPU's tiles
 * are as large as about a gigabyte allows, since their overlaps are computed twice. Trained networks hardly use context
 * from beyond the margin. What RRDBNet takes from there falls off so slowly that a wider one would gain little.
 */
const TILING = {
  SRVGGNetCompact: { cpuSide: 768, gpuSide: 384, margin: 24 },
  RRDBNet: { cpuSide: 320, gpuSide: 256, margin: 16 },
  ONNX: { cpuSide: 256, gpuSide: 256, margin: 24 },
};

/** Runs a graph that takes a picture first and gives one first, both from `black` to 1. */
export async function runOnPicture(session: Session, picture: Image, black: -1 | 0, more: Item = {}): Promise<Image> {
  const feed = { values: planesFromImage(picture, black), shape: [3, picture.height, picture.width] };
  const [{ values, shape }] = await session.run([{ ...more, [session.inputs[0].name]: feed }]);
  const [channels, height, width] = shape;
  if (shape.length === 3 && channels === 3) return imageFromPlanes({ values, width, height, black });
  throw new EaselError(
    `The ${session.source.part} gives ${shape.join(" × ")} values, not a picture: use another model`,
  );
}

export async function builtGraph({ path, twin }: Upscaler, denoise: number): Promise<Document> {
  const weights = await readWeights(path);
  return documentOf(recognise(twin ? interpolated(weights, await readWeights(twin), denoise) : weights).plan());
}

/** Unprepared. */
export async function loadUpscaler(upscaler: Upscaler, platform: PlatformId, denoise = 1): Promise<Session> {
  const graph = upscaler.architecture === "ONNX" ? undefined : await builtGraph(upscaler, denoise);
  return loadEnhancer({ path: upscaler.path, part: "upscaler", platform }, graph);
}

export function enlargerOf({ architecture, scale, multiple, reach, fixedSize }: Upscaler, session: Session): Enlarger {
  const { cpuSide, gpuSide, margin } = TILING[architecture];
  // A GPU's shrink as a VAE's tiles do.
  const sideAt = (level: number): number => gpuSide * (THRIFTS[level].tileSide ?? 512) / 512;
  const side = fixedSize || session.source.platform === "cpu"
    ? cpuSide
    : sideAt(levelOf(session, (level) => [3, sideAt(level), sideAt(level)]));
  return {
    scale,
    multiple,
    margin: Math.min(reach ?? Infinity, margin),
    tile: fixedSize ?? { width: side, height: side },
    fixed: fixedSize !== undefined,
    async run(tile) {
      const result = await runOnPicture(session, tile, 0);
      if (result.width === scale * tile.width && result.height === scale * tile.height) return result;
      throw new EaselError(
        `The upscaler made ${showSize(result)} pixels of ${
          showSize(tile)
        }, not ${scale} times as many: use another model`,
      );
    },
  };
}
