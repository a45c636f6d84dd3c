import type { FC } from "hono/jsx";
import { assetAt } from "./assets.ts";

/** A symbol of icons.svg. It is decoration: the text beside it gives the meaning. */
export const Icon: FC<{ name: string }> = ({ name }) => (
  <svg class="icon" aria-hidden="true">
    <use href={`${assetAt("icons.svg")}#${name}`} />
  </svg>
);
