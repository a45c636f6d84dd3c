// A running job's previews from TAESD, as often as their share of the time allows.

import type { Latent } from "../diffusion/latents.ts";
import type { Previews } from "../families/family.ts";
import type { Model } from "../families/model.ts";
import { areaOf, fitting, scaled, type Size } from "../image/geometry.ts";
import { sharpFrom } from "../image/resample.ts";
import type { TinyDecoder } from "../models/describe-enhancer.ts";
import type { PlatformId } from "../onnx/platforms.ts";
import type { Session } from "../onnx/session.ts";
import { GPU } from "./gpu/gpu.ts";
import { PreviewBudget } from "./preview-budget.ts";
import { decodedBy, decodeTiny, faultOf, loadTinyDecoder } from "./tiny-decoder.ts";
import { WHOLE_AREA } from "./vae.ts";

/** Each is sent whole to every page that watches. */
const LARGEST = { width: 512, height: 512 };
/** Where steps are quick, a rough one would replace it before it was seen. */
const SHOWN_MS = 1000;
/** The GPU memory that must be free, for a pixel: enough for TAESD, and for a full decoder that is yet to load. */
const ROOM_PER_PIXEL = 6000;

export class SharpPreviews implements Previews {
  /** Why there are no more of them. */
  readonly notes: string[] = [];
  readonly #sessions = new Map<PlatformId, Session>();
  /** When the last step's preview was done. */
  #since = 0;
  #shown?: { png: Uint8Array; until: number };

  constructor(
    private readonly model: Model,
    readonly tiny: TinyDecoder,
    private readonly platform: PlatformId,
    readonly budget = new PreviewBudget(),
    private readonly now = (): number => performance.now(),
  ) {}

  begin(): void {
    this.#since = this.now();
    this.#shown = undefined;
  }

  async afterStep(latent: Latent, size: Size): Promise<Uint8Array | undefined> {
    const began = this.now();
    this.budget.stepped(began - this.#since);
    if (this.notes.length === 0 && this.budget.affords(areaOf(size))) {
      try {
        this.#shown = { png: await this.#draw(latent, size), until: this.now() + SHOWN_MS };
        this.budget.previewed(this.now() - began, areaOf(size));
      } catch (error) {
        this.notes.push(`The previews were rough, as ${faultOf(this.tiny, error)}`);
        await this[Symbol.asyncDispose]();
      }
    }
    this.#since = this.now();
    return this.#shown && this.#since < this.#shown.until ? this.#shown.png : undefined;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    // One on a GPU that has been lost may not end cleanly.
    for (const session of this.#sessions.values()) await session[Symbol.asyncDispose]().catch(() => {});
    this.#sessions.clear();
  }

  /** No network is unloaded for a preview's sake. */
  #platformFor(size: Size): PlatformId {
    const { floor, budget, bytes } = GPU.memory;
    const hasRoom = floor === 0 && budget - bytes >= ROOM_PER_PIXEL * Math.min(areaOf(size), WHOLE_AREA.decoder);
    return hasRoom ? this.platform : "cpu";
  }

  async #draw(latent: Latent, size: Size): Promise<Uint8Array> {
    const platform = this.#platformFor(size);
    const session = this.#sessions.get(platform) ?? await loadTinyDecoder(this.tiny, platform);
    this.#sessions.set(platform, session);
    const picture = await decodeTiny(decodedBy(this.model, this.tiny), session, latent, size);
    const { width, height } = scaled(size, Math.min(fitting(size, LARGEST), 1));
    return await sharpFrom(picture).removeAlpha().resize(width, height, { fit: "fill" })
      .png({ compressionLevel: 1, adaptiveFiltering: true }).toBuffer();
  }
}

/** For a runner's next job. `earlier` serves again if it has the same file, and has not failed. */
export async function previewsForJob(
  earlier: SharpPreviews | undefined,
  model: Model,
  platform: PlatformId,
  tiny?: TinyDecoder,
): Promise<SharpPreviews | undefined> {
  if (earlier?.notes.length === 0 && JSON.stringify(earlier.tiny) === JSON.stringify(tiny)) {
    earlier.budget.beginJob();
    return earlier;
  }
  await earlier?.[Symbol.asyncDispose]();
  return tiny && new SharpPreviews(model, tiny, platform);
}
