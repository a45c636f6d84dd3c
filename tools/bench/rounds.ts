// Runs a suite's engines in turn, so that a machine's slow spell falls on them all.

import { messageOf } from "../../lib/errors.ts";
import type { Engine, Suite } from "./engine.ts";
import type { Result, Results } from "./results.ts";

type Outcome = Pick<Result, "figures" | "preparation" | "error">;

/** Every other round goes backwards, so that a steady drift favours none. */
function orderOf(engines: Engine[], round: number): Engine[] {
  if (round === 0) return engines.filter(({ prepare }) => prepare);
  return round % 2 === 1 ? engines : engines.toReversed();
}

async function outcomeOf({ prepare, measure }: Engine, round: number): Promise<Outcome> {
  try {
    return round === 0 ? { preparation: await prepare?.() } : { figures: await measure() };
  } catch (error) {
    return { error: messageOf(error) };
  }
}

/** Adds what `results` lacks, and yields each. An engine that fails sits out the rest, until the run is resumed. */
export async function* runRounds(suite: Suite, rounds: number, results: Results): AsyncGenerator<Result> {
  const failed = new Set<Engine>();
  for (let round = 0; round <= (suite.once ? 1 : rounds); round++) {
    for (const engine of orderOf(suite.engines, round)) {
      const earlier = results.of(suite.id, engine.id).get(round);
      if (failed.has(engine) || (earlier && earlier.error === undefined)) continue;
      const result = { suite: suite.id, engine: engine.id, round, ...await outcomeOf(engine, round) };
      if (result.error !== undefined) failed.add(engine);
      results.add(result);
      yield result;
    }
  }
}
