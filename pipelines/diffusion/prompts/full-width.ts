const BRACKETS = "（）［］";
/** A full-width form lies this far from its ASCII character. */
const OFFSET = 0xfee0;

/** Brackets as Chinese and Japanese keyboards type them, with the colons, bars and numbers between them, as ASCII. */
export function withAsciiBrackets(prompt: string): string {
  let depth = 0;
  return prompt.replace(/\\.|[()[\]（）［］：｜．０-９]/gs, (typed) => {
    const converts = typed.length === 1 && typed > "\x7f" && (depth > 0 || BRACKETS.includes(typed));
    const character = converts ? String.fromCharCode(typed.charCodeAt(0) - OFFSET) : typed;
    if (character === "(" || character === "[") depth++;
    else if (character === ")" || character === "]") depth = Math.max(depth - 1, 0);
    return character;
  });
}
