// A suite's results, as a table and the remarks below it.

import type { Figures } from "./easel.ts";
import type { Engine, Suite } from "./engine.ts";
import { type Cell, markdownTable } from "./markdown.ts";
import type { Result, Results } from "./results.ts";
import { median, ratiosWithinRounds } from "./statistics.ts";

type Rounds = Map<number, Result>;
type Reading = (figures: Figures) => number | undefined;

const HEADS = [
  ["Engine", "Rounds", "Time", "Ratio", "One step", "Its ratio", "Peak memory", "Start", "Outside the graphs"],
  ["Preparing", "Its peak", "Cache", "PSNR"],
].flat();

const secondsText = (seconds: number): string => `${seconds.toFixed(seconds < 2 ? 2 : seconds < 100 ? 1 : 0)} s`;
const bytesText = (bytes: number): string =>
  bytes < 1e8 ? `${(bytes / 1e6).toFixed(0)} MB` : `${(bytes / 1e9).toFixed(2)} GB`;
const percent = (share: number): string => `${(100 * share).toFixed(1)} %`;
const shown = (value: number | undefined, text: (value: number) => string): Cell => value ? text(value) : undefined;

function byRound(rounds: Rounds, read: Reading): Map<number, number> {
  return new Map([...rounds].flatMap(([round, { figures }]) => {
    const value = figures && read(figures);
    return typeof value === "number" ? [[round, value]] : [];
  }));
}

function ratioText(ratios: number[]): Cell {
  if (ratios.length === 0) return undefined;
  const [middle, least, most] = [median(ratios), Math.min(...ratios), Math.max(...ratios)].map((x) => x.toFixed(2));
  return ratios.length === 1 ? middle : `${middle} (${least} to ${most})`;
}

function rowOf({ label }: Engine, own: Rounds, reference: Rounds): Cell[] {
  const values = (read: Reading): number[] => [...byRound(own, read).values()];
  const ratio = (read: Reading): Cell => ratioText(ratiosWithinRounds(byRound(reference, read), byRound(own, read)));
  const middle = (read: Reading, text = secondsText): Cell => shown(median(values(read)), text);
  const time = middle(({ seconds }) => seconds);
  const [timedSteps] = values(({ timedSteps }) => timedSteps);
  const { seconds, bytes, cacheBytes, psnr } = own.get(0)?.preparation ?? {};
  return [
    label,
    `${values(({ seconds }) => seconds).length}`,
    timedSteps ? `${time}, extrapolated from ${timedSteps} steps` : time,
    ratio(({ seconds }) => seconds),
    middle(({ oneStep }) => oneStep),
    ratio(({ oneStep }) => oneStep),
    shown(Math.max(0, ...values(({ bytes }) => bytes)), bytesText),
    middle(({ start }) => start),
    middle(({ seconds, inGraphs }) => inGraphs && 1 - inGraphs / seconds, percent),
    shown(seconds, secondsText),
    shown(bytes, bytesText),
    shown(cacheBytes, bytesText),
    shown(psnr, (ratio) => `${ratio.toFixed(1)} dB`),
  ];
}

/** Empty if nothing of the suite was tried. Times are medians, and memory is the most of any round. */
export function tableOf({ id, title, reference, engines }: Suite, results: Results): string {
  const rows: Cell[][] = [];
  const remarks: string[] = [];
  for (const engine of engines) {
    const own = results.of(id, engine.id);
    const others: Rounds = reference && reference !== engine.id ? results.of(id, reference) : new Map();
    const errors = [...own.values()].flatMap(({ error }) => error ?? []);
    if (errors.length < own.size) rows.push(rowOf(engine, own, others));
    for (const error of new Set(errors)) remarks.push(`- ${engine.id} could not be run: ${error}`);
  }
  const parts = [rows.length > 0 && markdownTable(HEADS, rows), remarks.join("\n")].filter(Boolean);
  return parts.length > 0 ? [`### ${title}`, ...parts].join("\n\n") : "";
}
