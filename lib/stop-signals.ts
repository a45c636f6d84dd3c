/** Replaces the default of dying on Ctrl+C or a service manager's request. */
export function onStopSignal(handler: () => void): void {
  const signals: Deno.Signal[] = ["SIGINT", Deno.build.os === "windows" ? "SIGBREAK" : "SIGTERM"];
  for (const signal of signals) Deno.addSignalListener(signal, handler);
}
