// What a request needs of the server's pictures, which it knows by name.

import type { Image } from "imagescript";
import type { Size } from "../image/geometry.ts";
import type { Caption } from "../image/infotext.ts";
import type { Mask } from "../image/mask.ts";
import { type AnyParams, pictureFieldsOf, pipelineOf } from "./params.ts";

/** The fields of a request that say what changes. */
export interface Marking {
  source?: string;
  mask?: string;
  rectangle?: string;
}

export interface Marked {
  mask: Mask;
  /** How an unusual mask was read. */
  note?: string;
  /** Whether it is an erased hole, in the mask or in the source. */
  isHole?: boolean;
}

/** The names of the pictures that a job starts from. */
export function picturesRead(params: AnyParams): string[] {
  return pictureFieldsOf(pipelineOf(params)).flatMap((field) =>
    (params as Record<string, unknown>)[field] as string ?? []
  );
}

export const UPLOAD = "upload_";

export interface PictureStore {
  size(name: string): Promise<Size>;
  read(name: string): Promise<Image>;
  caption(name: string): Promise<Caption>;
  marked(marking: Marking, size: Size): Promise<Marked>;
  mask(marking: Marking, size: Size): Promise<Mask>;
  keep(picture: Image, original?: Uint8Array): Promise<string>;
  renew(name: string): Promise<void>;
}
