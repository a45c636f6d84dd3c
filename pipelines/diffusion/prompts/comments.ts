// AUTOMATIC1111 drops everything after a #. People also write "#1 fan" and "#ff8800", so Easel looks at what follows it.

const COMMENT_LINE = /^[ \t]*#(?![\p{L}\p{N}]|[ \t]\d).*\n?/gmu;
/** These could also be hashtags, or part of a sentence. */
const WORD_LINE = /^[ \t]*#(?!(?:[\da-f]{3}){1,2}\b)\p{L}.*\n?/gimu;
const AFTER_TEXT = /(?<=[ \t])#+[ \t](?!\d).*/g;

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
