// Dynamic prompts: {a|b} and __wildcard__ each stand for one of several texts.

import { EaselError } from "../../../lib/errors.ts";

/** The lines of each wildcard, by the name that a prompt calls it. */
export type Wildcards = Record<string, string[]>;

export const WILDCARD = /(?<![\p{L}\p{N}_\\])__[~@]?([\p{L}\p{N}*](?:[\p{L}\p{M}\p{N} ./\\*-]|_(?!_)){0,200})__(?!_)/gu;
const PIECES = new RegExp(String.raw`${WILDCARD.source}|\\.?|[{}|[\]｛｝｜_]|[^\\{}|[\]｛｝｜_]+`, "gsu");
/** Asks for choices at random or in turn. Here the seed makes them all. */
const ORDER = /^[~@]/;
/** As in {2$$a|b|c} and {1-2$$ and $$a|b|c}. */
const HOW_MANY = /^\s*(\d*)(-?)(\d*)\$\$(?:([^${}|]*)\$\$)?/;
/** As in {3::often|rarely}. */
const ODDS = /^\s*(\d+(?:\.\d*)?|\.\d+)::/;
const DEEPEST = 30;
/** Of all the texts that are looked at for one prompt. A few wildcards that call each other can make billions. */
const MOST_CHARACTERS = 2e6;

type Piece = string | { wildcard: string } | { options: string[] };

/** The outermost choices. Braces that offer none, and a bar inside [a|b], are text. */
function piecesOf(template: string): Piece[] {
  const pieces: Piece[] = [];
  const open: { opener: string; first: number; start: number; bars: number[] }[] = [];
  for (const { 0: typed, 1: wildcard, index } of template.matchAll(PIECES)) {
    const mark = typed.length === 1 ? typed.normalize("NFKC") : "";
    pieces.push(wildcard ? { wildcard } : typed);
    if (mark === "{" || mark === "[") open.push({ opener: mark, first: pieces.length - 1, start: index, bars: [] });
    else if (mark === "|") open.at(-1)?.bars.push(index);
    else if (mark === "]" && open.at(-1)?.opener === "[") open.pop();
    else if (mark === "}") {
      while (open.at(-1)?.opener === "[") open.pop();
      const brace = open.pop();
      if (!brace || (brace.bars.length === 0 && !HOW_MANY.test(template.slice(brace.start + 1, index)))) continue;
      const edges = [brace.start, ...brace.bars, index];
      pieces.length = brace.first;
      pieces.push({ options: edges.slice(1).map((end, i) => template.slice(edges[i] + 1, end)) });
    }
  }
  return pieces;
}

const wildcardIn = (text: string): string | undefined => {
  const [only, other] = piecesOf(text.trim());
  return !other && typeof only === "object" && "wildcard" in only ? only.wildcard : undefined;
};

/** Takes one out of `options`. */
function takeOne(options: string[], random: () => number): string {
  const odds = options.map((option) => Number(option.match(ODDS)?.[1] ?? 1));
  let mark = random() * odds.reduce((a, b) => a + b);
  return options.splice(odds.findIndex((share) => (mark -= share) < 0), 1)[0].replace(ODDS, "");
}

/** The text with each choice made. A wildcard that is not among `wildcards` stays as it is written. */
export function chosenFrom(template: string, random: () => number, wildcards: Wildcards = {}): string {
  let characters = 0;
  const linesOf = (name = ""): string[] | undefined => Object.hasOwn(wildcards, name) ? wildcards[name] : undefined;

  function choose([opening, ...others]: string[], depth: number): string {
    const first = others.some((option) => ORDER.test(option)) ? opening : opening.replace(ORDER, "");
    const [counting = "", low = "", dash, high, separator = ", "] = first.match(HOW_MANY) ?? [];
    const written = [first.slice(counting.length), ...others];
    const options = [...others.length === 0 && linesOf(wildcardIn(written[0])) || written];
    const fewest = Number(low || 1);
    const count = dash ? fewest + Math.floor(random() * (Number(high || options.length) - fewest + 1)) : fewest;
    const length = Math.min(count, options.length);
    return Array.from({ length }, () => fill(takeOne(options, random), depth + 1)).join(separator);
  }

  function fill(text: string, depth: number): string {
    characters += text.length + 100;
    if (depth > DEEPEST || characters > MOST_CHARACTERS) {
      throw new EaselError("Its choices and wildcards nest without end: look for a wildcard that calls itself");
    }
    return piecesOf(text).map((piece) => {
      if (typeof piece === "string") return piece;
      if ("options" in piece) return choose(piece.options, depth);
      const lines = linesOf(piece.wildcard);
      return lines
        ? fill(lines[Math.floor(random() * lines.length)].replace(ODDS, ""), depth + 1)
        : `__${piece.wildcard}__`;
    }).join("");
  }

  return fill(template, 0);
}
