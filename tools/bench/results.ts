// A run's measurements, as a file of JSON lines that grows with each. The first line has the run's conditions.

import { existsSync } from "node:fs";
import { EaselError } from "../../lib/errors.ts";
import type { Figures } from "./easel.ts";
import type { Preparation } from "./engine.ts";

/** Measurements can be compared only where these are the same. */
export interface Conditions {
  cpu: string;
  cores: number;
  steps: number;
}

export interface Result {
  suite: string;
  engine: string;
  /** From 1. Preparing is round 0. */
  round: number;
  figures?: Figures;
  preparation?: Preparation;
  error?: string;
}

export const conditionsText = ({ cpu, cores, steps }: Conditions): string => `${cpu}, ${cores} cores, ${steps} steps`;

function parseLine(line: string): object[] {
  try {
    return [JSON.parse(line)];
  } catch {
    // The run was cut off while it wrote this one.
    return [];
  }
}

export class Results {
  private constructor(readonly path: string, readonly conditions: Conditions, private readonly all: Result[]) {}

  static read(path: string): Results {
    const [first, ...rest] = Deno.readTextFileSync(path).split("\n").flatMap(parseLine);
    if (typeof (first as Conditions | undefined)?.cpu !== "string") {
      throw new EaselError(`${path} holds no results of the benchmark: name another file`);
    }
    return new Results(path, first as Conditions, rest as Result[]);
  }

  /** Begins the file, or goes on with it. */
  static open(path: string, conditions: Conditions): Results {
    if (!existsSync(path)) Deno.writeTextFileSync(path, `${JSON.stringify(conditions)}\n`);
    const results = Results.read(path);
    const [then, now] = [results.conditions, conditions].map(conditionsText);
    if (then !== now) throw new EaselError(`${path} is for ${then}, and this run for ${now}: name another file`);
    if (!Deno.readTextFileSync(path).endsWith("\n")) Deno.writeTextFileSync(path, "\n", { append: true });
    return results;
  }

  add(result: Result): void {
    this.all.push(result);
    Deno.writeTextFileSync(this.path, `${JSON.stringify({ ...result, at: new Date() })}\n`, { append: true });
  }

  /** By round. A later try takes the place of an earlier one. */
  of(suite: string, engine: string): Map<number, Result> {
    const own = this.all.filter((result) => result.suite === suite && result.engine === engine);
    return new Map(own.map((result) => [result.round, result]));
  }
}
