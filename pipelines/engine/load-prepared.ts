// Loads a network from its prepared graphs, which are made if the cache lacks them.

import { cpus } from "node:os";
import { removePatiently } from "../../lib/disk.ts";
import { briefCause, EaselError, messageOf } from "../../lib/errors.ts";
import { withChanges } from "../addons/lora.ts";
import type { Loading } from "../families/family.ts";
import type { Document } from "../onnx/document.ts";
import { RUNTIME_VERSION } from "../onnx/runtime.ts";
import { Session } from "../onnx/session.ts";
import { Staged } from "../onnx/staged.ts";
import type { Cache } from "./cache.ts";
import { type ChangedPart, GRAPHS_VERSION } from "./load-plain.ts";
import type { Plan } from "./plan.ts";
import { prepare, type Prepared, type Task } from "./prepare.ts";

/** Raise it when a rewrite changes, so that old entries are not used. */
const REWRITES_VERSION = 3;

/** Of a network's arithmetic. With more of it returned from 8 bits to float, much of the speed is gone. */
const MOST_RETURNED = 0.5;

/** A fault of the graph is remembered, and one of the disk or memory is not. */
async function* entryFor(
  task: Task,
  role: string,
  folder: string,
): Loading<(Prepared | { unprepared: string }) & { role: string }> {
  try {
    yield 0;
    return { role, ...yield* prepare(task, folder) };
  } catch (error) {
    if (error instanceof Error && ("code" in error || /alloc|space|write/i.test(error.message))) throw error;
    await removePatiently(folder).then(() => Deno.mkdir(folder));
    const cause = messageOf(error).replaceAll(task.path, "it").replaceAll(folder, "the cache").slice(0, 200);
    return { role, unprepared: error instanceof EaselError ? error.message : `It could not be rewritten: ${cause}` };
  }
}

/** Gives the reason when it cannot. Having prepared the network, it yields 1 before it loads it. */
export async function* loadPrepared(
  part: ChangedPart,
  plan: Plan,
  cache: Cache,
  notes: string[],
): Loading<Session | string> {
  const { platform, int8, winograd, decibels } = plan;
  const { path, label, role, form, changes, output, samples = () => Promise.resolve([]) } = part;
  // A checkpoint's graphs always take LoRAs, rather than being prepared twice.
  const editable = changes !== undefined || (form === "built" && part.purpose !== "decoder");
  const document = part.runsAsExported && form === "plain" && !changes ? undefined : () => part.document({ cpu: true });
  // Forms are chosen by timing, and 8-bit weights by what the CPU's instructions can sum.
  const machine = [RUNTIME_VERSION, cpus()[0]?.model];
  const key = [REWRITES_VERSION, GRAPHS_VERSION, machine, part.signature, path, role, plan, editable];
  try {
    using held = yield* cache.hold(
      key,
      (to) =>
        entryFor(
          { path, document, editable, output, purpose: part.purpose, int8, winograd, decibels, samples },
          role,
          to,
        ),
    );
    const { manifest: entry, made } = held;
    if (made === "damaged") notes.push(`The ${label} was prepared again, because its cached copy was damaged`);
    if (made) yield 1;
    if ("unprepared" in entry) return entry.unprepared;
    const { returnedShare = 0 } = entry;
    if (returnedShare > MOST_RETURNED) {
      const percent = Math.round(100 * returnedShare);
      notes.push(`${percent} % of the ${label} runs in full precision, which is slower: 8 bits changed it too much`);
    }
    const edit = changes && ((stage: Document) => withChanges(stage, entry.sockets, changes));
    return Session.of(await Staged.load(cache.pathOf(key), entry, edit), { path, part: label, platform });
  } catch (error) {
    await cache.forget(key);
    return `The cache could not be used (${briefCause(error)})`;
  }
}
