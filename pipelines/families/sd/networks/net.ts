// Writes a network's graph, layer by layer, from tensors that have diffusers' names.

import { EaselError } from "../../../../lib/errors.ts";
import { quote } from "../../../../lib/field-types.ts";
import {
  type Attribute,
  type Document,
  type Node,
  RUNTIME_DOMAIN,
  TYPES,
  type Value,
  type Weight,
  weightOf,
} from "../../../onnx/document.ts";
import { inType, lazyWeight, transposed } from "../../../onnx/weights.ts";
import type { StoredTensor, Weights } from "../../../weights/stored-tensor.ts";
import type { Style } from "../../part.ts";

const OPSET = 17;

export const floats = (name: string, ...shape: (number | undefined)[]): Value => ({
  name,
  type: TYPES.float32,
  shape: [undefined, ...shape],
});

export class Net {
  readonly type: number;
  readonly #nodes: Node[] = [];
  readonly #weights = new Map<string, Weight>();
  readonly #modules = new Set<string>();

  /** `label` is what the network is called in messages. */
  constructor(private readonly label: string, private readonly stored: Weights, private readonly style: Style) {
    this.type = style.half ? TYPES.float16 : TYPES.float32;
    for (const name of stored.keys()) {
      for (const { index } of name.matchAll(/\.|$/g)) this.#modules.add(name.slice(0, index));
    }
  }

  has(module: string): boolean {
    return this.#modules.has(module);
  }

  /** The names of a list's members. */
  members(list: string): string[] {
    const names: string[] = [];
    while (this.has(`${list}.${names.length}`)) names.push(`${list}.${names.length}`);
    return names;
  }

  shape(module: string): number[] {
    return this.#tensor(`${module}.weight`).shape;
  }

  get unused(): string[] {
    return [...this.stored.keys()].filter((name) => !this.#weights.has(name));
  }

  nodes(
    op: string,
    inputs: string[],
    count: number,
    attributes?: Record<string, Attribute>,
    domain?: string,
  ): string[] {
    const outputs = Array.from({ length: count }, (_, i) => `${op}.${this.#nodes.length}.${i}`);
    this.#nodes.push({ op, inputs, outputs, attributes, domain });
    return outputs;
  }

  node = (op: string, inputs: string[], attributes?: Record<string, Attribute>, domain?: string): string =>
    this.nodes(op, inputs, 1, attributes, domain)[0];

  constant(weight: Weight, name = `constant.${this.#weights.size}`): string {
    this.#weights.set(name, weight);
    return name;
  }

  number = (value: number): string => this.constant(inType(weightOf(Float32Array.of(value), []), this.type));
  list = (...numbers: number[]): string => this.constant(weightOf(BigInt64Array.from(numbers, BigInt)));
  reshape = (x: string, ...shape: number[]): string => this.node("Reshape", [x, this.list(...shape)]);
  transpose = (x: string, ...perm: number[]): string => this.node("Transpose", [x], { perm });
  add = (a: string, b: string): string => this.node("Add", [a, b]);
  silu = (x: string): string => this.node("Mul", [x, this.node("Sigmoid", [x])]);
  /** From float32 to the network's own type. */
  taken = (x: string): string => this.style.half ? this.node("Cast", [x], { to: this.type }) : x;

  parameter(name: string, shape = this.#tensor(name).shape, change = (weight: Weight): Weight => weight): string {
    return this.constant(inType(change(lazyWeight(shape, this.#tensor(name).read)), this.type), name);
  }

  gelu(x: string): string {
    const { node, number } = this;
    const gate = this.add(node("Erf", [node("Div", [x, number(Math.SQRT2)])]), number(1));
    return node("Mul", [node("Mul", [x, gate]), number(0.5)]);
  }

  /** Its weight may be that of a 1 × 1 convolution. */
  linear(x: string, module: string): string {
    const product = this.node("MatMul", [
      x,
      this.parameter(`${module}.weight`, this.shape(module).slice(0, 2), transposed),
    ]);
    return this.has(`${module}.bias`) ? this.add(product, this.parameter(`${module}.bias`)) : product;
  }

  conv(x: string, module: string, attributes: Record<string, Attribute> = {}): string {
    const pads = Array<number>(4).fill(this.shape(module)[2] >> 1);
    const parameters = ["weight", "bias"].map((name) => this.parameter(`${module}.${name}`));
    return this.node("Conv", [x, ...parameters], { pads, ...attributes });
  }

  layerNorm(x: string, module: string, epsilon = 1e-5): string {
    const parameters = ["weight", "bias"].map((name) => this.parameter(`${module}.${name}`));
    return this.node("LayerNormalization", [x, ...parameters], { epsilon: { float: epsilon } });
  }

  groupNorm(x: string, module: string, groups: number, epsilon: number): string {
    const { node } = this;
    const [channels] = this.shape(module);
    if (channels % groups) {
      throw this.#fault(`has ${channels} channels in ${quote(module)}, which is no multiple of ${groups}`);
    }
    const plain = [1, 0].map((value) =>
      this.constant(inType(weightOf(new Float32Array(groups).fill(value)), this.type))
    );
    const normal = node("InstanceNormalization", [this.reshape(x, 0, groups, -1), ...plain], {
      epsilon: { float: epsilon },
    });
    const [scale, shift] = ["weight", "bias"].map((name) => this.parameter(`${module}.${name}`, [channels, 1, 1]));
    return this.add(node("Mul", [node("Reshape", [normal, node("Shape", [x])]), scale]), shift);
  }

  /** `mask` is added to the scores. */
  attend(operands: string[], width: number, heads: number, mask?: string): string {
    const { node, reshape, transpose } = this;
    if (!Number.isInteger(width / heads)) {
      throw this.#fault(`has attention of width ${width}, which ${heads} heads cannot share`);
    }
    if (this.style.cpu && !mask) return node("MultiHeadAttention", operands, { num_heads: heads }, RUNTIME_DOMAIN);
    const [query, key, value] = operands.map((x) => reshape(x, 0, 0, heads, width / heads));
    const scaled = node("Mul", [query, this.number(Math.sqrt(heads / width))]);
    const scores = node("MatMul", [transpose(scaled, 0, 2, 1, 3), transpose(key, 0, 2, 3, 1)]);
    const odds = node("Softmax", [mask ? this.add(scores, mask) : scores]);
    return reshape(transpose(node("MatMul", [odds, transpose(value, 0, 2, 1, 3)]), 0, 2, 1, 3), 0, 0, width);
  }

  /** `results` has the value of each output, by its name. */
  finish(inputs: Value[], results: Record<string, string>): Document {
    const closing = Object.entries(results).map(([name, value]): Node => (
      { op: "Cast", inputs: [value], outputs: [name], attributes: { to: TYPES.float32 } }
    ));
    const outputs = Object.keys(results).map((name) => ({ name, type: TYPES.float32 }));
    const opsets = new Map([["", OPSET]]);
    return { nodes: [...this.#nodes, ...closing], weights: this.#weights, inputs, outputs, opsets };
  }

  #tensor(name: string): StoredTensor {
    const tensor = this.stored.get(name);
    if (!tensor) throw this.#fault(`lacks the tensor ${quote(name)}`);
    if (/^(F16|BF16|F32|F64)$/.test(tensor.type)) return tensor;
    throw new EaselError(`Its ${this.label} has weights of type ${tensor.type}: use an fp32, fp16 or bf16 file`);
  }

  #fault(what: string): EaselError {
    return new EaselError(
      `Its ${this.label} ${what}, so it is damaged or of a kind that Easel does not run: use another file`,
    );
  }
}
