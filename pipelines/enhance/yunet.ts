// One pass of the YuNet face detector (Wu et al., 2023), decoded as OpenCV's FaceDetectorYN does.

import type { Image } from "imagescript";
import { areaOf, clamp, overlap, type Rectangle } from "../image/geometry.ts";
import type { Point } from "../image/warp.ts";
import type { Session } from "../onnx/session.ts";

export interface Detection {
  score: number;
  box: Rectangle;
  /** The eyes, the nose and the corners of the mouth. Of each pair, the one on the picture's left is first. */
  landmarks: Point[];
}

export const VIEW_SIDE = 640;
const STRIDES = [8, 16, 32];
const SAME_FACE_OVERLAP = 0.3;

function overlapShare(a: Rectangle, b: Rectangle): number {
  const { width, height } = overlap(a, b);
  const shared = Math.max(width, 0) * Math.max(height, 0);
  return shared / (areaOf(a) + areaOf(b) - shared);
}

/** The best of each group of findings that are of the same thing, best first. */
export function bestOfEach<T extends { score: number }>(findings: T[], areSame: (a: T, b: T) => boolean): T[] {
  const kept: T[] = [];
  for (const finding of findings.toSorted((a, b) => b.score - a.score)) {
    if (!kept.some((better) => areSame(better, finding))) kept.push(finding);
  }
  return kept;
}

/** The faces in a view of up to 640 × 640 pixels that score at least `threshold`. */
export async function detect(
  session: Session,
  { bitmap, width: side }: Image,
  threshold: number,
): Promise<Detection[]> {
  const area = VIEW_SIDE ** 2;
  // Blue first, from 0 to 255.
  const values = new Float32Array(3 * area);
  for (let pixel = 0; pixel < bitmap.length / 4; pixel++) {
    const place = Math.floor(pixel / side) * VIEW_SIDE + pixel % side;
    for (let plane = 0; plane < 3; plane++) values[plane * area + place] = bitmap[4 * pixel + 2 - plane];
  }
  const outputs = await session.runAll({ [session.inputs[0].name]: { values, shape: [3, VIEW_SIDE, VIEW_SIDE] } });
  const found: Detection[] = [];
  for (const stride of STRIDES) {
    const [classes, objects, boxes, points] = ["cls", "obj", "bbox", "kps"].map((name) => outputs[`${name}_${stride}`]);
    const columns = VIEW_SIDE / stride;
    for (let cell = 0; cell < classes.length; cell++) {
      const score = Math.sqrt(clamp(classes[cell], 0, 1) * clamp(objects[cell], 0, 1));
      if (score < threshold) continue;
      const pointAt = (
        offsets: Float32Array,
        at: number,
      ): Point => [(cell % columns + offsets[at]) * stride, (Math.floor(cell / columns) + offsets[at + 1]) * stride];
      const [x, y] = pointAt(boxes, 4 * cell);
      const [width, height] = [2, 3].map((i) => Math.exp(boxes[4 * cell + i]) * stride);
      const landmarks = [0, 1, 2, 3, 4].map((i) => pointAt(points, 10 * cell + 2 * i));
      found.push({ score, box: { x: x - width / 2, y: y - height / 2, width, height }, landmarks });
    }
  }
  return bestOfEach(found, (a, b) => overlapShare(a.box, b.box) > SAME_FACE_OVERLAP);
}
