// Reads a LoRA as kohya's scripts, PEFT, ComfyUI or earlier diffusers wrote it.

import { z } from "zod";
import { EaselError } from "../../lib/errors.ts";
import { quote } from "../../lib/field-types.ts";
import { moduleKey } from "../families/sd/networks/find-layers.ts";
import { countOf, type StoredTensor, type Weights } from "../weights/stored-tensor.ts";

/** A layer's change is `scale` times the product of its factors. */
export interface Update {
  /** In the order that they act on the layer's input. */
  factors: StoredTensor[];
  scale: () => number;
}

const FACTOR =
  /^(.+?)\.(?:(?:lora_|lora\.|lora_linear_layer\.|(?<=_lora\.))(down|up|mid|A|B)(?:\.default\w*)?\.weight|(alpha))$/;
const FACTOR_NAMES: Record<string, string> = { A: "down", B: "up" };
const NETWORKS: [RegExp, string][] = [
  [/^(lora_te2_|text_encoder_2\.|text_encoders\.clip_g\.)/, "textEncoder2"],
  [/^(lora_te1?_|text_encoder\.|text_encoders\.)/, "textEncoder"],
  [/^(lora_unet_|lycoris_|unet\.|diffusion_model\.|base_model\.model\.|)/, "unet"],
];
const OTHER_METHODS: [RegExp, string][] = [[/\.hada_w/, "LoHa"], [/\.lokr_w/, "LoKr"], [
  /dora_scale|lora_magnitude/,
  "DoRA",
]];
/** Embeddings that some trainers pack beside the LoRA, which works without them. */
const BUNDLED = /^bundle_emb\./;

export function isLora(weights: Weights): boolean {
  return weights.keys().some((name) => name.match(FACTOR)?.[2] || OTHER_METHODS.some(([mark]) => mark.test(name)));
}

/** A module's network and path, as in "unet:mid_block_attentions_0_proj_in". kohya's may have the original's path. */
function targetOf(module: string): string {
  const [prefix, network] = NETWORKS.find(([prefix]) => prefix.test(module)) ?? NETWORKS[2];
  const path = module.replace(prefix, "").replace(".processor", "")
    .replace(/to_(q|k|v|out)_lora$/, network === "unet" ? "to_$1" : "$1_proj").replace(/to_out$/, "to_out.0");
  return `${network}:${moduleKey(path) ?? path.replaceAll(".", "_")}`;
}

const peftSchema = z.object({
  lora_alpha: z.number().optional(),
  alpha_pattern: z.record(z.string(), z.number()).nullish(),
  use_rslora: z.boolean().nullish(),
});

/** PEFT keeps alpha among its settings, each under its network's name or under none. */
function peftScale(settings: Record<string, unknown>, module: string, rank: number): number {
  const setting = (name: string): unknown => settings[`${module.split(".")[0]}.${name}`] ?? settings[name];
  const own = Object.fromEntries(Object.keys(peftSchema.shape).map((name) => [name, setting(name)]));
  const { lora_alpha = rank, alpha_pattern, use_rslora } = peftSchema.safeParse(own).data ?? {};
  const alpha = Object.entries(alpha_pattern ?? {}).find(([end]) => module.endsWith(`.${end}`))?.[1] ?? lora_alpha;
  return alpha / (use_rslora ? Math.sqrt(rank) : rank);
}

function updateOf(module: string, parts: Record<string, StoredTensor>, settings: Record<string, unknown>): Update {
  const { down, mid, up, alpha } = parts;
  const factors = mid ? [down, mid, up] : [down, up];
  const chained = factors.every((factor, i) =>
    factor?.shape.length >= 2 && (i === 0 || factor.shape[1] === factors[i - 1].shape[0])
  );
  if (!chained || countOf(up.shape.slice(2)) !== 1) {
    throw new EaselError(
      `Its matrices for ${quote(module)} are incomplete or do not fit each other: download it again`,
    );
  }
  const [rank] = down.shape;
  return { factors, scale: () => alpha ? alpha.read()[0] / rank : peftScale(settings, module, rank) };
}

/** By target. Throws for any tensor that would otherwise be left out. */
export function readUpdates(weights: Weights, settings: Record<string, unknown> = {}): Map<string, Update> {
  const modules = new Map<string, Record<string, StoredTensor>>();
  for (const [name, tensor] of weights) {
    if (BUNDLED.test(name)) continue;
    const [, module, factor, alpha] = name.match(FACTOR) ?? [];
    if (!module) {
      const [, method] = OTHER_METHODS.find(([mark]) => mark.test(name)) ?? [];
      const what = method ? `It is a ${method}` : `It has more than a LoRA's matrices (${quote(name)})`;
      throw new EaselError(`${what}, which Easel cannot apply: use a plain LoRA or LoCon`);
    }
    modules.set(module, { ...modules.get(module), [alpha ?? FACTOR_NAMES[factor] ?? factor]: tensor });
  }
  return new Map([...modules].map(([module, parts]) => [targetOf(module), updateOf(module, parts, settings)]));
}

/** The size of the layer that it is for, with a convolution's kernel counted among the inputs. */
export function sizeOf({ factors }: Update): [outputs: number, inputs: number] {
  const taps = factors.reduce((total, { shape }) => total * countOf(shape.slice(2)), 1);
  return [factors[factors.length - 1].shape[0], factors[0].shape[1] * taps];
}
