// One process for each loaded model, since ending a process is the only sure way to get its memory back.

import { Child } from "./child.ts";
import { readMessages, type Report } from "./protocol.ts";

/** `fields` are for a program that reads the log, and repeat what the line says. */
export type Log = (line: string, fields?: Record<string, unknown>) => void;

/** A model as a runner holds it. A change of its files gives another version. */
export interface Load {
  name: string;
  version: string;
}

export interface Process {
  child: Child;
  input: WritableStreamDefaultWriter<Uint8Array>;
  reports: AsyncGenerator<Report, void>;
  load?: Load;
  /** Its memory after its last job; 0 before its first. */
  bytes: number;
}

const MOST_PROCESSES = 4;

export class RunnerPool {
  /** The one that was used last is last. */
  #processes: Process[] = [];

  constructor(private readonly log: Log, private readonly memoryBytes: number) {}

  get pids(): number[] {
    return this.#processes.map(({ child }) => child.process.pid);
  }

  /** A job that needs no model runs in any process. */
  #find(load?: Load): Process | undefined {
    if (!load) return this.#processes.at(-1);
    return this.#processes.find((other) => other.load?.name === load.name && other.load.version === load.version) ??
      this.#processes.find((other) => !other.load);
  }

  /** Ends the processes that were used longest ago, until the rest and a job that needs `bytes` fit the budget. */
  async makeRoom(load: Load | undefined, bytes: number): Promise<void> {
    const kept = this.#find(load);
    let [total, count] = [bytes + (load ? 0 : kept?.bytes ?? 0), 1];
    for (const other of this.#processes.filter((other) => other !== kept).reverse()) {
      const isStale = load && other.load?.name === load.name;
      if (isStale || ++count > MOST_PROCESSES || (total += other.bytes) > this.memoryBytes) await this.stop(other);
    }
  }

  take(load: Load | undefined, purpose: string): Process {
    const process = this.#find(load) ?? this.#start(purpose);
    process.load ??= load;
    this.#processes = [...this.#processes.filter((other) => other !== process), process];
    return process;
  }

  async stop(process: Process): Promise<void> {
    if (!this.#processes.includes(process)) return;
    this.#processes = this.#processes.filter((other) => other !== process);
    await process.child.kill();
    await process.input.close().catch(() => {});
    await Array.fromAsync(process.reports);
  }

  async stopAll(): Promise<void> {
    await Promise.all(this.#processes.map((process) => this.stop(process)));
  }

  #start(purpose: string): Process {
    const child = new Child("runner");
    child.giveWay();
    const { pid, stdin, stdout } = child.process;
    this.log(`Runner ${pid} started for ${purpose}`);
    return { child, input: stdin.getWriter(), reports: readMessages<Report>(stdout), bytes: 0 };
  }
}
