// Chooses how each convolution is computed in float32. What is quickest depends on the CPU, so the ways are timed.

import { writeDocument } from "../../onnx/build.ts";
import { TYPES, weightOf } from "../../onnx/document.ts";
import { noiseFor, quickNoise } from "../../onnx/run-once.ts";
import { cpuOptions, KEEPS_MEMORY, ort, QUIET } from "../../onnx/runtime.ts";
import { countOf } from "../../weights/stored-tensor.ts";
import { BAND_BYTES } from "./bands.ts";
import { withDoubling } from "./doubling.ts";
import { directForm, productForm } from "./float-forms.ts";
import { type Choice, type Form, isPointwise, keepsSize, type Layer } from "./layers.ts";
import { winogradForm } from "./winograd.ts";
import { Writer } from "./writer.ts";

export interface Workload {
  /** How many times the sample's rows a usual picture has. */
  enlargement: number;
  /** Whether the picture is taken in bands once it is enlarged. */
  banded: boolean;
}

/** With this many outputs, gathering patches costs nothing, and half-precision weights save much. */
export const WIDE = 768;
/** Below these, Winograd's transforms cost more than they save on any CPU. */
const FEWEST = { channels: 64, multiplications: 5e8 };
/** A closer race could end otherwise next time, and a model should round in the same way each time it is prepared. */
const LEAST_GAIN = 1.2;
/** For Winograd's larger weights, as a share of the network's in float32, and at least. */
const ROOM = { share: 0.15, bytes: 100e6 };
const ROUNDS = 4;

const usualForm = (layer: Layer): Form =>
  isPointwise(layer) || layer.outputs >= WIDE ? productForm(layer) : directForm(layer);
const sideOf = ({ shape }: Layer, { enlargement }: Workload): number => Math.ceil(shape[2] * enlargement);
const extraBytes = ({ inputs, outputs }: Layer): number => 4 * (36 - 9) * inputs * outputs;

/** The least seconds that each form takes. They take turns, so that a busy moment slows them alike. */
async function race(forms: Form[], shape: number[]): Promise<number[]> {
  const inputs = [{ name: "x", type: TYPES.float32, shape }];
  const source = { nodes: [], weights: new Map(), inputs, outputs: [{ name: "y" }], opsets: new Map([["", 17]]) };
  const sessions = [];
  for (const form of forms) {
    const writer = new Writer(source, "timed");
    writer.name(writer.shapeOf(writer.node("Relu", [form(writer, "x", [1, 1, 1, 1])])), "y");
    sessions.push(
      await ort.InferenceSession.create(writeDocument(writer.finish()), { ...cpuOptions("all"), ...KEEPS_MEMORY }),
    );
  }
  const [feeds, least] = [noiseFor(inputs), forms.map(() => Infinity)];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, session] of sessions.entries()) {
      const began = performance.now();
      await session.run(feeds, QUIET);
      least[index] = Math.min(least[index], (performance.now() - began) / 1000);
    }
  }
  for (const session of sessions) await session.release();
  return least;
}

/** On a usual picture. */
async function winogradWins(layer: Layer, workload: Workload): Promise<boolean> {
  const side = sideOf(layer, workload);
  const rows = workload.banded ? Math.min(side, Math.max(Math.floor(BAND_BYTES / 4 / side / layer.outputs), 8)) : side;
  const stand = { ...layer, kernel: weightOf(quickNoise(countOf(layer.kernel.shape), 1), layer.kernel.shape) };
  const [usual, winograd] = await race([usualForm(stand), winogradForm(stand)], [1, rows, side, layer.inputs]);
  return usual > LEAST_GAIN * winograd;
}

/** Those that save most for their memory, as far as there is room. */
export async function* winogradLayers(layers: Layer[], workload: Workload): AsyncGenerator<number, Set<Layer>> {
  const weightBytes = layers.reduce((total, { kernel }) => total + 4 * countOf(kernel.shape), 0);
  let room = Math.max(ROOM.share * weightBytes, ROOM.bytes);
  const suited = layers.filter((layer) =>
    keepsSize(layer) && !layer.doubles && Math.min(layer.inputs, layer.outputs) >= FEWEST.channels &&
    countOf(layer.kernel.shape) * sideOf(layer, workload) ** 2 >= FEWEST.multiplications
  );
  // The more pixels a weight serves, the more its memory buys.
  const ranked = suited.toSorted((a, b) => b.shape[2] - a.shape[2] || extraBytes(a) - extraBytes(b));
  const [wins, chosen] = [new Map<string, boolean>(), new Set<Layer>()];
  for (const [index, layer] of ranked.entries()) {
    if (extraBytes(layer) > room) continue;
    const kind = String([layer.shape, layer.inputs]);
    if (!wins.has(kind)) wins.set(kind, await winogradWins(layer, workload));
    if (wins.get(kind)) {
      chosen.add(layer);
      room -= extraBytes(layer);
    }
    yield index / ranked.length;
  }
  return chosen;
}

export function floatChoices(layers: Layer[], winograd: Set<Layer>): Choice[] {
  return layers.map((layer) => ({
    layer,
    form: winograd.has(layer) ? winogradForm(layer) : withDoubling(layer, usualForm),
  }));
}
