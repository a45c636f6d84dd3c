// "a AND b:0.5": prompts that are read apart, and whose predictions are added up (Liu et al., 2022).

export interface Part {
  text: string;
  weight: number;
}

/** Each part is one more pass of the network. */
export const MOST_PARTS = 16;

const AND = /(?<![\p{L}\p{N}_\\])AND(?![\p{L}\p{N}_])/gu;
/** As in a sign that says ROCK AND ROLL. */
export const AND_AMONG_CAPITALS = /(?<![\p{L}\p{N}])\p{Lu}{2,} AND (?=\p{Lu}{2,}(?![\p{L}\p{N}]))\p{Lu}+/u;
const WEIGHT = /:\s*([+-]?(?:\d+(?:\.\d*)?|\.\d+))$/;

function isAmongCapitals(prompt: string, at: number): boolean {
  const [before, after] = [prompt.slice(Math.max(at - 40, 0), at), prompt.slice(at + 3, at + 40)];
  return AND_AMONG_CAPITALS.test(`${before.match(/\p{L}* $/u)?.[0]}AND${after.match(/^ [\p{L}\p{N}]*/u)?.[0]}`);
}

/** A prompt without AND is one part, and a number at its end, as in "16:9", is then no weight. */
export function partsOf(prompt: string): Part[] {
  const cuts = [...prompt.matchAll(AND)].map(({ index }) => index).filter((at) => !isAmongCapitals(prompt, at));
  if (cuts.length === 0) return [{ text: prompt, weight: 1 }];
  return [...cuts, prompt.length].map((end, i) => {
    const text = prompt.slice(i ? cuts[i - 1] + "AND".length : 0, end).trim();
    return { text: text.replace(WEIGHT, ""), weight: Number(text.match(WEIGHT)?.[1] ?? 1) };
  });
}
