// Cuts a face out in the pose that restorers were trained on, and pastes it back.

import type { Image } from "imagescript";
import { clamp } from "../image/geometry.ts";
import { desaturate, isGrey } from "../image/pixels.ts";
import { finely, type Point, Similarity, warped } from "../image/warp.ts";

export const FACE_SIDE = 512;

/** Where the five landmarks lie in FFHQ's aligned photos. */
export const TEMPLATE: Point[] = [
  [192.98138, 239.94708],
  [318.90277, 240.1936],
  [256.63416, 314.01935],
  [201.26117, 371.41043],
  [313.08905, 371.15118],
];

/** An oval from hairline to chin is replaced, and the weight falls to nothing a fifth further out, inside the crop. */
const OVAL = { x: 256, y: 285, across: 155, down: 185, fade: 0.2 };
/** Where a face is this much larger than its crop, the detail that the crop cannot hold is kept. */
const LARGE_FACE = 1.5;

export interface AlignedFace {
  crop: Image;
  toCrop: Similarity;
}

export function alignFace(picture: Image, landmarks: Point[]): AlignedFace {
  const toCrop = Similarity.fit(landmarks, TEMPLATE);
  return { crop: warped(picture, toCrop, FACE_SIDE, "edge", finely), toCrop };
}

function weightAt([x, y]: Point): number {
  const beyond = Math.hypot((x - OVAL.x) / OVAL.across, (y - OVAL.y) / OVAL.down) - 1;
  const inside = clamp(1 - beyond / OVAL.fade, 0, 1);
  return inside * inside * (3 - 2 * inside);
}

/** Blends the restored crop into the picture, in place. Alpha stays as it is. */
export function pasteFace(picture: Image, { crop, toCrop }: AlignedFace, restored: Image, strength: number): void {
  const { bitmap, width, height } = picture;
  const [centreX, centreY] = toCrop.inverse.apply([OVAL.x, OVAL.y]);
  const radius = OVAL.down * (1 + OVAL.fade) / toCrop.scale;
  // Restorers colour a grey face, which would leave a coloured oval in a grey photo.
  const sampleRestored = finely(isGrey(crop) ? desaturate(restored.clone()) : restored, toCrop);
  const sampleCrop = 1 / toCrop.scale > LARGE_FACE ? finely(crop, toCrop) : undefined;
  for (let y = Math.max(Math.floor(centreY - radius), 0); y < Math.min(centreY + radius, height); y++) {
    for (let x = Math.max(Math.floor(centreX - radius), 0); x < Math.min(centreX + radius, width); x++) {
      const weight = strength * weightAt(toCrop.apply([x + 0.5, y + 0.5]));
      if (weight === 0) continue;
      const [after, before, at] = [sampleRestored(x, y), sampleCrop?.(x, y), 4 * (y * width + x)];
      for (let i = 0; i < 3; i++) bitmap[at + i] += weight * (after[i] - (before?.[i] ?? bitmap[at + i]));
    }
  }
}
