// CLIP's text encoder, with the inputs and outputs that its exports have.

import { z } from "zod";
import { type Document, TYPES, weightOf } from "../../../onnx/document.ts";
import type { Weights } from "../../../weights/stored-tensor.ts";
import type { Style } from "../../part.ts";
import { CHUNK_LENGTH } from "../chunks.ts";
import { Net } from "./net.ts";

export const clipConfigSchema = z.object({
  num_attention_heads: z.int().min(1).optional(),
  hidden_act: z.enum(["quick_gelu", "gelu"]).optional(),
  layer_norm_eps: z.number().positive().default(1e-5),
});
export type ClipConfig = z.infer<typeof clipConfigSchema>;

const HEAD_WIDTH = 64;
/** OpenAI's encoder. The wider ones are OpenCLIP's, which have the true GELU. */
const QUICK_GELU_WIDTH = 768;

/** Keeps each token from seeing those after it. */
function causalMask(net: Net): string {
  const mask = new Float32Array(CHUNK_LENGTH ** 2).map((_, i) => i % CHUNK_LENGTH > i / CHUNK_LENGTH ? -1e30 : 0);
  return net.constant(weightOf(mask, [CHUNK_LENGTH, CHUNK_LENGTH]));
}

export function buildTextEncoder(weights: Weights, config: ClipConfig, { cpu }: Style): Document {
  const net = new Net("text encoder", weights, { cpu });
  const { node, add } = net;
  const [, width] = net.shape("embeddings.token_embedding");
  const { num_attention_heads = width / HEAD_WIDTH, hidden_act = width > QUICK_GELU_WIDTH ? "gelu" : "quick_gelu" } =
    config;
  const norm = (x: string, module: string): string => net.layerNorm(x, module, config.layer_norm_eps);
  const activated = (x: string): string =>
    hidden_act === "gelu" ? net.gelu(x) : node("Mul", [x, node("Sigmoid", [node("Mul", [x, net.number(1.702)])])]);

  const mask = causalMask(net);
  const words = node("Gather", [net.parameter("embeddings.token_embedding.weight"), "input_ids"]);
  let x = add(words, net.parameter("embeddings.position_embedding.weight"));
  for (const layer of net.members("encoder.layers")) {
    const normal = norm(x, `${layer}.layer_norm1`);
    const operands = ["q", "k", "v"].map((name) => net.linear(normal, `${layer}.self_attn.${name}_proj`));
    x = add(x, net.linear(net.attend(operands, width, num_attention_heads, mask), `${layer}.self_attn.out_proj`));
    x = add(
      x,
      net.linear(activated(net.linear(norm(x, `${layer}.layer_norm2`), `${layer}.mlp.fc1`)), `${layer}.mlp.fc2`),
    );
  }
  const results: Record<string, string> = { last_hidden_state: norm(x, "final_layer_norm") };
  if (net.has("text_projection")) {
    // The end token has the highest id, and is the first to have seen the whole prompt.
    const end = node("ArgMax", ["input_ids"], { axis: 1 });
    results.text_embeds = net.linear(
      node("GatherND", [results.last_hidden_state, end], { batch_dims: 1 }),
      "text_projection",
    );
  }
  return net.finish([{ name: "input_ids", type: TYPES.int32, shape: [undefined, CHUNK_LENGTH] }], results);
}
