// Where each of a LoRA's layers lies once the graph is tuned.

import { EaselError } from "../../../lib/errors.ts";
import type { Socket } from "../../addons/lora.ts";
import { producers } from "../../onnx/document.ts";
import { gateOf } from "./fuse.ts";
import { isConvolution, isPointwise } from "./layers.ts";
import { resultOf } from "./lower.ts";
import type { Tuned } from "./tune.ts";

export function movedSockets(sockets: Record<string, Socket>, { outline, choices }: Tuned): Record<string, Socket> {
  const [producer, chosen] = [producers(outline), new Map(choices.map((choice) => [choice.layer.name, choice]))];
  function moved(socket: Socket): Socket {
    const { layer, bands } = chosen.get(socket.output) ?? {};
    const output = layer ? resultOf(layer) : socket.output;
    const input = producer.get(output)?.inputs[0];
    if (!input) throw new EaselError("A rewrite hid a layer from LoRAs");
    if (producer.has(gateOf(output))) return { ...socket, input, bands, gate: gateOf(output) };
    if (!layer || !isConvolution(layer)) return { ...socket, input, bands };
    // With channels last, a 1 × 1 convolution is a product.
    if (isPointwise(layer)) return { input, output, type: socket.type };
    return { ...socket, input, output, channelsLast: true, doubles: layer.doubles };
  }
  return Object.fromEntries(Object.entries(sockets).map(([module, socket]) => [module, moved(socket)]));
}
