// AUTOMATIC1111 drops everything after a #. People also write "#1 fan" and "#ff8800", so Easel looks at what follows it.

const COMMENT_LINE = /^[ \t]*[#＃](?![\p{L}\p{N}]).*\n?/gmu;
/** A # before a word, and not before a number or a colour. */
const BEFORE_WORD = String.raw`[#＃](?!(?=[a-f]*\d|fff)(?:[\da-f]{3}){1,2}\b)\p{L}`;
/** These could also be hashtags, or part of a sentence. */
const WORD_LINE = new RegExp(String.raw`^[ \t]*${BEFORE_WORD}.*\n?`, "gimu");
const AFTER_TEXT = /(?<=[ \t,])[#＃]+[ \t](?!\d).*/g;
/** What is kept, though AUTOMATIC1111 would drop it. */
export const HASHTAG = new RegExp(String.raw`(?<![^\s,])${BEFORE_WORD}+`, "iu");

function split(prompt: string): { text: string; doubtful: string[] } {
  const doubtful: string[] = [];
  const without = (text: string, pattern: RegExp): string =>
    text.replace(pattern, (comment) => (doubtful.push(comment.trim()), ""));
  const rest = prompt.replace(COMMENT_LINE, "");
  const hasOtherLines = rest.replace(WORD_LINE, "").trim() !== "";
  return { text: without(hasOtherLines ? without(rest, WORD_LINE) : rest, AFTER_TEXT), doubtful };
}

export const withoutComments = (prompt: string): string => split(prompt).text;

/** What was left out as a comment, but may have been meant as text. */
export const doubtfulComments = (prompt: string): string[] => split(prompt).doubtful;

/** Adds text to a prompt, on a line of its own if it would otherwise be part of a comment. */
export function appended(prompt: string, text: string): string {
  if (/[#＃]/.test(prompt.slice(prompt.lastIndexOf("\n") + 1))) return `${prompt}\n${text}`;
  return `${prompt}${/\S$/.test(prompt) ? " " : ""}${text}`;
}
