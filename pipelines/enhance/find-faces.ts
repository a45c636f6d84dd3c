// YuNet knows upright faces of about 10 to 300 pixels. To find the rest, it is shown the picture at several sizes and
// angles, and then each likely face again, upright and at a size that suits it.

import type { Image } from "imagescript";
import { scaled } from "../image/geometry.ts";
import { resized } from "../image/resample.ts";
import { centreOf, distance, type Point, Similarity, warped } from "../image/warp.ts";
import type { Session } from "../onnx/session.ts";
import { FACE_SIDE, TEMPLATE } from "./face.ts";
import { spans } from "./tiles.ts";
import { bestOfEach, detect, type Detection, VIEW_SIDE } from "./yunet.ts";

export type Face = Pick<Detection, "score" | "landmarks">;

const LIKELY = 0.6;
const CERTAIN = 0.8;
/** The picture's longer side in each upright pass. */
const LONGER_SIDES = [160, 320, 640, 1280, 2560];
const TURNS = [-90, -45, 45, 90, 180];
const MIDDLE: Point = [VIEW_SIDE / 2, VIEW_SIDE / 2];
const CLOSE_SIDE = 256;
/** The template, in the middle of a view, at the size that YuNet is surest of. */
const SECOND_LOOK = TEMPLATE.map((point) =>
  Similarity.around([FACE_SIDE / 2, FACE_SIDE / 2], [CLOSE_SIDE / 2, CLOSE_SIDE / 2], 0.35).apply(point)
);
const SECOND_LOOKS = 3;
const SMALLEST_EYE_DISTANCE = 5;

/** From the eyes to the mouth. Unlike the distance of the eyes, it holds when the head turns aside. */
const sizeOf = ({ landmarks }: Face): number => distance(centreOf(landmarks.slice(0, 2)), centreOf(landmarks.slice(3)));
const areSame = (a: Face, b: Face): boolean =>
  distance(centreOf(a.landmarks), centreOf(b.landmarks)) < Math.max(sizeOf(a), sizeOf(b));

async function facesIn(session: Session, view: Image, toView: Similarity): Promise<Face[]> {
  const found = await detect(session, view, LIKELY);
  return found.map(({ score, landmarks }) => ({
    score,
    landmarks: landmarks.map((point) => toView.inverse.apply(point)),
  }));
}

function viewsOf({ width, height }: Image, turned: boolean): Similarity[] {
  const tiling = { side: VIEW_SIDE, fixed: true, margin: 48, multiple: 1 };
  const upright = spans(height, tiling).flatMap((down) =>
    spans(width, tiling).map((across) => new Similarity(1, 0, -across.start, -down.start))
  );
  const scale = Math.min(VIEW_SIDE / Math.hypot(width, height), 1);
  const turns = turned
    ? TURNS.map((degrees) => Similarity.around([width / 2, height / 2], MIDDLE, scale, degrees))
    : [];
  return [...upright, ...turns];
}

async function likelyFaces(session: Session, picture: Image): Promise<Face[]> {
  const longer = Math.max(picture.width, picture.height);
  const faces: Face[] = [];
  let copy = picture;
  for (const side of new Set(LONGER_SIDES.map((side) => Math.min(side, longer)).reverse())) {
    copy = await resized(copy, scaled(picture, side / longer));
    for (const view of viewsOf(copy, side <= VIEW_SIDE)) {
      for (const { score, landmarks } of await facesIn(session, warped(copy, view, VIEW_SIDE, "black"), view)) {
        faces.push({ score, landmarks: landmarks.map(([x, y]) => [x * longer / side, y * longer / side]) });
      }
    }
  }
  return bestOfEach(faces, areSame);
}

/** YuNet's landmarks lean towards upright, so a tilted face takes a few rounds to settle. */
async function lookAgain(session: Session, picture: Image, face: Face): Promise<Face | undefined> {
  let seen: Face | undefined = face;
  for (let round = 0; seen && round < SECOND_LOOKS; round++) {
    const toView = Similarity.fit(seen.landmarks, SECOND_LOOK);
    seen = (await facesIn(session, warped(picture, toView, CLOSE_SIDE, "edge"), toView)).find((other) =>
      areSame(other, face)
    );
  }
  return seen;
}

/** Yields after each face that it has weighed, so that a crowd can be cancelled. */
export async function* findFaces(session: Session, picture: Image): AsyncGenerator<void, Face[]> {
  const faces: Face[] = [];
  for (const likely of await likelyFaces(session, picture)) {
    const face = await lookAgain(session, picture, likely);
    const [left, right] = face?.landmarks ?? [];
    if (face && face.score >= CERTAIN && distance(left, right) >= SMALLEST_EYE_DISTANCE) faces.push(face);
    yield;
  }
  return bestOfEach(faces, areSame);
}
