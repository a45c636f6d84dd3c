// The convolutions and matrix products of a network, which hold its weights and nearly all of its arithmetic.

import { stringOf } from "../../onnx/attributes.ts";
import { type Document, extract, type Node, producers, TYPES, type Weight } from "../../onnx/document.ts";
import type { Tensors } from "../../onnx/graph-prober.ts";
import { isPlainConvolution } from "../../onnx/subgraph.ts";
import { numbersOf } from "../../onnx/weights.ts";
import { countOf } from "../../weights/stored-tensor.ts";
import type { Writer } from "./writer.ts";

export interface Layer {
  node: Node;
  /** The value that it gives, by which it is known. */
  name: string;
  /** The value that it takes. If it `doubles`, that is the picture before its enlargement. */
  input: string;
  /** A convolution's is by output, input, row and column. A product's is by input and output. */
  kernel: Weight;
  bias?: Weight;
  inputs: number;
  outputs: number;
  /** Of the kernel. A product has 1. */
  side: number;
  pads: number[];
  strides: number[];
  /** It is a 3 × 3 convolution of a picture whose pixels were each repeated 2 × 2 times. */
  doubles: boolean;
  /** Of its output, for the sample. */
  shape: number[];
}

/** One way to compute a layer. It takes and gives channels last. A band has `pads` only at the picture's edges. */
export type Form = (writer: Writer, x: string, pads: number[]) => string;

export interface Choice {
  layer: Layer;
  form: Form;
  /** The bands of rows that the picture is in, from this layer on. */
  bands?: number;
}

export const isConvolution = ({ node }: Layer): boolean => node.op === "Conv";
export const isPointwise = ({ side, pads, strides }: Layer): boolean =>
  side === 1 && pads.every((pad) => pad === 0) && strides.every((stride) => stride === 1);
export const keepsSize = ({ side, pads, strides }: Pick<Layer, "side" | "pads" | "strides">): boolean =>
  side === 3 && String(pads) === "1,1,1,1" && String(strides) === "1,1";
/** For the sample, as the layer was written. */
export const multiplications = ({ shape, inputs, side }: Layer): number => countOf(shape) * inputs * side ** 2;

/** These all take the same pixel when a picture is doubled. */
const REPEATING = ["asymmetric floor", "asymmetric round_prefer_floor", "half_pixel round_prefer_floor"];

function isDoubling({ op, inputs, attributes = {} }: Node, weights: Map<string, Weight>): boolean {
  const scales = op === "Resize" && !attributes.axes && weights.get(inputs[2]);
  if (!scales || String(numbersOf(scales)) !== "1,1,2,2") return false;
  const { mode, coordinate_transformation_mode: origin, nearest_mode: rounding } = attributes;
  const method = `${stringOf(origin) ?? "half_pixel"} ${stringOf(rounding) ?? "round_prefer_floor"}`;
  return (stringOf(mode) ?? "nearest") === "nearest" && REPEATING.includes(method);
}

function layerOf(node: Node, weights: Map<string, Weight>, before?: Node): Omit<Layer, "shape"> | undefined {
  const [kernel, bias] = [weights.get(node.inputs[1]), weights.get(node.inputs[2])];
  if (kernel?.type !== TYPES.float32 || (node.inputs[2] && !bias)) return;
  const { pads = [0, 0, 0, 0], strides = [1, 1] } = (node.attributes ?? {}) as Record<string, number[]>;
  const common = { node, name: node.outputs[0], input: node.inputs[0], kernel, bias, pads, strides, doubles: false };
  if (node.op === "MatMul" && kernel.shape.length === 2) {
    return { ...common, inputs: kernel.shape[0], outputs: kernel.shape[1], side: 1 };
  }
  if (!isPlainConvolution(node, kernel)) return;
  const [outputs, inputs, side] = kernel.shape;
  const layer = { ...common, inputs, outputs, side };
  const doubles = before && keepsSize(layer) && isDoubling(before, weights);
  return doubles ? { ...layer, input: before.inputs[0], doubles } : layer;
}

/** `probe` runs a graph on the sample, and gives its outputs. */
export async function layersIn(document: Document, probe: (document: Document) => Promise<Tensors>): Promise<Layer[]> {
  const producer = producers(document);
  const layers = document.nodes.flatMap((node) => layerOf(node, document.weights, producer.get(node.inputs[0])) ?? []);
  const shapes = layers.map(({ name }) => ({ op: "Shape", inputs: [name], outputs: [`${name}.shape`] }));
  const found = await probe(asking(document, shapes, shapes.map(({ outputs: [name] }) => name)));
  const shapeOf = (name: string): number[] => Array.from(found[`${name}.shape`].data as BigInt64Array, Number);
  return layers.map((layer) => ({ ...layer, shape: shapeOf(layer.name) }));
}

/** The graph with more nodes, and with these values as its outputs. */
export const asking = (document: Document, more: Node[], names: string[]): Document =>
  extract({ ...document, nodes: [...document.nodes, ...more] }, names.map((name) => ({ name })));
