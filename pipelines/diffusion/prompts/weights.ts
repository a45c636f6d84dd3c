// AUTOMATIC1111's prompt syntax: (more), [less], (exact:1.3), backslash escapes and BREAK. Also compel's weights.

import { SUFFIX, weightOfSuffix, withWordsBracketed } from "./compel.ts";

export interface Run {
  text: string;
  weight: number;
}

const EMPHASIS = 1.1;
const PIECES = new RegExp(
  String
    .raw`\\[()[\]\\]?|\)(?<suffix>${SUFFIX})|[()[\]]|:\s*(?<weight>[+-]?(?:\d+(?:\.\d*)?|\.\d+))\s*\)|[^\\()[\]:]+|:`,
  "gu",
);
const BREAK = /(?<![\p{L}\p{N}_])BREAK(?![\p{L}\p{N}_])/u;

/** The prompt's sections, which BREAK separates, each as runs of equally weighted text. */
export function parsePrompt(prompt: string): Run[][] {
  const runs: (Run & { section: number })[] = [];
  const round: number[] = [], square: number[] = [];
  let section = 0;

  const weigh = (start: number | undefined, factor: number): void => {
    for (const run of runs.slice(start)) run.weight *= factor;
  };
  const add = (text: string): void => {
    const parts = text.split(BREAK);
    parts.forEach((part, i) => {
      if (i > 0) [part, section] = [part.trimStart(), section + 1];
      runs.push({ text: i < parts.length - 1 ? part.trimEnd() : part, weight: 1, section });
    });
  };

  for (const [piece, suffix, weight] of withWordsBracketed(prompt).matchAll(PIECES)) {
    if (piece.startsWith("\\")) add(piece.slice(1));
    else if (piece === "(") round.push(runs.length);
    else if (piece === "[") square.push(runs.length);
    else if (weight !== undefined && round.length) weigh(round.pop(), Number(weight));
    else if (suffix !== undefined && round.length) weigh(round.pop(), weightOfSuffix(suffix));
    else if (piece === ")" && round.length) weigh(round.pop(), EMPHASIS);
    else if (piece === "]" && square.length) weigh(square.pop(), 1 / EMPHASIS);
    else add(piece);
  }
  for (const start of round) weigh(start, EMPHASIS);
  for (const start of square) weigh(start, 1 / EMPHASIS);

  const sections = Array.from({ length: section + 1 }, (): Run[] => []);
  for (const { text, weight, section } of runs) {
    const last = sections[section].at(-1);
    if (last?.weight === weight) last.text += text;
    else if (text) sections[section].push({ text, weight });
  }
  return sections;
}
