// What a job says about a prompt that may not have been read as it was meant.

import { quote } from "../../../lib/field-types.ts";
import { WILDCARD } from "./choices.ts";
import { doubtfulComments, HASHTAG, withoutComments } from "./comments.ts";
import { AND_AMONG_CAPITALS, partsOf } from "./composition.ts";
import { promptAt } from "./scheduling.ts";
import { type Prompts, wordsOf } from "./template.ts";

const FOREIGN_SYNTAX: [RegExp, string][] = [
  [/<(?:lora|lyco):[^<>]*>/i, "LoRAs in a negative prompt"],
  [/(?<![<\w])lora:[^\s,]+|\b(?:with|use)Lora\([^()]*\)|＜lora[:：][^＜＞]*＞/i, "LoRAs without angle brackets"],
  [/<(?:hypernet|inversion):[^<>]*>/i, "Hypernetwork and inversion tags"],
  [/<(?!lora:|lyco:|hypernet:|inversion:)[a-z]\w*(?:\[[^<>[\]]*\])?:[^<>]*>/i, "Other programs' tags"],
  [/(?<!\\)\[[^[\]():]*:[^[\]():]*(?::[^[\]()]*)?\]/, "Schedules without a step, such as the 0.5 of [a:b:0.5],"],
  [/:\s*\d+,\d+\s*\)/, "Weights with a decimal comma"],
  [
    /(?<![\p{L}\p{N}_:])\p{L}{3,40}:\s?(?:\d\.\d+(?!\d|\s*\))|\d(?= \|))/u,
    "Weights without brackets of their own, as in (fog:1.3),",
  ],
  [HASHTAG, "Comments without a space after the #"],
  [/\$\{[^{}]*\}/, "Variables"],
  [/(?<![\\$]|\{)\{+[^{}]+\}+/, "Weights in braces, which Easel writes as in (fog:1.05),"],
  [/(?<![^\s,])[^\s,:]{0,40}::[^\s,]{0,40}/, "Weights with a double colon, which Easel writes as in (fog:1.3),"],
  [/(?<!\\)\([^()|]*\|[^()]*\)/, "Alternatives in round brackets, which Easel writes as [a|b] or {a|b},"],
  [/(?<!\S)\|\|(?!\S)/, "Prompts for later passes"],
  [/\.(?:blend|and|swap)\([^()]*\)/, "compel's blends, conjunctions and swaps"],
  [
    /(?<!\S)(?:--|—)(?:ar|aspect|no|v|s|q|c|niji|style|stylize|chaos|seed|iw|sref|cref|neg) [^\s,]+/,
    "Options after two dashes",
  ],
  [/\b(?:ADD(?:COL|ROW|BASE|COMM)|AND_(?:PERP|SALT|TOPK))\b|\[SEP\]/, "Regions and other extensions' keywords"],
  [/(?<!\S)(?:\/\/|\/\*).*/, "Comments that do not begin with #"],
];

/** Warnings for syntax that other tools act on and Easel reads as words. */
export function syntaxNotes(prompt: string): string[] {
  const text = promptAt(prompt, 0, { calls: 1 });
  return FOREIGN_SYNTAX.flatMap(([pattern, feature]) => {
    const found = text.match(pattern)?.[0];
    return found ? [`${feature} are not supported, so ${quote(found)} was read as ordinary prompt text`] : [];
  });
}

/** Beyond this, a weight burns the picture. */
const MOST_USUAL_WEIGHT = 2;
const WRITTEN_WEIGHT =
  /(?<!\\)\([^()]*?(\d?):\s*([+-]?(?:\d+(?:\.\d*)?|\.\d+))\s*\)|(?<!\\)\([^()]*\)()([3-9](?:\.\d+)?)(?=\s*,|\s*$)/g;

const isOdd = (weight: number): boolean => weight < 0 || weight > MOST_USUAL_WEIGHT;

function weightNotes(words: string): string[] {
  const odd = [...words.matchAll(WRITTEN_WEIGHT)].flatMap(([written, digit, afterColon, _, afterBracket]) => {
    const weight = afterColon ?? afterBracket;
    // A ratio or a time of day.
    const isRatio = digit && /^\d+$/.test(weight);
    return isRatio || isOdd(Number(weight)) ? [{ written, weight: Number(weight) }] : [];
  });
  return odd.slice(0, 3).map(({ written, weight }) =>
    `${
      quote(written)
    } was read as words with a weight of ${weight}, and 0.5 to 1.5 is usual. To keep it as text, write \\( and \\)`
  );
}

export const commentNotes = (prompt: string): string[] =>
  doubtfulComments(prompt).slice(0, 3).map((text) =>
    `${quote(text)} was left out as a comment. To keep it as text, write \\#`
  );

/** [fog:1.2] is an easy slip for a weight, and as a schedule it never adds its word. */
function unreachedNotes(words: string, steps: number, highres: boolean): string[] {
  const isLate = (when: string): boolean =>
    when.includes(".") ? Number(when) >= (highres ? 2 : 1) : !highres && Number(when) >= steps;
  return [...words.matchAll(/(?<!\\)\[[^[\]]*[^:[\]]:\s*(\d+(?:\.\d*)?)\s*\]/g)].filter(([, when]) => isLate(when))
    .slice(0, 3)
    .map(([written]) =>
      `${
        quote(written)
      } is a schedule that switches after the last step, so its later text was not read. A weight is written as in (fog:1.2)`
    );
}

function notesOnEither(prompt: string, words: string, steps: number, highres: boolean): string[] {
  return [
    ...commentNotes(prompt),
    ...new Set(partsOf(words).flatMap(({ text }) => syntaxNotes(text))),
    ...unreachedNotes(words, steps, highres),
    ...weightNotes(words),
    ...(words.match(WILDCARD) ?? []).slice(0, 3).map((text) =>
      `${quote(text)} was read as ordinary prompt text: wildcards/ in the models folder has no such list`
    ),
  ];
}

/** `steps` are counted as schedules count them. */
export function promptNotes(
  { prompt, negativePrompt, highres = false }: Prompts & { highres?: boolean },
  steps = Infinity,
): string[] {
  const { prompt: words, negativePrompt: negative } = wordsOf({ prompt, negativePrompt });
  const capitals = words.match(AND_AMONG_CAPITALS)?.[0];
  const oddPart = partsOf(words).find(({ weight }) => Math.abs(weight) > MOST_USUAL_WEIGHT);
  const notes = [
    ...notesOnEither(prompt, words, steps, highres),
    ...notesOnEither(negativePrompt, negative, steps, highres),
    /\[[^[\]]{0,200}<(?:lora|lyco):[^<>]*>[^[\]]{0,200}[:|][^[\]]{0,200}\]/i.test(withoutComments(prompt)) &&
    "A LoRA inside a schedule was applied at every step",
    capitals &&
    `${quote(capitals)} was read as ordinary prompt text. To combine two prompts, write only AND in capitals`,
    oddPart && `${quote(oddPart.text)} was given a weight of ${oddPart.weight}, by the number at the end of its part`,
    partsOf(negative).length > 1 &&
    'AND combines prompts only in the positive one, so in the negative prompt it was read as "and"',
  ];
  return notes.filter((note) => typeof note === "string");
}
