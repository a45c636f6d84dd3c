import manifest from "../deno.json" with { type: "json" };

export const VERSION: string = manifest.version;

/** Installed, unpacked or compiled, as opposed to a checkout. A release's deno.json has no tasks. */
export const RELEASED: boolean = !("tasks" in manifest);

/** What the user types to run a command. */
export const commandLine = (task: string): string => `${RELEASED ? "easel" : "deno task"} ${task}`;
