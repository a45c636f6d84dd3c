// onnx-web's query parameters as Easel's fields. Most have the same names.

import { quote } from "../../../lib/field-types.ts";
import { clamp } from "../../../pipelines/image/geometry.ts";
import { whyUnfit } from "../../../pipelines/models/abilities.ts";
import { defaultModel, type Listing } from "../../../pipelines/models/library.ts";
import { type ProbeResult, usablePlatforms } from "../../../pipelines/onnx/platforms.ts";
import { BY_UPSCALER } from "../../../pipelines/request/highres/checks.ts";
import { type Pipeline, RANGES } from "../../../pipelines/request/params.ts";
import { LANCZOS, NO_UPSCALER, whyNoDenoise } from "../../../pipelines/request/enhancement/checks.ts";
import type { Fields } from "../../body.ts";
import { Translation } from "../translation.ts";
import { DEFAULT_PROMPT, modelLists, PIPELINE_NAMES, PLATFORM_NAMES } from "./settings.ts";

/** They matter only with a feature that may be off. */
const DEPENDENT = [
  ...["control", "unet_overlap", "vae_overlap", "vae_tile", "tileOrder"],
  ...["highresIterations", "highresMethod", "highresScale", "highresSteps", "highresStrength"],
];
/** The clients send them with an upscale or a blend too, where onnx-web has no use for them either. */
const OF_DIFFUSION = ["model", "prompt", "negativePrompt", "scheduler", "cfg", "steps", "seed", "batch", "eta"];

export class Query extends Translation {
  /** Only the client of v0.12 sends `pipeline`, even if it is empty. */
  readonly isRecent: boolean;

  constructor(private readonly sent: Fields, private readonly listing: Listing) {
    super(sent);
    this.isRecent = "pipeline" in sent;
  }

  flag(name: string): boolean | undefined {
    const value = this.take(name);
    return value === undefined ? undefined : /^(1|t|true|y|yes)$/i.test(String(value));
  }

  /** onnx-web brings a number into its range. */
  number(name: keyof typeof RANGES): number | undefined {
    const [value, { min, max }] = [this.take(name), RANGES[name]];
    if (value === undefined) return;
    const number = Number(value);
    if (Number.isNaN(number)) return void this.refuse(name, `Must be a number, not ${quote(value)}`);
    if (number < min || number > max) this.warn(name, `${number} was brought into the range of ${min} to ${max}`);
    return clamp(number, min, max);
  }

  numbers(...names: (keyof typeof RANGES)[]): void {
    for (const name of names) this.set(name, this.number(name));
  }

  /** A client shows the first entry of a list, and sends nothing until the user picks one. */
  #choice(name: string, list: string[]): unknown {
    return this.take(name) ?? (name in this.sent ? list[0] : undefined);
  }

  shared(pipeline: Pipeline, probes: ProbeResult[]): void {
    this.ignore(...DEPENDENT);
    this.only({ pipeline: PIPELINE_NAMES, loopback: [0], sourceFilter: ["none"] });
    if (this.flag("highres")) this.#highres(pipeline);
    if (this.flag("tiled_vae")) this.warn("tiled_vae", "Had no effect");
    if (pipeline === "upscale" || pipeline === "blend") this.ignore(...OF_DIFFUSION, "unet_tile");
    else this.#diffusion(pipeline);
    if (pipeline === "blend") this.ignore("platform");
    else this.#platform(probes);
    if (pipeline !== "blend") this.copy({ speed: "speed" });
    this.#enhancement(pipeline);
  }

  #diffusion(pipeline: Pipeline): void {
    const fit = this.listing.models.filter((model) => !whyUnfit(model, pipeline)).map(({ id }) => id);
    this.set("model", this.#choice("model", fit.sort()));
    this.set("prompt", this.take("prompt") ?? (this.isRecent ? "" : DEFAULT_PROMPT));
    this.copy({
      negativePrompt: "negativePrompt",
      scheduler: "scheduler",
      seed: "seed",
      precision: "precision",
    });
    this.numbers("cfg", "steps", "batch");
    const model = this.listing.models.find(({ id }) => id === this.fields.model) ??
      defaultModel(this.listing, pipeline);
    if (String(this.fields.scheduler ?? model.defaults.scheduler).toLowerCase() === "ddim") this.only({ eta: [0] });
    else this.ignore("eta");
  }

  #highres(pipeline: Pipeline): void {
    if (pipeline !== "txt2img") {
      return this.refuse("highres", "Easel does this in txt2img only: turn it off, and upscale instead");
    }
    this.set("highres", true);
    this.numbers("highresScale", "highresSteps", "highresStrength", "highresIterations");
    const method = this.take("highresMethod");
    // Its upscaler is named even when `upscale` is off.
    const upscaler = method === BY_UPSCALER ? this.#choice("upscaling", modelLists(this.listing).upscaling) : undefined;
    this.set("highresMethod", upscaler ?? method, upscaler ? "upscaling" : "highresMethod");
  }

  /** For a picture of this size, which onnx-web might have diffused in tiles. */
  tiles(...sides: unknown[]): void {
    const tile = Number(this.take("unet_tile"));
    if (sides.some((side) => Number(side) > tile)) {
      this.warn("unet_tile", "Had no effect: Easel diffuses the whole picture at once");
    }
  }

  #platform(probes: ProbeResult[]): void {
    const name = String(this.take("platform") ?? "any");
    const wanted: string[] = PLATFORM_NAMES.get(name) ?? [name];
    const platform = usablePlatforms(probes).find((id) => wanted.includes(id));
    if (!platform && name !== "any") this.warn("platform", `${quote(name)} does not work here, so Easel chose another`);
    this.set("platform", platform);
  }

  #enhancement(pipeline: Pipeline): void {
    const lists = modelLists(this.listing);
    const [scale, asked, denoise] = [this.number("scale"), this.number("outscale"), this.number("denoise")];
    const [flag, faces] = [this.flag("upscale"), this.flag("faces")];
    const upscales = flag ?? (scale ?? 1) > 1;
    const outscale = (flag === false ? 1 : asked ?? 1) * (faces ? Number(this.take("faceOutscale") ?? 1) : 1);
    const [upscaling, correction] = [
      this.#choice("upscaling", lists.upscaling),
      this.#choice("correction", lists.correction),
    ];
    const faceStrength = this.number("faceStrength") ?? 0.5;
    if (upscales && faces) this.warnUnless("upscaleOrder", ["correction-last"], "Faces are corrected after upscaling");
    this.ignore("upscaleOrder", "faceOutscale");
    if (pipeline === "blend") {
      const name = faces ? "faces" : upscales || outscale !== 1 ? "upscale" : undefined;
      return void (name && this.refuse(name, "Easel cannot do this in a blend: turn it off, and upscale the result"));
    }
    const upscaler = upscales ? upscaling ?? lists.upscaling[0] : undefined;
    const resizes = outscale !== 1 || (pipeline === "upscale" && !faces);
    this.set("upscaling", upscaler ?? (resizes ? LANCZOS : NO_UPSCALER));
    this.set("outscale", outscale);
    if (faces) Object.assign(this.fields, { faces, correction, faceStrength });
    const noDenoise = whyNoDenoise(this.listing.upscalers.find(({ id }) => id === upscaler));
    if (!noDenoise) this.set("denoise", denoise);
    else if (upscales && denoise !== undefined) this.warn("denoise", `Had no effect. ${noDenoise}`);
  }
}
