import type { Size } from "../pipelines/image/geometry.ts";
import { THUMBNAIL_SIDE } from "../pipelines/image/resample.ts";

/** The address to show a picture from. A photo as a PNG can be tens of megabytes. */
export function shownAt(name: string, { width, height }: Size): string {
  return `/${Math.max(width, height) > THUMBNAIL_SIDE ? "thumbnails" : "output"}/${name}`;
}
