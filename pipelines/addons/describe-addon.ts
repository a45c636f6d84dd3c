import { hash } from "node:crypto";
import { basename, dirname, parse } from "node:path";
import { precisionOf } from "../families/precision.ts";
import { type Architecture, architectureOf, ARCHITECTURES } from "../families/sd/architectures.ts";
import { builtNetwork } from "../families/sd/contents.ts";
import { vaeWeights } from "../families/sd/networks/names.ts";
import type { Weights } from "../weights/stored-tensor.ts";
import type { Addon } from "./addon.ts";
import { findEmbedding, widthOf } from "./embedding.ts";
import { isLora, readUpdates, sizeOf } from "./lora-file.ts";

/** What trainers and diffusers call every file of its kind. The folder then has the name. */
const COMMON_NAMES = /^(pytorch_lora_weights|adapter_model|learned_embeds|diffusion_pytorch_model(\.fp16)?)$/;
const KIND_FOLDERS = /^(loras?|embeddings|inversion|vae|models)$/i;
const TRAINED_ON: [RegExp, Architecture][] = [[/^sdxl/, "sdxl"], [/^sd_v2/, "sd2"], [/^sd_v1/, "sd1"]];

type Traits = Pick<Addon, "kind" | "architecture" | "targets" | "widths" | "token" | "alias">;

/** Most LoRAs change the same layers, so a collection of them shares a few tables. */
const tables = new Map<string, WeakRef<NonNullable<Addon["targets"]>>>();

function loraTraits(weights: Weights, metadata: Record<string, string>): Traits {
  const sizes = [...readUpdates(weights)].map(([target, update]) => [target, sizeOf(update)] as const);
  const key = hash("sha256", sizes.join());
  const targets = tables.get(key)?.deref() ?? new Map(sizes);
  tables.set(key, new WeakRef(targets));
  const readsText = sizes.find(([target]) =>
    /attn2_to_[kv]$|^textEncoder:.*self_attn/.test(target) && target.startsWith("unet")
  );
  const architecture = sizes.some(([target]) => target.startsWith("textEncoder2"))
    ? "sdxl"
    : readsText
    ? architectureOf(readsText[1][1])
    : TRAINED_ON.find(([mark]) => mark.test(metadata.ss_base_model_version ?? ""))?.[1];
  return { kind: "lora", architecture, targets, alias: metadata.ss_output_name?.trim() || undefined };
}

function traitsOf(weights: Weights, metadata: Record<string, string>): Traits | undefined {
  if (isLora(weights)) return loraTraits(weights, metadata);
  if (weights.keys().some((name) => /^(first_stage_model\.)?decoder\.conv_in\.weight$/.test(name))) {
    // Building them finds what is missing.
    for (const role of ["decoder", "encoder"] as const) {
      builtNetwork({ path: "", signature: "" }, role, vaeWeights(weights));
    }
    return { kind: "vae" };
  }
  const { tensors, token } = findEmbedding(weights) ?? {};
  const widths = tensors?.map(widthOf);
  return widths && { kind: "embedding", architecture: widths[1] ? "sdxl" : architectureOf(widths[0]), widths, token };
}

/** Undefined when the file is no add-on. Throws the reason when it is one that cannot be used. */
export function describeAddon(
  file: Pick<Addon, "path" | "bytes" | "signature">,
  weights: Weights,
  metadata: Record<string, string>,
): Addon | undefined {
  const traits = traitsOf(weights, metadata);
  if (!traits) return;
  const [{ name }, folder] = [parse(file.path), basename(dirname(file.path))];
  const id = COMMON_NAMES.test(name) && !KIND_FOLDERS.test(folder) ? folder : name;
  const family = traits.architecture
    ? ARCHITECTURES[traits.architecture].label
    : traits.kind === "vae"
    ? "Any"
    : "Unknown";
  return { ...file, ...traits, id, precision: precisionOf(weights), family };
}
