import { formatBytes } from "../pipelines/text.ts";

/** Download progress on standard error: one rewritten line on a terminal, a line now and then in a log. */
export function downloadMeter(): ((done: number, total?: number) => void) & Disposable {
  const terminal = Deno.stderr.isTerminal();
  const write = (text: string): void => void Deno.stderr.writeSync(new TextEncoder().encode(text));
  let shownAt = -Infinity;
  const show = (done: number, total?: number): void => {
    if (done !== total && performance.now() - shownAt < (terminal ? 200 : 5000)) return;
    shownAt = performance.now();
    const line = formatBytes(done) + (total ? ` of ${formatBytes(total)} (${Math.floor(100 * done / total)} %)` : "");
    write(terminal ? `\r${line.padEnd(40)}` : `${line}\n`);
  };
  return Object.assign(show, { [Symbol.dispose]: () => void (terminal && write("\n")) });
}
