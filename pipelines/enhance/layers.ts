import { EaselError } from "../../lib/errors.ts";
import type { GraphPlan, PlannedNode } from "../onnx/build.ts";
import type { GraphValue } from "../onnx/graph.ts";
import type { StoredTensor, Weights } from "../weights/stored-tensor.ts";

/** A picture-shaped value in the graph. */
export interface Value {
  name: string;
  channels: number;
}

export const otherArchitecture = (detail: string): EaselError =>
  new EaselError(
    `It is another architecture (${detail}). From weights files Easel runs the two upscalers of Real-ESRGAN, ` +
      "RRDBNet and SRVGGNetCompact: use one of those, or an ONNX export of this model",
  );

/** Lays out a convolutional network over named weights, and checks that they fit it. It reads no values until `plan`. */
export class Layers {
  readonly input: Value;
  readonly #nodes: PlannedNode[] = [];
  readonly #used: Weights = new Map();

  /** `channels` are the input's, and `misfit` makes the error for weights that do not fit. */
  constructor(private readonly weights: Weights, channels = 3, private readonly misfit = otherArchitecture) {
    this.input = { name: "input", channels };
  }

  has(layer: string): boolean {
    return this.weights.has(`${layer}.weight`);
  }

  shapeOf(name: string): number[] {
    return this.#tensor(name).shape;
  }

  /** `adapt` rearranges the weight's values. */
  conv(layer: string, x: Value, adapt = (values: Float32Array): Float32Array => values): Value {
    const [channels] = this.shapeOf(`${layer}.weight`);
    const weight = this.#take(`${layer}.weight`, [channels, x.channels, 3, 3]);
    const bias = this.#take(`${layer}.bias`, [channels]);
    this.#used.set(`${layer}.weight`, { ...weight, read: () => adapt(weight.read()) });
    this.#used.set(`${layer}.bias`, bias);
    return this.#node("Conv", [x.name, `${layer}.weight`, `${layer}.bias`], channels, { pads: [1, 1, 1, 1] });
  }

  unbiasedConv(layer: string, x: Value): Value {
    const [channels] = this.shapeOf(`${layer}.weight`);
    this.#used.set(`${layer}.weight`, this.#take(`${layer}.weight`, [channels, x.channels, 3, 3]));
    return this.#node("Conv", [x.name, `${layer}.weight`], channels, { pads: [1, 1, 1, 1] });
  }

  relu(x: Value): Value {
    return this.#node("Relu", [x.name], x.channels);
  }

  tanh(x: Value): Value {
    return this.#node("Tanh", [x.name], x.channels);
  }

  prelu(layer: string, x: Value): Value {
    this.#used.set(`${layer}.weight`, { ...this.#take(`${layer}.weight`, [x.channels]), shape: [x.channels, 1, 1] });
    return this.#node("PRelu", [x.name, `${layer}.weight`], x.channels);
  }

  leaky(x: Value): Value {
    return this.#node("LeakyRelu", [x.name], x.channels, { alpha: { float: 0.2 } });
  }

  add(a: Value, b: Value): Value {
    if (a.channels !== b.channels) throw this.misfit("its layers do not fit together");
    return this.#node("Add", [a.name, b.name], a.channels);
  }

  times(x: Value, factor: number): Value {
    return this.#node("Mul", [x.name, this.#constant([factor], [])], x.channels);
  }

  concat(parts: Value[]): Value {
    const channels = parts.reduce((total, part) => total + part.channels, 0);
    return parts.length === 1 ? parts[0] : this.#node("Concat", parts.map(({ name }) => name), channels, { axis: 1 });
  }

  nearest(x: Value, factor: number): Value {
    const attributes = { coordinate_transformation_mode: "asymmetric", nearest_mode: "floor" };
    return this.#node("Resize", [x.name, "", this.#constant([1, 1, factor, factor], [4])], x.channels, attributes);
  }

  pixelShuffle(x: Value, factor: number): Value {
    return this.#node("DepthToSpace", [x.name], x.channels / factor ** 2, { blocksize: factor, mode: "CRD" });
  }

  spaceToDepth(x: Value, factor: number): Value {
    if (factor === 1) return x;
    // As a convolution that picks one pixel for each channel, since WebGPU and Core ML lack the operator.
    const [taps, channels] = [factor ** 2, x.channels * factor ** 2];
    const picks = Array.from({ length: channels * channels }, (_, i) => {
      const [output, input, tap] = [Math.floor(i / channels), Math.floor(i / taps) % x.channels, i % taps];
      return Number(output === tap * x.channels + input);
    });
    const kernel = this.#constant(picks, [channels, x.channels, factor, factor], `fold ${factor}`);
    return this.#node("Conv", [x.name, kernel], channels, { strides: [factor, factor] });
  }

  /** A weight left over means a variant of the architecture, which would give a wrong picture without it. */
  finish(output: Value): () => GraphPlan {
    const unused = this.weights.keys().find((name) => !this.#used.has(name));
    if (unused) throw this.misfit(`it has a further weight, ${unused}`);
    if (output.channels !== 3) throw this.misfit(`it gives ${output.channels} colour channels`);
    const declared = ({ name, channels }: Value): GraphValue => ({
      name,
      shape: [undefined, channels, undefined, undefined],
    });
    return () => ({
      nodes: this.#nodes,
      inputs: [declared(this.input)],
      outputs: [declared(output)],
      weights: [...this.#used].map(([name, { shape, read }]) => ({ name, shape, values: read() })),
    });
  }

  #tensor(name: string): StoredTensor {
    const tensor = this.weights.get(name);
    if (!tensor) throw this.misfit(`it has no ${name}`);
    return tensor;
  }

  #take(name: string, shape: number[]): StoredTensor {
    const tensor = this.#tensor(name);
    if (tensor.shape.join() === shape.join()) return tensor;
    throw this.misfit(`its ${name} is ${tensor.shape.join(" × ")}, not ${shape.join(" × ")}`);
  }

  #constant(values: number[], shape: number[], name = `constant ${values}`): string {
    this.#used.set(name, { type: "F32", shape, read: () => Float32Array.from(values) });
    return name;
  }

  #node(op: string, inputs: string[], channels: number, attributes?: PlannedNode["attributes"]): Value {
    const name = `${op}${this.#nodes.length}`;
    this.#nodes.push({ op, inputs, outputs: [name], attributes });
    return { name, channels };
  }
}
