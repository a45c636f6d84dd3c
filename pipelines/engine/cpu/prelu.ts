// The runtime's PRelu runs on one thread, a value at a time, and takes half as long as the convolution before it.

import { type Document, floatsOf, weightOf } from "../../onnx/document.ts";
import { Writer } from "./writer.ts";

/** As slope × x + (1 − slope) × Relu(x). `asConvolutions` keeps that in the layout of the runtime's convolutions. */
export function withoutPrelu(document: Document, asConvolutions: boolean): Document {
  const writer = new Writer(document, "prelu");
  const { node, weight } = writer;
  for (const original of document.nodes) {
    const [x, name] = original.inputs;
    const slopes = original.op === "PRelu" ? document.weights.get(name) : undefined;
    const [group = 0, ...rest] = slopes?.shape.slice(-3) ?? [];
    if (!slopes || group < 2 || String(rest) !== "1,1") {
      writer.keep(original);
      continue;
    }
    const scaled = (value: string, factors: Float32Array): string =>
      asConvolutions
        ? node("Conv", [value, weight(weightOf(factors, [group, 1, 1, 1]))], { group })
        : node("Mul", [value, weight(weightOf(factors, [group, 1, 1]))]);
    const factors = floatsOf(slopes);
    const sum = node("Add", [scaled(x, factors), scaled(node("Relu", [x]), factors.map((slope) => 1 - slope))]);
    writer.name(sum, original.outputs[0]);
  }
  return writer.finish();
}
