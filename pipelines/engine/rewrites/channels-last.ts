// Keeps pictures channels last from one fused group norm to the next, which is also how tensor cores read them.

import { type Document, extract, floatsOf, type Node, RUNTIME_DOMAIN, type Weight } from "../../onnx/document.ts";
import { CHANNELS_FIRST, CHANNELS_LAST, withoutDetours } from "../../onnx/unfuse/layout.ts";
import { lazyWeight } from "../../onnx/weights.ts";

/** From [out, in, height, width] to [out, height, width, in]. */
function kernelChannelsLast(kernel: Weight): Weight {
  const [filters, channels, height, width] = kernel.shape;
  return lazyWeight([filters, height, width, channels], () => {
    const [from, taps] = [floatsOf(kernel), height * width];
    const to = new Float32Array(from.length);
    for (let start = 0, at = 0; start < from.length; start += taps * channels) {
      for (let tap = 0; tap < taps; tap++) {
        for (let channel = 0; channel < channels; channel++) to[at++] = from[start + channel * taps + tap];
      }
    }
    return to;
  });
}

function withNhwcConvolutions(document: Document): Document {
  const weights = new Map(document.weights);
  const nodes = document.nodes.flatMap((node): Node[] => {
    const { op, inputs: [x, name, ...bias], outputs, attributes } = node;
    const kernel = weights.get(name);
    if (op !== "Conv" || kernel?.shape.length !== 4) return [node];
    const [before, after, turned] = [`${outputs[0]}.input`, `${outputs[0]}.last`, `${name}.last`];
    weights.set(turned, kernelChannelsLast(kernel));
    return [
      { op: "Transpose", inputs: [x], outputs: [before], attributes: { perm: CHANNELS_LAST } },
      { op: "NhwcConv", domain: RUNTIME_DOMAIN, inputs: [before, turned, ...bias], outputs: [after], attributes },
      { op: "Transpose", inputs: [after], outputs, attributes: { perm: CHANNELS_FIRST } },
    ];
  });
  return { ...document, nodes, weights };
}

/** For a float32 graph. Without `convolutions`, the transposes around them are left for the runtime to cancel. */
export function channelsLast(document: Document, convolutions: boolean): Document {
  return extract(withoutDetours(convolutions ? withNhwcConvolutions(document) : document, CHANNELS_LAST));
}
