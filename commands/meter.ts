// Progress on standard error: one rewritten line on a terminal, a line now and then in a log.

import { describeWait, type Wait } from "../lib/retry.ts";
import { formatBytes } from "../lib/text.ts";

const BAR_WIDTH = 24;

function statusLine(): ((line: string, last: boolean) => void) & Disposable {
  const terminal = Deno.stderr.isTerminal();
  const write = (text: string): void => void Deno.stderr.writeSync(new TextEncoder().encode(text));
  let [shownAt, widest] = [-Infinity, 0];
  const show = (line: string, last: boolean): void => {
    if (!last && performance.now() - shownAt < (terminal ? 90 : 5000)) return;
    [shownAt, widest] = [performance.now(), Math.max(widest, line.length)];
    write(terminal ? `\r${line.padEnd(widest)}` : `${line}\n`);
  };
  return Object.assign(show, { [Symbol.dispose]: () => void (terminal && write("\n")) });
}

export function downloadMeter(): ((done: number, total?: number) => void) & Disposable {
  const line = statusLine();
  const show = (done: number, total?: number): void =>
    line(
      formatBytes(done) + (total ? ` of ${formatBytes(total)} (${Math.floor(100 * done / total)} %)` : ""),
      done === total,
    );
  return Object.assign(show, { [Symbol.dispose]: line[Symbol.dispose] });
}

/** On a terminal it covers the meter, which is shorter, and which goes on below it. */
export function showWait(wait?: Wait): void {
  if (wait) console.error((Deno.stderr.isTerminal() ? "\r" : "") + describeWait(wait));
}

export function progressBar(): ((share: number, text: string, last: boolean) => void) & Disposable {
  const line = statusLine();
  const show = (share: number, text: string, last: boolean): void =>
    line(`[${"#".repeat(Math.round(share * BAR_WIDTH)).padEnd(BAR_WIDTH, "-")}] ${text}`, last);
  return Object.assign(show, { [Symbol.dispose]: line[Symbol.dispose] });
}
