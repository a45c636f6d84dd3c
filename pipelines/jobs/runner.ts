import type { Chosen } from "../enhancement.ts";
import { EaselError, PlatformError } from "../errors.ts";
import type { Model } from "../models/describe.ts";
import type { PlatformId } from "../onnx/platforms.ts";
import type { AnyParams } from "../params.ts";
import { Child } from "./child.ts";
import { type Command, encodeMessage, type Folders, readMessages, type Report } from "./protocol.ts";

/** A cancelled runner keeps its loaded model if it stops within this time. A step on a CPU can take far longer. */
const CANCEL_GRACE_MS = 2000;

export type Log = (line: string) => void;

interface Connection {
  child: Child;
  /** The model files and platform that it has loaded, if any. */
  serves?: string;
  input: WritableStreamDefaultWriter<Uint8Array>;
  reports: AsyncGenerator<Report, void>;
}

/** The server's handle on one device's runner process, which it starts when needed and replaces when it dies. */
export class Runner {
  #connection?: Connection;

  constructor(private readonly log: Log, private readonly folders: Folders = { outputFolder: "" }) {}

  /** Yields the runner's reports until the job has ended or is aborted, and throws the reason when it fails. */
  async *run(
    model: Model | undefined,
    platform: PlatformId,
    params: AnyParams,
    signal: AbortSignal,
    enhancers: Chosen = {},
  ): AsyncGenerator<Report, void> {
    const held = this.#connection?.serves;
    const serves = model ? `${platform} ${model.folder.signature}` : held;
    // Ending the process is the only sure way to get a model's memory back.
    if (held && held !== serves) await this.stop();
    if (signal.aborted) return;
    const reused = this.#connection !== undefined;
    const { child, input, reports } = this.#connection ??= this.#start(
      `${model?.id ?? params.pipeline} on ${platform}`,
    );
    this.#connection.serves = serves;
    // A write fails only when the process has died, which reading reveals.
    const send = (command: Command): Promise<void> => input.write(encodeMessage(command)).catch(() => {});
    let deadline: ReturnType<typeof setTimeout> | undefined;
    const cancel = (): void => {
      send({ type: "cancel" });
      deadline = setTimeout(() => child.kill(), CANCEL_GRACE_MS);
    };

    let last: Report | void = undefined;
    const pieces: string[] = [];
    signal.addEventListener("abort", cancel);
    try {
      send({
        type: "run",
        modelFolder: model?.folder.path,
        enhancers,
        outputFolder: this.folders.outputFolder,
        dataFolder: this.folders.dataFolder,
        platform,
        params,
      });
      for (let next = await reports.next(); !next.done; next = await reports.next()) {
        last = next.value;
        if (last.type === "ended") return;
        if (last.type === "failed") throw new (last.platformAtFault ? PlatformError : EaselError)(last.message);
        if (last.type === "piece" || last.type === "picture") pieces.push(last.png);
        if (signal.aborted || last.type === "piece") continue;
        yield last.type === "picture" ? { ...last, png: pieces.splice(0).join("") } : last;
      }
    } finally {
      signal.removeEventListener("abort", cancel);
      clearTimeout(deadline);
      if (last?.type !== "ended") await this.stop();
    }
    if (signal.aborted) return;
    // It died while idle, which is no fault of this job.
    if (reused && !last) return yield* this.run(model, platform, params, signal, enhancers);
    throw new EaselError(`The runner process ${await child.ending}`);
  }

  async stop(): Promise<void> {
    const connection = this.#connection;
    if (!connection) return;
    this.#connection = undefined;
    await connection.child.kill();
    await connection.input.close().catch(() => {});
    await Array.fromAsync(connection.reports);
  }

  #start(purpose: string): Connection {
    const child = new Child("runner");
    this.log(`Runner ${child.process.pid} started for ${purpose}`);
    return { child, input: child.process.stdin.getWriter(), reports: readMessages<Report>(child.process.stdout) };
  }
}
