// Loads a network without the rewrites for speed. One that no file holds as a graph is first written out as one.

import { join } from "node:path";
import { briefCause, EaselError } from "../../lib/errors.ts";
import { resultOf } from "../../lib/generators.ts";
import { makeScratchFolder } from "../../lib/scratch.ts";
import { type Changes, type Socket, socketsOf, withChanges } from "../addons/lora.ts";
import type { Part } from "../families/part.ts";
import { writeDocument } from "../onnx/build.ts";
import { readDocument } from "../onnx/read-document.ts";
import { withoutNoise } from "../onnx/rewrite.ts";
import { Session } from "../onnx/session.ts";
import { WeightFile } from "../onnx/weight-file.ts";
import { isSystemError } from "../weights/stored-tensor.ts";
import type { Cache } from "./cache.ts";
import type { Plan } from "./plan.ts";
import { plain } from "./rewrites/plain.ts";

export interface ChangedPart extends Part {
  /** What LoRAs do to it. */
  changes?: Changes;
}

export interface Written {
  sockets: Record<string, Socket>;
}

/** Raise it when the graphs that are built change, so that old entries are not used. */
export const GRAPHS_VERSION = 2;
const GRAPH = "model.onnx";

export async function loadPlain(part: ChangedPart, { platform, half }: Plan, cache?: Cache): Promise<Session> {
  const { path, label, role, changes, drawsNoise } = part;
  const cpu = platform === "cpu";
  if (part.runsAsExported && !changes && !(cpu && part.form === "fused")) {
    return Session.load(
      { path, part: label, platform },
      drawsNoise ? withoutNoise(await Deno.readFile(path)) : undefined,
    );
  }

  async function* write(folder: string): AsyncGenerator<void, Written> {
    const given = await part.document({ cpu, half });
    const document = cpu ? plain(given) : given;
    using weights = new WeightFile(folder, "weights.bin");
    yield await Deno.writeFile(join(folder, GRAPH), writeDocument(document, weights.place));
    return { sockets: socketsOf(document) };
  }
  async function load(folder: string, { sockets }: Written): Promise<Session> {
    const path = join(folder, GRAPH);
    const document = withChanges(await readDocument(path), sockets, changes ?? new Map());
    const bytes = writeDocument(document, ({ external }) => external);
    return Session.load({ path, part: label, platform }, drawsNoise ? withoutNoise(bytes) : bytes);
  }

  if (cache) {
    const key = [GRAPHS_VERSION, part.signature, role, cpu, half];
    try {
      using held = await resultOf(cache.hold(key, write));
      return await load(cache.pathOf(key), held.manifest);
    } catch (error) {
      await cache.forget(key);
      if (error instanceof EaselError) throw error;
    }
  }
  const folder = await makeScratchFolder("graph");
  try {
    return await load(folder, await resultOf(write(folder)));
  } catch (error) {
    if (!isSystemError(error)) throw error;
    throw new EaselError(`Cannot write the ${label}'s graph (${briefCause(error)}): free some space for the cache`);
  } finally {
    // Windows refuses while the weights are mapped.
    await Deno.remove(folder, { recursive: true }).catch(() => {});
  }
}
