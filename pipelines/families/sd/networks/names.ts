// Tensors under the names that the original code, OpenCLIP and early diffusers gave them, renamed to today's diffusers'.

import { turned } from "../../../onnx/weights.ts";
import type { StoredTensor, Weights } from "../../../weights/stored-tensor.ts";

type Rules = [RegExp, string][];

const renamedBy = (rules: Rules, name: string): string => rules.reduce((name, rule) => name.replace(...rule), name);

function renamed(weights: Weights, rename: (name: string) => string): Weights {
  return new Map([...weights].map(([name, tensor]) => [rename(name), tensor]));
}

/** The tensors whose names begin with `prefix`, without it. */
export function under(weights: Weights, prefix: string): Weights {
  return renamed(
    new Map([...weights].filter(([name]) => name.startsWith(prefix))),
    (name) => name.slice(prefix.length),
  );
}

// In these, a dot also matches the underscore that kohya's LoRA files have in its place.
const UNET: Rules = [
  [/^time_embed.0/, "time_embedding.linear_1"],
  [/^time_embed.2/, "time_embedding.linear_2"],
  [/^label_emb.0.0/, "add_embedding.linear_1"],
  [/^label_emb.0.2/, "add_embedding.linear_2"],
  [/^input_blocks.0.0/, "conv_in"],
  [/^out.0/, "conv_norm_out"],
  [/^out.2/, "conv_out"],
  [/^middle_block.0/, "mid_block.resnets.0"],
  [/^middle_block.[12](?=.(in_layers|out_layers|emb_layers))/, "mid_block.resnets.1"],
  [/^middle_block.1/, "mid_block.attentions.0"],
  [/in_layers.0/, "norm1"],
  [/in_layers.2/, "conv1"],
  [/out_layers.0/, "norm2"],
  [/out_layers.3/, "conv2"],
  [/emb_layers.1/, "time_emb_proj"],
  [/skip_connection/, "conv_shortcut"],
];

/** The original numbers its blocks through all levels. `depth` is the number of resnets in a level on the way down. */
export function unetName(original: string, depth: number): string {
  const name = renamedBy(UNET, original);
  const [, side, number, place, rest] = name.match(/^(input|output)_blocks.(\d+).(\d+).(.+)/) ?? [];
  if (!side) return name;
  const index = Number(number) - Number(side === "input");
  const way = side === "input" ? "down" : "up";
  const block = `${way}_blocks.${Math.floor(index / (depth + 1))}`;
  const [resampling] = rest.match(way === "down" ? /^op\b/ : /^conv\b/) ?? [];
  if (resampling) return `${block}.${way}samplers.0.conv${rest.slice(resampling.length)}`;
  return `${block}.${place === "0" ? "resnets" : "attentions"}.${index % (depth + 1)}.${rest}`;
}

export function unetWeights(original: Weights): Weights {
  const downsamplers = [...original.keys()].flatMap((name) => name.match(/^input_blocks\.(\d+)\.0\.op\./)?.[1] ?? []);
  const depth = Math.min(...downsamplers.map(Number)) - 1;
  return renamed(original, (name) => unetName(name, depth));
}

const VAE: Rules = [
  [/^first_stage_model\./, ""],
  [/\.down\.(\d+)/, ".down_blocks.$1"],
  [/\.block\./, ".resnets."],
  [/\.(down|up)sample\./, ".$1samplers.0."],
  [/\.mid\.block_1/, ".mid_block.resnets.0"],
  [/\.mid\.block_2/, ".mid_block.resnets.1"],
  [/\.mid\.attn_1/, ".mid_block.attentions.0"],
  [/\.norm\./, ".group_norm."],
  [/\.(q|k|v)(uery|ey|alue)?\./, ".to_$1."],
  [/\.proj_(out|attn)\./, ".to_out.0."],
  [/\.norm_out\./, ".conv_norm_out."],
  [/\.nin_shortcut\./, ".conv_shortcut."],
];

export function vaeWeights(stored: Weights): Weights {
  // The original counts the decoder's levels from the picture's side.
  const level = /\.up\.(\d+)/;
  const last = [...stored.keys()].reduce((most, name) => Math.max(most, Number(name.match(level)?.[1] ?? 0)), 0);
  return renamed(stored, (name) => renamedBy(VAE, name).replace(level, (_, number) => `.up_blocks.${last - number}`));
}

const CLIP: Rules = [
  [/^text_model\./, ""],
  [/^token_embedding/, "embeddings.token_embedding"],
  [/^positional_embedding/, "embeddings.position_embedding.weight"],
  [/^transformer\.resblocks/, "encoder.layers"],
  [/^ln_final/, "final_layer_norm"],
  [/\.ln_(\d)/, ".layer_norm$1"],
  [/\.attn\./, ".self_attn."],
  [/\.c_fc/, ".fc1"],
  [/\.c_proj/, ".fc2"],
];

function third({ shape: [rows, ...rest], ...tensor }: StoredTensor, index: number): StoredTensor {
  const read = (): Float32Array => {
    const values = tensor.read();
    return values.subarray(index * values.length / 3, (index + 1) * values.length / 3);
  };
  return { ...tensor, shape: [rows / 3, ...rest], read };
}

export function clipWeights(stored: Weights): Weights {
  const entries = [...stored].flatMap(([original, tensor]): [string, StoredTensor][] => {
    const name = renamedBy(CLIP, original);
    if (name === "text_projection") {
      const { shape, read } = tensor;
      return [[`${name}.weight`, { ...tensor, shape: shape.toReversed(), read: () => turned(read(), shape[0]) }]];
    }
    if (!name.includes("in_proj_")) return [[name, tensor]];
    return ["q", "k", "v"].map((part, i) => [name.replace("in_proj_", `${part}_proj.`), third(tensor, i)]);
  });
  return new Map(entries);
}
