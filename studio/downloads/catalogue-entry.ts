import type { Card } from "../../pipelines/families/card.ts";

export interface CatalogueEntry extends Pick<Card, "kind" | "defaults"> {
  name: string;
  title: string;
  summary: string;
  repo: string;
  revision: string;
  /** Approximate; the hub gives the exact size when a download begins. */
  bytes: number;
  licence: string;
  /** Hashes known from other sources than the hub. A mirror cannot change these files unnoticed. */
  sha256?: Record<string, string>;
  /** Set where the repository has an ONNX export too, and its half-precision weights are meant. */
  format?: "diffusers";
  /** Set where it is no diffusion model: the files in `sha256` are then all that is fetched. */
  onlyPinned?: boolean;
  /** Set where the files are on GitHub, and not on the hub. */
  files?: ReleaseFile[];
}

export interface ReleaseFile {
  /** Its name once installed, which less the extension is the model's id. */
  path: string;
  /** Its address on GitHub, from the owner on. */
  from: string;
  size: number;
  sha256: string;
}
