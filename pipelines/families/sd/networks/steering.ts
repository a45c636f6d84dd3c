// Gives any CLIP text encoder inputs for the vectors of embeddings and for the layer to read, so that neither needs
// the model loaded again.

import { EaselError } from "../../../../lib/errors.ts";
import { MODEL_RANGES } from "../../../diffusion/settings.ts";
import { type Document, extract, type Node, TYPES } from "../../../onnx/document.ts";
import type { Graph, GraphNode } from "../../../onnx/graph.ts";
import { SubgraphBuilder } from "../../../onnx/subgraph.ts";
import { CHUNK_LENGTH } from "../chunks.ts";
import { layersOf } from "./find-layers.ts";

export const STEERING = {
  /** Added to the tokens' own vectors. */
  vectors: "encoder_vectors",
  /** 1 for each token whose own vector counts, and 0 for the others. */
  kept: "encoder_kept",
  /** Which rows to read, of the layers' outputs laid end to end from the last layer back. */
  rows: "encoder_rows",
  /** The tokens' vectors, and then the pooled one if it is asked for. */
  output: "encoding",
};

/** Stable Diffusion 1 and 2 read the layer through the final norm. SDXL reads it raw, and pools its second encoder. */
export type Reading = "normalised" | "raw" | "pooled";

const unknownForm = (what: string): EaselError =>
  new EaselError(`Cannot find ${what} in the text encoder's graph: use the model's checkpoint, or a plain export`);

type ShapeOf = (weight: string) => number[] | undefined;

/** What each layer hands on, the last first: the sum that its perceptron's output goes into. */
function hiddenStates(nodes: GraphNode[], shapeOf: ShapeOf): string[] {
  const layers = layersOf(nodes, shapeOf);
  const addedTo = (value: string): string | undefined => {
    const reader = nodes.find(({ inputs }) => inputs.includes(value));
    return reader?.op === "Cast" ? addedTo(reader.outputs[0]) : reader?.op === "Add" ? reader.outputs[0] : undefined;
  };
  const states: string[] = [];
  for (let layer; (layer = layers.get(`encoder_layers_${states.length}_mlp_fc2`));) {
    const state = addedTo(addedTo(layer.node.outputs[0]) ?? "");
    if (!state) throw unknownForm("the layers");
    states.unshift(state);
  }
  if (states.length === 0) throw unknownForm("the layers");
  return states.slice(0, MODEL_RANGES.clipSkip.max);
}

/** The node that looks up the tokens' vectors, and what gives it its table: a weight, then any casts of it. */
function tokenLookup<N extends GraphNode>(nodes: N[], shapeOf: ShapeOf): { lookup: N; table: string; casts: N[] } {
  const producer = new Map(nodes.map((node) => [node.outputs[0], node]));
  for (const lookup of nodes.filter(({ op }) => op === "Gather")) {
    const casts: N[] = [];
    let [table] = lookup.inputs;
    // An export may store a weight in half precision and compute in full, as the starter does.
    for (let node; (node = producer.get(table)) && ["Cast", "Identity"].includes(node.op); [table] = node.inputs) {
      if (node.op === "Cast") casts.unshift(node);
    }
    if ((shapeOf(table)?.[0] ?? 0) > CHUNK_LENGTH) return { lookup, table, casts };
  }
  throw unknownForm("the token embeddings");
}

/** What `steered` would throw, told from the graph alone. */
export function whyUnsteerable({ nodes, weights }: Graph): string | undefined {
  try {
    for (const find of [tokenLookup, hiddenStates]) find(nodes, (name) => weights.get(name));
  } catch (error) {
    if (error instanceof EaselError) return error.message;
    throw error;
  }
}

function withVectors(document: Document): Document {
  const { nodes, weights, inputs: [ids] } = document;
  const { lookup, table, casts } = tokenLookup(nodes, (name) => weights.get(name)?.shape);
  const { type: storedType = TYPES.float32, shape: [, width] = [] } = weights.get(table) ?? {};
  const type = casts.at(-1)?.attributes?.to ?? storedType;
  const builder = new SubgraphBuilder(lookup.outputs[0]);
  const [kept, vectors] = [STEERING.kept, STEERING.vectors].map((name) => builder.node("Cast", [name], { to: type }));
  builder.node("Add", [builder.node("Mul", [builder.node("Gather", lookup.inputs), kept]), vectors]);
  const input = (name: string, length: number): typeof ids => (
    { name, type: TYPES.float32, shape: [ids.shape?.[0], CHUNK_LENGTH, length] }
  );
  return {
    ...document,
    nodes: nodes.flatMap((node) => node === lookup ? builder.finish().nodes : node),
    inputs: [...document.inputs, input(STEERING.vectors, width), input(STEERING.kept, 1)],
  };
}

export function steered(original: Document, reading: Reading): Document {
  const document = withVectors(original);
  const states = hiddenStates(document.nodes, (name) => document.weights.get(name)?.shape);
  const picking = new SubgraphBuilder("picked_state");
  const rows = picking.node("Reshape", [STEERING.rows, picking.list(-1)]);
  picking.node("Gather", [picking.node("Concat", states, { axis: 1 }), rows], { axis: 1 });
  const picked = picking.finish();

  const named = (wanted: string): string | undefined => document.outputs.find(({ name }) => name === wanted)?.name;
  const results = reading === "normalised"
    ? [named("last_hidden_state") ?? document.outputs[0].name]
    : ["picked_state"];
  if (reading === "pooled") results.push(named("text_embeds") ?? document.outputs[0].name);
  const packing = new SubgraphBuilder(STEERING.output);
  const flat = results.map((name) => packing.node("Flatten", [packing.node("Cast", [name], { to: TYPES.float32 })]));
  packing.node("Concat", flat, { axis: 1 });

  const fromPicked = (node: Node): Node =>
    reading === "normalised"
      ? { ...node, inputs: node.inputs.map((name) => name === states[0] ? "picked_state" : name) }
      : node;
  const nodes = document.nodes.flatMap((node) =>
    node.outputs[0] === states[0] ? [node, ...picked.nodes] : fromPicked(node)
  );
  return extract({
    ...document,
    nodes: [...nodes, ...packing.finish().nodes],
    weights: new Map([...document.weights, ...picked.weights]),
    inputs: [...document.inputs, { name: STEERING.rows, type: TYPES.int32, shape: [1, CHUNK_LENGTH] }],
    outputs: [{ name: STEERING.output, type: TYPES.float32 }],
  });
}
