// Upscalers, face models and TAESD: small networks that run as they are, in the GPU memory that the model leaves.

import { resultOf } from "../../lib/generators.ts";
import type { Part } from "../families/part.ts";
import { writeDocument } from "../onnx/build.ts";
import type { Document } from "../onnx/document.ts";
import { readDocument } from "../onnx/read-document.ts";
import { Session, type Source } from "../onnx/session.ts";
import { loadOnGpu } from "./load-on-gpu.ts";
import { planFor } from "./planner.ts";

/** `built` is a graph to run in place of the file. */
export async function loadEnhancer(source: Source, built?: Document): Promise<Session> {
  const { path, part: label, platform } = source;
  if (platform === "cpu") return await Session.load(source, built && writeDocument(built));
  const part: Part = {
    role: label,
    label,
    purpose: "enhancer",
    path,
    signature: "",
    precision: "",
    form: built ? "built" : "plain",
    runsAsExported: !built,
    document: async () => built ?? await readDocument(path),
  };
  return await resultOf(loadOnGpu(part, await planFor(part, { platform }), { notes: [] }));
}
