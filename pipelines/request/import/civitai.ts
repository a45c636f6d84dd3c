// What Civitai's generator adds to AUTOMATIC1111's text, and to ComfyUI's graph.

import type { Infotext } from "../../image/infotext.ts";
import { type Json, listOf, objectOf, parseJson, textOf } from "./json.ts";
import { type Settings, settingsOfJson } from "./keys.ts";

const RESOURCES = "Civitai resources";

/** Resources have their pages' names, and not their files'. So a LoRA can only be named, and a model be looked for. */
export function withCivitaiResources(settings: Settings): void {
  const resources = listOf(parseJson(settings.get(RESOURCES))).map(objectOf);
  if (resources.length === 0) return;
  const others: string[] = [];
  for (const { type, air, modelName, modelVersionName, versionName, modelVersionId } of resources) {
    const kind = textOf(type) ?? textOf(air)?.split(":")[3] ?? "resource";
    const name = [modelName, modelVersionName ?? versionName].map(textOf).join(" ").trim();
    if (kind !== "checkpoint") others.push(`${kind} ${name || textOf(modelVersionId) || textOf(air)}`);
    else if (!settings.has("Model")) settings.set("Model", name || `Civitai version ${textOf(modelVersionId ?? air)}`);
  }
  if (others.length > 0) settings.set(RESOURCES, others.join("; "));
  else settings.delete(RESOURCES);
}

/** What the user typed on the site. The graph has it with additions, and an upscaling graph not at all. */
export function withCivitaiRequest(graph: Infotext | undefined, request: Json): Infotext | undefined {
  const { prompt, negativePrompt, steps, cfgScale, sampler, seed, clipSkip, width, height } = request;
  if (typeof prompt !== "string") return graph;
  const asked = settingsOfJson({ steps, cfgScale, sampler, seed, clipSkip, width, height, Tool: "ComfyUI" });
  const settings = new Map([...asked, ...graph?.settings.entries().filter(([key]) => !key.startsWith("Unread")) ?? []]);
  return { prompt, negativePrompt: textOf(negativePrompt) ?? "", settings };
}
