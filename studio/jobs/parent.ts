// Ends a child process when the server that started it has gone, however that went.

/** Holds the server's process id in a child's environment. */
export const PARENT_VARIABLE = "EASEL_PARENT_PID";

/** On Unix an orphan gets another parent. On Windows it keeps the id, which then takes no signal. */
const WATCH = `
  const parent = Number(self.name);
  setInterval(() => {
    try {
      if (Deno.build.os === "windows") return Deno.kill(parent, 0);
      if (Deno.ppid === parent) return;
    } catch {}
    Deno.kill(Deno.pid, "SIGKILL");
  }, 100);`;

/** Watches from a thread of its own, since the runtime can block the main one for minutes. */
export function endWithParent(): void {
  const name = Deno.env.get(PARENT_VARIABLE);
  if (name) new Worker(`data:text/javascript,${encodeURIComponent(WATCH)}`, { type: "module", name });
}
