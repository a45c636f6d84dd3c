// Convolutions from bytes to bytes, for upscalers. Their layers are narrow, so that gathering patches and converting
// between the layers would cost more than the multiplying. The runtime's own 8-bit convolution needs neither, but must
// know each channel's range in advance. That is safe here alone: the input is always a picture between 0 and 1.

import { floatOf } from "../../onnx/attributes.ts";
import { type Document, floatsOf, type Node, producers, type Weight, weightOf } from "../../onnx/document.ts";
import type { Tensors } from "../../onnx/graph-prober.ts";
import { CHANNELS_FIRST, CHANNELS_LAST } from "../../onnx/unfuse/layout.ts";
import { byteWeights } from "./byte-weights.ts";
import { interleaved, undoubled } from "./doubling.ts";
import type { Layer } from "./layers.ts";
import type { Levels } from "./quantise.ts";
import { Writer } from "./writer.ts";

const [MIDDLE, REACH] = [128, 127];
/** Of the largest value that the samples gave. They are harsher than most pictures, and finer steps gain more. */
const COVERED = 0.9;
/** A channel that the samples hardly stirred still gets this share of its layer's median range. */
const LEAST_RANGE = 0.25;

const isJoin = (node?: Node): node is Node => node?.op === "Concat" && node.attributes?.axis === 1;

/** What a rectifier multiplies each channel's negative values by. */
function slopesOf({ op, inputs, attributes }: Node, channels: number, document: Document): Float32Array | undefined {
  if (op === "Relu") return new Float32Array(channels);
  if (op === "LeakyRelu") return new Float32Array(channels).fill(floatOf(attributes?.alpha) ?? 0.01);
  const slopes = op === "PRelu" ? document.weights.get(inputs[1]) : undefined;
  return slopes && String(slopes.shape.slice(-3)) === `${channels},1,1` ? floatsOf(slopes) : undefined;
}

export class Calibration {
  readonly #producer: Map<string, Node>;
  /** By the convolution's value. */
  readonly #rectifiers = new Map<string, { name: string; slopes: Float32Array }>();
  readonly #ranges = new Map<string, Float32Array>();
  readonly #means = new Map<string, Float32Array>();
  readonly #weights = new Map<Node, Weight[]>();

  constructor(private readonly document: Document, private readonly layers: Layer[], private readonly levels: Levels) {
    this.#producer = producers(document);
    const channels = new Map(layers.map(({ name, outputs }) => [name, outputs]));
    for (const node of document.nodes.filter(({ inputs }) => channels.has(inputs[0]))) {
      const slopes = slopesOf(node, channels.get(node.inputs[0]) ?? 0, document);
      if (slopes) this.#rectifiers.set(node.inputs[0], { name: node.outputs[0], slopes });
    }
  }

  /** `probe` gives a graph's outputs for each sample. */
  async measure(probe: (document: Document) => Promise<Tensors[]>): Promise<void> {
    const names = new Set(this.layers.flatMap(({ name, input }) => [name, ...this.#partsOf(input)]));
    const outputs = [...names].flatMap((name) => [{ name: `${name}.range` }, { name: `${name}.mean` }]);
    const writer = new Writer({ ...this.document, outputs }, "range");
    this.document.nodes.forEach(writer.keep, writer);
    for (const name of names) {
      writer.name(writer.reduce("ReduceMax", writer.node("Abs", [name]), 0, 2, 3), `${name}.range`);
      writer.name(writer.reduce("ReduceMean", name, 0, 2, 3), `${name}.mean`);
    }
    const found = await probe(writer.finish());
    const combined = (name: string, combine: (values: number[]) => number): Float32Array =>
      (found[0][name].data as Float32Array).map((_, i) =>
        combine(found.map((tensors) => Number(tensors[name].data[i])))
      );
    for (const name of names) {
      this.#ranges.set(name, combined(`${name}.range`, (ranges) => Math.max(...ranges)));
      this.#means.set(name, combined(`${name}.mean`, (means) => means.reduce((a, b) => a + b) / means.length));
    }
  }

  /** `document` with these layers in 8 bits. Its values stay float, and are computed only where they are read so. */
  applyTo(document: Document, layers: Layer[]): Document {
    const [writer, bytes] = [new Writer(document, "calibrated"), new Map<string, string>()];
    const { node, weight, float, byte } = writer;
    const chosen = new Map(layers.map((layer) => [layer.name, layer]));
    const bytesOf = (name: string): string =>
      bytes.get(name) ?? writer.once(`bytes ${name}`, () => {
        const factors = weight(weightOf(this.#stepsOf(name).map((step) => 1 / step)));
        const steps = node("Mul", [node("Transpose", [name], { perm: CHANNELS_LAST }), factors]);
        return node("QuantizeLinear", [steps, float(1), byte(MIDDLE)]);
      });
    for (const original of document.nodes) {
      const [[input], [name]] = [original.inputs, original.outputs];
      const [layer, rectifier] = [chosen.get(name), bytes.has(input) ? this.#rectifiers.get(input) : undefined];
      if (layer) {
        bytes.set(name, this.#convolve(writer, layer, writer.joined(this.#partsOf(layer.input).map(bytesOf), 3)));
      } else if (rectifier?.name === name) bytes.set(name, this.#rectify(writer, bytesOf(input), rectifier.slopes));
      else {
        writer.keep(original);
        continue;
      }
      const steps = node("DequantizeLinear", [bytesOf(name), float(1), byte(MIDDLE)]);
      const values = node("Mul", [steps, weight(weightOf(this.#stepsOf(layer?.node.outputs[0] ?? name)))]);
      writer.name(node("Transpose", [values], { perm: CHANNELS_FIRST }), name);
    }
    return writer.finish();
  }

  #partsOf(name: string): string[] {
    const join = this.#producer.get(name);
    return isJoin(join) ? join.inputs.flatMap((part) => this.#partsOf(part)) : [name];
  }

  /** What one level stands for, in each channel. A rectifier has its convolution's steps. */
  #stepsOf(value: string): Float32Array {
    const before = this.#producer.get(value)?.inputs[0] ?? "";
    const name = this.#rectifiers.get(before)?.name === value ? before : value;
    const rectifier = this.#rectifiers.get(name);
    const [own, after] = [this.#ranges.get(name) as Float32Array, this.#ranges.get(rectifier?.name ?? "")];
    const least = LEAST_RANGE * own.toSorted()[own.length >> 1] || 1e-6;
    // With a slope above 1 a rectifier takes the lesser of two values, which is the greater when both are negated.
    return own.map((range, i) =>
      (rectifier && rectifier.slopes[i] > 1 ? -1 : 1) * COVERED * Math.max(range, after?.[i] ?? 0, least) / REACH
    );
  }

  #weightsOf(layer: Layer): Weight[] {
    const parts = this.#partsOf(layer.input);
    return byteWeights(layer.doubles ? undoubled(layer) : layer, this.levels, {
      from: parts.flatMap((part) => [...this.#stepsOf(part)]),
      to: this.#stepsOf(layer.node.outputs[0]),
      means: parts.flatMap((part) => [...this.#means.get(part) ?? []]),
    });
  }

  #convolve(writer: Writer, layer: Layer, x: string): string {
    const weights = this.#weights.get(layer.node) ?? this.#weightsOf(layer);
    this.#weights.set(layer.node, weights);
    const result = convolution(writer, x, weights, { pads: layer.pads, strides: layer.strides });
    return layer.doubles ? interleaved(writer, result, layer) : result;
  }

  #rectify(writer: Writer, x: string, slopes: Float32Array): string {
    const signs = weightOf(Int8Array.from(slopes, Math.sign), [slopes.length, 1, 1, 1]);
    const sloped = convolution(writer, x, [signs, weightOf(slopes.map(Math.abs))], { group: slopes.length });
    return writer.node("Max", [x, sloped]);
  }
}

/** `weights` are the kernel, its scales, and any bias. */
function convolution(writer: Writer, x: string, weights: Weight[], attributes: Node["attributes"]): string {
  const [[kernel, scales, ...bias], unit] = [weights.map(writer.weight), [writer.float(1), writer.byte(MIDDLE)]];
  const zero = writer.once("zero", () => writer.weight(weightOf(Int8Array.of(0), [])));
  return writer.fused("QLinearConv", [x, ...unit, kernel, scales, zero, ...unit, ...bias], {
    ...attributes,
    channels_last: 1,
  });
}
