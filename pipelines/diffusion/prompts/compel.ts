// The weights of compel, which InvokeAI uses: word++, (some words)-- and (some words)1.4.

const [MORE, LESS] = [1.1, 0.9];
/** One dash before another word is punctuation, as in "pre- and post-war". */
const SIGNS = String.raw`(?:(?:\++|--+)(?=[\s,.;)\]]|$)|-(?=[,.;)\]]|$))`;
/** Not the start of a word, as in "(best)1girl", nor a count, as in "(best)2 cats". */
const NUMBER = String.raw`(?:\d?\.\d+(?![\p{L}\p{N}]|\.\d)|\d(?=\s*[,)\]]|\s*$))`;

/** What can follow a closing bracket as its weight. */
export const SUFFIX = `${SIGNS}|${NUMBER}`;

const LETTER = String.raw`[\p{L}\p{N}_'/-]`;
const MARKED_WORD = new RegExp(
  String.raw`(?<!${LETTER}|[\\+])((?:embedding:)?[\p{L}\p{N}]${LETTER}{0,80}?)(?<!-)(${SIGNS})`,
  "gu",
);
/** Names that end in a plus, and grades, ages and sizes: C++, DPM++, Disney+, A-, 18+, 100mm+. */
const ORDINARY = /^(\P{Lo}{0,2}|.*\p{Lu}|\d.*|[Nn]otepad|[Cc]lang)[+-]+$|^\p{Lu}.*[^+-][+-]$/u;

export function weightOfSuffix(suffix: string): number {
  return /\d/.test(suffix) ? Number(suffix) : (suffix.startsWith("+") ? MORE : LESS) ** suffix.length;
}

/** Writes word++ as (word)++. */
export const withWordsBracketed = (prompt: string): string =>
  prompt.replace(MARKED_WORD, (marked, word, signs) => ORDINARY.test(marked) ? marked : `(${word})${signs}`);
