import { spelled } from "../../../lib/field-types.ts";
import type { Rectangle } from "../../image/geometry.ts";

export function parseRectangle(text: string): Rectangle | undefined {
  if (!/^\d{1,5}([\s,;x×]+\d{1,5}){3}$/.test(text)) return;
  const [x, y, width, height] = text.split(/\D+/).map(Number);
  return width > 0 && height > 0 ? { x, y, width, height } : undefined;
}

/** Stored as text, so that a job's fields can be posted again as a form. */
export const rectangle = spelled('left, top, width and height in pixels, such as "40, 60, 128, 96"', (text) => {
  const found = parseRectangle(text);
  return found && Object.values(found).join(", ");
});
