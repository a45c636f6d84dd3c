// The runtime quietly gives the CPU any node that a GPU platform cannot run. Only its profile tells which.

import { join } from "node:path";

interface ProfileEvent {
  args?: { provider?: string; op_name?: string; output_type_shape?: Record<string, number[]>[] };
}

/** Arithmetic on shapes and scalars always stays on the CPU, and costs nothing. */
const TRIVIAL_ELEMENTS = 64;

function computesTensor({ args }: ProfileEvent): boolean {
  return (args?.output_type_shape ?? []).flatMap(Object.entries<number[]>)
    .some(([type, shape]) => type.startsWith("float") && shape.reduce((a, b) => a * b, 1) > TRIVIAL_ELEMENTS);
}

/** The operators that did real work on the CPU, from the profile in a folder. */
export async function operatorsOnCpu(folder: string): Promise<string[]> {
  const operators = new Set<string>();
  for await (const { name } of Deno.readDir(folder)) {
    const events: ProfileEvent[] = JSON.parse(await Deno.readTextFile(join(folder, name)));
    for (const event of events) {
      const { provider, op_name } = event.args ?? {};
      if (provider === "CPUExecutionProvider" && op_name && computesTensor(event)) operators.add(op_name);
    }
  }
  return [...operators].sort();
}
