// Which suites and engines the flags ask for.

import { EaselError } from "../../lib/errors.ts";
import type { Suite } from "./engine.ts";

/** Both flags take this name for the two upscalers' suites. */
const UPSCALE = "upscale";
const UPSCALERS = ["x4plus", "compact"];

function checkKnown(flag: string, names: string[], known: string[]): void {
  const unknown = names.find((name) => name !== UPSCALE && !known.includes(name));
  if (unknown === undefined) return;
  throw new EaselError(`Cannot use "${unknown}" for ${flag}: choose from ${[...new Set(known), UPSCALE].join(", ")}`);
}

/** Without `suites`, `only` means engines of the first suite. */
export function choose(all: Suite[], suites?: string[], only?: string[]): Suite[] {
  checkKnown("--suites", suites ?? [], all.map(({ id }) => id));
  checkKnown("--only", only ?? [], all.flatMap(({ engines }) => engines.map(({ id }) => id)));
  const named = suites ?? (only ? [all[0].id] : all.map(({ id }) => id));
  const chosen = all.flatMap((suite) => {
    const isUpscaler = UPSCALERS.includes(suite.id);
    if (isUpscaler && only?.includes(UPSCALE)) return suite;
    if (!named.includes(suite.id) && !(isUpscaler && named.includes(UPSCALE))) return [];
    const engines = suite.engines.filter(({ id, optional }) => only?.includes(id) ?? !optional);
    return engines.length > 0 ? { ...suite, engines } : [];
  });
  if (chosen.length === 0) throw new EaselError("None of those suites has such an engine: change --suites or --only");
  return chosen;
}
