// Replaces attention that is spelled out with the runtime's one operator, which never holds all the scores at once.
// Exporters spell it in many ways. So it is found loosely, and replaced only where the numbers prove the match.

import { type Document, extract, type Node, producers, RUNTIME_DOMAIN, valuesAfter } from "../../onnx/document.ts";
import type { GraphProber, Tensors } from "../../onnx/graph-prober.ts";
import type { Tensor } from "../../onnx/tensors.ts";

/** The outputs of the three projections, the softmax, and the input of the projection that follows. */
interface Candidate {
  operands: [query: string, key: string, value: string];
  odds: string;
  result: string;
}

const BETWEEN = new Set(["Reshape", "Transpose", "Cast", "Identity", "Mul", "Div", "Add"]);
const TOLERANCE = 1e-3;

export function attentionCandidates(document: Document): Candidate[] {
  const producer = producers(document);
  const data = valuesAfter(document, document.inputs.map(({ name }) => name), ({ op }) => op === "Shape");
  const dataOf = ({ inputs }: Node): string[] => inputs.filter((name) => data.has(name));
  const readers = Map.groupBy(
    document.nodes.filter(({ op }) => op !== "Shape").flatMap((node) => dataOf(node).map((name) => ({ name, node }))),
    ({ name }) => name,
  );
  const passesOn = (node?: Node): node is Node =>
    node !== undefined && BETWEEN.has(node.op) && dataOf(node).length === 1;
  const isProduct = (node?: Node): node is Node => node?.op === "MatMul" && dataOf(node).length === 2;
  const isBias = (node: Node): boolean => node.op === "Add" && node.inputs.some((name) => document.weights.has(name));

  function back(name: string): string {
    const node = producer.get(name);
    return passesOn(node) && !(isBias(node) && !isProduct(producer.get(dataOf(node)[0])))
      ? back(dataOf(node)[0])
      : name;
  }
  function forth(name: string): [string, Node?] {
    const [first, second] = readers.get(name) ?? [];
    return !second && passesOn(first?.node) ? forth(first.node.outputs[0]) : [name, first?.node];
  }

  return document.nodes.filter(({ op }) => op === "Softmax").flatMap(({ inputs: [scores], outputs: [odds] }) => {
    const [scoring, [, mixing]] = [producer.get(back(scores)), forth(odds)];
    if (!isProduct(scoring) || !isProduct(mixing)) return [];
    const operands = [...scoring.inputs, mixing.inputs[1]].map(back) as Candidate["operands"];
    return { operands, odds, result: forth(mixing.outputs[0])[0] };
  });
}

/** Attention for one query of the first picture, by its definition. */
function attend([query, key, value]: Tensor[], heads: number, row: number): number[] {
  const [, length, width] = key.dims;
  const [q, k, v] = [query, key, value].map(({ data }) => data as Float32Array);
  const size = width / heads;
  return Array.from({ length: heads }, (_, head) => {
    const columns = Array.from({ length: size }, (_, i) => head * size + i);
    const scores = Array.from(
      { length },
      (_, at) =>
        columns.reduce((total, column) => total + q[row * width + column] * k[at * width + column], 0) /
        Math.sqrt(size),
    );
    const highest = scores.reduce((a, b) => Math.max(a, b));
    const odds = scores.map((score) => Math.exp(score - highest));
    const total = odds.reduce((a, b) => a + b);
    return columns.map((column) =>
      odds.reduce((mixed, share, at) => mixed + share * v[at * width + column], 0) / total
    );
  }).flat();
}

/** The number of heads, if the candidate is plain attention. */
function provenHeads({ operands, odds, result }: Candidate, values: Tensors): number | undefined {
  const [query, key, value, actual] = [...operands, result].map((name) => values[name]);
  const [batch, rows, width] = query.dims;
  const alike = [query, key, value].every(({ dims }) => dims.length === 3 && dims[0] === batch && dims[2] === width);
  const heads = Number((values[`${odds}.size`].data as BigInt64Array)[0]) / (batch * rows * key.dims[1]);
  if (!alike || actual.dims.join() !== query.dims.join() || !Number.isInteger(heads) || width % heads) return;
  const agrees = (row: number): boolean => {
    const expected = attend([query, key, value], heads, row);
    const errors = expected.map((number, i) => number - (actual.data as Float32Array)[row * width + i]);
    return Math.hypot(...errors) <= TOLERANCE * Math.hypot(...expected);
  };
  return [0, rows >> 1, rows - 1].every(agrees) ? heads : undefined;
}

export async function withFusedAttention(document: Document, prober: GraphProber, feeds: Tensors): Promise<Document> {
  const found = attentionCandidates(document);
  const sizes = found.map(({ odds }) => ({ op: "Size", inputs: [odds], outputs: [`${odds}.size`] }));
  const names = found.flatMap(({ operands, odds, result }) => [...operands, `${odds}.size`, result]);
  const values = await prober.probe({ ...document, nodes: [...document.nodes, ...sizes] }, names, feeds);
  const fused = new Map<string, Node>();
  for (const candidate of found) {
    const [heads, { operands: inputs, result }] = [provenHeads(candidate, values), candidate];
    const node = { op: "MultiHeadAttention", domain: RUNTIME_DOMAIN, inputs, outputs: [result] };
    if (heads) fused.set(result, { ...node, attributes: { num_heads: heads } });
  }
  return extract({ ...document, nodes: document.nodes.map((node) => fused.get(node.outputs[0]) ?? node) });
}
