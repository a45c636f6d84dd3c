// The LoRAs of ComfyUI's own loaders, and of the stacks of rgthree, Comfyroll, Efficiency, Easy-Use and LoRA Manager.

import { isObject, listOf, objectOf } from "../json.ts";
import type { ListedLora } from "../loras.ts";
import type { Graph, Node } from "./graph.ts";

const isOff = (value: unknown): boolean => value === false || /^off$/i.test(typeof value === "string" ? value : "");

/** Rows whose inputs share a number, as lora_name_1 and model_weight_1 do. */
function stackOf(graph: Graph, node: Node): ListedLora[] {
  const { inputs } = node;
  const count = Number(graph.value(node, "lora_count", "num_loras") ?? Infinity);
  const isSimple = (inputs.input_mode ?? inputs.mode) === "simple";
  return Object.entries(inputs).flatMap(([name, row]) => {
    const n = name.match(/^lora_(?:name_)?(\d+)(?:_name)?$/)?.[1];
    if (!n || Number(n) > count || isOff(inputs[`switch_${n}`]) || isOff(inputs.toggle)) return [];
    if (isObject(row)) {
      return isOff(row.on)
        ? []
        : [{ file: row.lora, strength: row.strength, textStrength: row.strengthTwo ?? undefined }];
    }
    const both = graph.value(node, `strength_${n}`, `lora_wt_${n}`, `lora_${n}_strength`);
    const [unet, text] = ["model", "clip"].map((part) =>
      isSimple
        ? both
        : graph.value(node, `${part}_weight_${n}`, `${part}_str_${n}`, `lora_${n}_${part}_strength`) ?? both
    );
    return [{ file: graph.value(node, name), strength: unet, textStrength: text }];
  });
}

export function lorasOf(graph: Graph, node: Node): ListedLora[] {
  const { inputs } = node;
  const managed = listOf(objectOf(inputs.loras).__value__ ?? inputs.loras).filter(isObject)
    .filter(({ active }) => !isOff(active))
    .map(({ name, strength, clipStrength }) => ({ file: name, strength, textStrength: clipStrength }));
  const loras = [...stackOf(graph, node), ...managed];
  if (!("lora_name" in inputs)) return loras;
  const strength = graph.value(node, "strength_model", "lora_model_strength", "strength");
  const textStrength = /ModelOnly/.test(node.type) ? 0 : graph.value(node, "strength_clip", "lora_clip_strength");
  return [{ file: graph.value(node, "lora_name"), strength, textStrength }, ...loras];
}
