// Checks a graph against a platform's kernels, as tools/kernels read them from the runtime's binaries.

import type { Document, Node } from "../../pipelines/onnx/document.ts";
import type { PlatformId } from "../../pipelines/onnx/platforms.ts";
import { constrained, elementTypes, type OperatorList, operatorOf, readList, signatureOf } from "./element-types.ts";

interface Kernel {
  /** The first and last version of the operator, or the only one. Core ML's list has none. */
  versions?: [number, number?];
  /** The types that each constraint allows. One that is not named allows any. */
  types: Record<string, string[] | undefined>;
}

/** As in pipelines/onnx/placement.ts. */
const TRIVIAL_ELEMENTS = 64;
/** These make a large tensor out of small ones. */
const GROWING = new Set(["ConstantOfShape", "Expand", "OneHot", "Pad", "Range", "Resize", "Tile"]);

const lists = new Map<PlatformId, OperatorList<Kernel>>();

export function kernelList(platform: PlatformId): OperatorList<Kernel> {
  if (!lists.has(platform)) lists.set(platform, readList(platform));
  return lists.get(platform)!;
}

/** The nodes that compute only with sizes and small constants. The runtime leaves them to the CPU on purpose. */
function shapeArithmetic({ nodes, weights }: Document, types: Map<string, string>): Set<Node> {
  const isTrivial = (shape: number[]): boolean => shape.reduce((a, b) => a * b, 1) <= TRIVIAL_ELEMENTS;
  const small = new Set([...weights].filter(([, { shape }]) => isTrivial(shape)).map(([name]) => name));
  const found = new Set<Node>();
  for (const node of nodes) {
    const { op, inputs, outputs, attributes: { value } = {} } = node;
    const isFloat = types.get(outputs[0])?.startsWith("float");
    const given = inputs.filter(Boolean);
    const fromSmall = given.length > 0 && given.every((name) => small.has(name)) && !(GROWING.has(op) && isFloat);
    // Asking a large tensor for its size needs a kernel, or the tensor is copied to the CPU for it.
    const isSize = op === "Shape" || op === "Size";
    const isLarge = typeof value === "object" && "tensor" in value && !isTrivial(value.tensor.shape);
    if (fromSmall) found.add(node);
    if (fromSmall || isSize || (op === "Constant" && !isLarge)) outputs.forEach((name) => small.add(name));
  }
  return found;
}

/** The runtime's rule: a kernel without a last version does not stand for later ones. */
const covers = ({ versions }: Kernel, since: number): boolean =>
  !versions || (versions[0] <= since && since <= (versions[1] ?? versions[0]));

function faultOf(node: Node, document: Document, types: Map<string, string>, kernels?: Kernel[]): string | undefined {
  const signature = signatureOf(node, document);
  if (!signature) return "no such operator in this opset";
  if (!kernels) return "no kernel";
  const candidates = kernels.filter((kernel) => covers(kernel, signature.since));
  if (candidates.length === 0) return `no kernel for version ${signature.since}`;

  const bound = new Map<string, string>();
  const values = [...constrained(node.inputs, signature.inputs), ...constrained(node.outputs, signature.outputs)];
  for (const [name, constraint] of values) {
    const type = types.get(name);
    if (!type) return `the type of ${name} is unknown`;
    const expected = /^[a-z]/.test(constraint) ? constraint : bound.get(constraint) ?? type;
    if (type !== expected) return `${name} is ${type}, and must be ${expected}`;
    bound.set(constraint, type);
  }
  const listed = [...bound].filter(([constraint]) => candidates.some((kernel) => kernel.types[constraint]));
  const fits = (kernel: Kernel): boolean => listed.every(([name, type]) => kernel.types[name]?.includes(type) ?? true);
  if (!candidates.some(fits)) return `no kernel for ${listed.map((pair) => pair.join(" = ")).join(", ")}`;
}

/**
 * A line for each node that the platform has no kernel for, such as "SpaceToDepth (y): no kernel". The graph is taken
 * as written, before the runtime folds or fuses anything. A kernel may still refuse a node's attributes or sizes.
 */
export function missingKernels(document: Document, platform: PlatformId): string[] {
  const types = elementTypes(document);
  const trivial = shapeArithmetic(document, types);
  const { operators } = kernelList(platform);
  return document.nodes.flatMap((node) => {
    // A constant becomes a weight when the model loads.
    if (node.op === "Constant" || trivial.has(node)) return [];
    const fault = faultOf(node, document, types, operators[operatorOf(node)]);
    return fault ? [`${operatorOf(node)} (${node.outputs[0]}): ${fault}`] : [];
  });
}
