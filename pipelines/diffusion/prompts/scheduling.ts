// Prompts that change during sampling, as in AUTOMATIC1111: [a:b:0.5], [b:10], [a::10] and [a|b].

/** One pass over a picture, counted in calls of the network. */
export interface Pass {
  calls: number;
  /** In a highres pass, the first pass's. Its switches are counted on from there. */
  earlierCalls?: number;
}

interface Bracket {
  opener: string;
  /** The texts between its own colons and bars. */
  parts: string[];
  separators: string;
}

const PIECES = /\\.?|[()[\]:|]|[^\\()[\]:|]+/gs;
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)$/;

/** The last step before the switch. A number with a decimal point is a share of the steps. */
function switchStep(number: string, { calls, earlierCalls }: Pass): number {
  if (!number.includes(".")) return Number(number) - (earlierCalls ?? 0);
  return Math.trunc((Number(number) - (earlierCalls === undefined ? 0 : 1)) * calls);
}

const asWritten = ({ opener, parts, separators }: Bracket): string =>
  opener + parts.map((part, i) => part + (separators[i] ?? "")).join("");

/** What square brackets stand for at a step, counted from 1. */
function resolved(bracket: Bracket, step: number, pass: Pass): string {
  const { parts, separators } = bracket;
  if (/^\|+$/.test(separators)) return parts[(step - 1) % parts.length];
  const when = parts[parts.length - 1].trim();
  if (!/^::?$/.test(separators) || !NUMBER.test(when)) return `${asWritten(bracket)}]`;
  const [before, after] = parts.length === 2 ? ["", parts[0]] : parts;
  return step <= switchStep(when, pass) ? before : after;
}

/**
 * The text for the network's call that follows `earlier` others. As in AUTOMATIC1111, the first two calls both count
 * as step 1, so that its pictures switch at the same place.
 */
export function promptAt(prompt: string, earlier: number, pass: Pass): string {
  const step = Math.min(Math.max(earlier, 1), pass.calls);
  const open: Bracket[] = [{ opener: "", parts: [""], separators: "" }];
  const append = (text: string): void => {
    const { parts } = open[open.length - 1];
    parts[parts.length - 1] += text;
  };
  for (const [piece] of prompt.matchAll(PIECES)) {
    const inner = open[open.length - 1];
    if (piece === "(" || piece === "[") open.push({ opener: piece, parts: [""], separators: "" });
    else if (inner.opener + piece === "[]" || inner.opener + piece === "()") {
      open.pop();
      append(piece === "]" ? resolved(inner, step, pass) : `${asWritten(inner)})`);
    } else if (inner.opener === "[" && (piece === ":" || piece === "|")) {
      inner.parts.push("");
      inner.separators += piece;
    } else append(piece);
  }
  return open.map(asWritten).join("");
}
