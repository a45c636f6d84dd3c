// Brings a float32 graph into the form that the CPU runs quickest.

import { EaselError } from "../../../lib/errors.ts";
import { between } from "../../../lib/generators.ts";
import type { Part } from "../../families/part.ts";
import type { Document, Node } from "../../onnx/document.ts";
import type { GraphProber, Tensors } from "../../onnx/graph-prober.ts";
import { bandsOfRows, bandsOfTokens, type Sizes } from "./bands.ts";
import { Calibration } from "./calibrated.ts";
import { floatChoices, winogradLayers } from "./choose-float.ts";
import {
  arithmeticOf,
  type Excess,
  int8Candidates,
  int8Layers,
  type Trial,
  withinDecibels,
  withinShare,
} from "./choose-int8.ts";
import { withDoubling } from "./doubling.ts";
import { fused } from "./fuse.ts";
import { int8Form } from "./int8-form.ts";
import { type Choice, isConvolution, type Layer, layersIn } from "./layers.ts";
import { laidOut, lowered } from "./lower.ts";
import { withoutPrelu } from "./prelu.ts";
import { safeLevels } from "./quantise.ts";

export interface Tuning {
  purpose?: Part["purpose"];
  int8: boolean;
  winograd?: boolean;
  /** How close to float's a picture must stay in 8 bits, as a peak signal-to-noise ratio. */
  decibels?: number;
}

export interface Tuned {
  document: Document;
  /** The same, while each layer and norm is one node. */
  outline: Document;
  choices: Choice[];
  /** Of the layers' multiplications: those in 8 bits, and those that were tried so and are not. */
  int8Share: number;
  returnedShare: number;
}

/** Of a usual input: a latent, or an upscaler's tile. */
const USUAL_ROWS = { latent: 64, tile: 192 };
const OPSETS = { oldest: 11, wanted: 12 };
/** What 8 bits may change the output by on any of the samples. */
function limitFor({ purpose, decibels = 38 }: Tuning): Excess {
  if (purpose === "decoder") return withinDecibels(decibels, 2);
  return purpose === "enhancer" ? withinDecibels(decibels, 1) : withinShare(0.04);
}

const isNorm = ({ op }: Node): boolean => op === "GroupNorm";

/** Nothing that a network uses changed its meaning between the two, and the later can compare bytes. */
function withByteOperators(document: Document): Document {
  const opset = document.opsets.get("") ?? OPSETS.wanted;
  if (opset < OPSETS.oldest) {
    throw new EaselError(
      `Its ONNX opset, ${opset}, is too old for 8 bits: export it with opset ${OPSETS.oldest} or later`,
    );
  }
  return { ...document, opsets: new Map([...document.opsets, ["", Math.max(opset, OPSETS.wanted)]]) };
}

function bandsFor(document: Document, layers: Layer[], sizes: Sizes, purpose: Tuning["purpose"]): Map<Layer, number> {
  if (purpose === "decoder") return bandsOfRows(layers, sizes);
  return purpose === "denoiser" ? bandsOfTokens(document, layers, sizes) : new Map();
}

/** Yields the share that is done. */
export async function* tuned(
  given: Document,
  prober: GraphProber,
  samples: Tensors[],
  tuning: Tuning,
): AsyncGenerator<number, Tuned> {
  const { purpose, int8, winograd } = tuning;
  const document = await fused(int8 ? withByteOperators(given) : given, samples[0]);
  const probe = (graph: Document, choices: Choice[], feeds = samples): Promise<Tensors[]> =>
    prober.probeEach(lowered(laidOut(graph, choices), choices), feeds);
  const layers = await layersIn(document, async (graph) => (await probe(graph, [], samples.slice(0, 1)))[0]);
  const [, , rows, columns] = samples[0][document.inputs[0].name].dims;
  const sizes = { rows, columns, enlargement: USUAL_ROWS[purpose === "enhancer" ? "tile" : "latent"] / rows };
  const workload = { enlargement: sizes.enlargement, banded: purpose === "decoder" };
  yield 0.05;

  let withInt8 = (graph: Document, _: Layer[]): [Document, Choice[]] => [graph, []];
  const candidates = int8 ? int8Candidates(document, layers) : [];
  let inBytes: Layer[] = [];
  if (int8) {
    const levels = await safeLevels(document, prober);
    if (purpose === "enhancer" && candidates.every(isConvolution) && !document.nodes.some(isNorm)) {
      const calibration = new Calibration(document, candidates, levels);
      await calibration.measure((graph) => probe(graph, []));
      withInt8 = (graph, chosen) => [calibration.applyTo(graph, chosen), []];
    } else {
      const forms = new Map(
        candidates.map((layer) => [layer.node, withDoubling(layer, (own) => int8Form(own, levels))]),
      );
      withInt8 = (graph, chosen) => [graph, chosen.map((layer) => ({ layer, form: forms.get(layer.node)! }))];
    }
    const trial: Trial = (graph, chosen, count) => probe(...withInt8(graph, chosen), samples.slice(0, count));
    inBytes = yield* between(0.05, 0.9, int8Layers(document, candidates, trial, limitFor(tuning)));
  }

  const inFloat = layers.filter((layer) => !inBytes.includes(layer));
  const quicker = winograd ? yield* between(int8 ? 0.9 : 0.05, 1, winogradLayers(inFloat, workload)) : new Set<Layer>();
  const [graph, int8Choices] = withInt8(document, inBytes);
  // A plain chain of convolutions is quickest in the runtime's own layout, unless most of it gains by leaving that.
  const staysPlain = inBytes.length === 0 && !document.nodes.some(isNorm) &&
    arithmeticOf([...quicker]) <= arithmeticOf(layers) / 2;
  const bands = int8 || winograd ? bandsFor(document, layers, sizes, purpose) : new Map<Layer, number>();
  const choices = [...int8Choices, ...staysPlain ? [] : floatChoices(inFloat, quicker)]
    .map((choice) => ({ ...choice, bands: bands.get(choice.layer) }));
  const outline = laidOut(withoutPrelu(graph, staysPlain), choices);
  const shareOf = (some: Layer[]): number => arithmeticOf(some) / arithmeticOf(layers) || 0;
  const [int8Share, returnedShare] = [inBytes, candidates.filter((layer) => inFloat.includes(layer))].map(shareOf);
  return { document: lowered(outline, choices), outline, choices, int8Share, returnedShare };
}
