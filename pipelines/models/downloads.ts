import { messageOf } from "../errors.ts";
import type { Hub } from "./hub.ts";
import { planPull, pull, refuseIfInstalled, resolveSource } from "./pull.ts";

export interface Download {
  id: string;
  /** What to ask for to resume it. */
  name: string;
  status: "running" | "done" | "failed" | "cancelled";
  bytes: number;
  totalBytes: number;
  error: string | null;
}

/** The downloads begun from the Models page. Their files outlast a restart, and asking again resumes them. */
export class Downloads {
  readonly #entries = new Map<string, { state: Download; abort: AbortController; settled: Promise<void> }>();

  constructor(readonly hub: Hub, private readonly modelsFolder: string) {}

  list(): Download[] {
    return [...this.#entries.values()].map(({ state }) => state);
  }

  async start(name: string): Promise<Download> {
    const source = resolveSource(name);
    await refuseIfInstalled(source, this.modelsFolder);
    const running = this.#entries.get(source.id)?.state;
    if (running?.status === "running") return running;
    const state: Download = {
      id: source.id,
      name,
      status: "running",
      bytes: 0,
      totalBytes: source.entry?.bytes ?? 0,
      error: null,
    };
    const abort = new AbortController();
    const onProgress = (bytes: number, totalBytes: number): void => void Object.assign(state, { bytes, totalBytes });
    const settled = planPull(source, this.hub)
      .then((plan) => pull(plan, this.modelsFolder, { onProgress, signal: abort.signal }))
      .then(
        () => ({ status: "done" }),
        (error) => abort.signal.aborted ? { status: "cancelled" } : { status: "failed", error: messageOf(error) },
      )
      .then((outcome) => void Object.assign(state, outcome));
    this.#entries.set(source.id, { state, abort, settled });
    return state;
  }

  async cancel(id: string): Promise<Download | undefined> {
    const entry = this.#entries.get(id);
    entry?.abort.abort();
    await entry?.settled;
    return entry?.state;
  }

  async close(): Promise<void> {
    await Promise.all([...this.#entries.keys()].map((id) => this.cancel(id)));
  }
}
