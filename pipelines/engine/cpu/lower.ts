// Writes each layer in its chosen form, with pictures kept channels last, and a large one in bands of rows. A band
// stays in the cache from a norm to the end of the next convolution, and its memory serves the next band.

import { bandOf } from "../../addons/lora.ts";
import { type Document, extract, type Node, RUNTIME_DOMAIN } from "../../onnx/document.ts";
import { CHANNELS_FIRST, CHANNELS_LAST, withoutDetours } from "../../onnx/unfuse/layout.ts";
import { groupNorm } from "./group-norm.ts";
import { type Choice, isConvolution, isPointwise, keepsSize, type Layer } from "./layers.ts";
import { Writer } from "./writer.ts";

/** Stands for a layer between `laidOut` and `lowered`. */
const LAYER = "Layer";
const ELEMENTWISE = ["Add", "Div", "Gelu", "Identity", "Mul"];
const ROWS = 1;

/** The value that a layer gives once the graph is laid out. */
export const resultOf = (layer: Layer): string => isConvolution(layer) ? `${layer.name}.last` : layer.name;

export function laidOut(document: Document, choices: Choice[]): Document {
  const chosen = new Map(choices.map(({ layer }) => [layer.name, layer]));
  const nodes = document.nodes.flatMap((node): Node[] => {
    const layer = chosen.get(node.outputs[0]);
    if (!layer) return [node];
    const [before, after] = [`${layer.name}.input`, resultOf(layer)];
    return !isConvolution(layer) ? [{ op: LAYER, inputs: [node.inputs[0]], outputs: [after] }] : [
      { op: "Transpose", inputs: [layer.input], outputs: [before], attributes: { perm: CHANNELS_LAST } },
      { op: LAYER, inputs: [before], outputs: [after] },
      { op: "Transpose", inputs: [after], outputs: [layer.name], attributes: { perm: CHANNELS_FIRST } },
    ];
  });
  return extract(withoutDetours({ ...document, nodes }, CHANNELS_LAST));
}

/** Its bands have names, by which LoRAs find them. */
function productInBands(writer: Writer, { layer, form, bands = 1 }: Choice, input: string, given: string[]): string[] {
  const named = (name: string) => (band: string, index: number): string => {
    writer.name(band, bandOf(name, index));
    return bandOf(name, index);
  };
  const parts = writer.once(
    `bands ${input}`,
    () => given.flatMap((band) => writer.split(band, bands / given.length, ROWS)).map(named(input)),
  );
  return parts.map((part) => form(writer, part, layer.pads)).map(named(layer.name));
}

function layerInBands(writer: Writer, { layer, form, bands: wanted = 1 }: Choice, given: string[]): string[] {
  if (isPointwise(layer)) return given.map((band) => form(writer, band, layer.pads));
  if (!keepsSize(layer)) return [form(writer, writer.joined(given, ROWS), layer.pads)];
  const bands = given.flatMap((band) => writer.split(band, Math.max(wanted / given.length, 1), ROWS));
  return bands.map((band, i) => {
    const [above, below] = [bands[i - 1], bands[i + 1]];
    const rows = [...above ? [writer.rows(above, -1)] : [], band, ...below ? [writer.rows(below, 0, 1)] : []];
    return form(writer, writer.joined(rows, ROWS), [above ? 0 : 1, 1, below ? 0 : 1, 1]);
  });
}

/** For a graph that is laid out. Every value keeps its name. */
export function lowered(document: Document, choices: Choice[]): Document {
  const [writer, banded] = [new Writer(document, "lowered"), new Map<string, string[]>()];
  const chosen = new Map(choices.map((choice) => [resultOf(choice.layer), choice]));
  const bandsOf = (name: string): string[] => banded.get(name) ?? [name];

  function elementwiseInBands({ op, inputs, attributes, domain }: Node): string[] | undefined {
    const pictures = inputs.filter((name) => (document.weights.get(name)?.shape.length ?? Infinity) > 1).map(bandsOf);
    const count = pictures[0]?.length;
    if (!ELEMENTWISE.includes(op) || !(count > 1) || pictures.some(({ length }) => length !== count)) return;
    return pictures[0].map((_, i) =>
      writer.nodes(op, inputs.map((name) => banded.get(name)?.[i] ?? name), 1, attributes, domain)[0]
    );
  }

  function written(node: Node): string[] | undefined {
    const [choice, bands] = [chosen.get(node.outputs[0]), bandsOf(node.inputs[0])];
    if (choice && node.op === LAYER) {
      const isBandedProduct = choice.bands && !isConvolution(choice.layer);
      return isBandedProduct
        ? productInBands(writer, choice, node.inputs[0], bands)
        : layerInBands(writer, choice, bands);
    }
    const gamma = node.op === "GroupNorm" && node.domain === RUNTIME_DOMAIN && document.weights.get(node.inputs[1]);
    return gamma ? groupNorm(writer, node, bands, gamma.shape[0]) : elementwiseInBands(node);
  }

  for (const node of document.nodes) {
    const bands = written(node);
    if (!bands) writer.keep(node);
    // The bands are really joined only if something reads the whole.
    else writer.name(writer.joined(bands, ROWS), node.outputs[0]);
    if (bands && bands.length > 1) banded.set(node.outputs[0], bands);
  }
  return writer.finish();
}
