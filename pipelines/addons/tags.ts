// <lora:name>, <lora:name:0.8>, and AUTOMATIC1111's <lora:name:0.5:1> with a strength for the text and one for the UNet.

export interface Tag {
  text: string;
  name: string;
  /** NaN for one that is not a number. */
  strengths: [text: number, unet: number];
}

const TAG = /<\s*(?:lora|lyco)\s*:([^<>]*)>/gi;
const NUMBER = /^[+-]?(\d+[.,]?\d*|[.,]\d+)$/;

export function loraTags(prompt: string): Tag[] {
  return [...prompt.matchAll(TAG)].map(([text, inside]) => {
    const [name, ...numbers] = inside.split(":").map((part) => part.trim());
    const [first = 1, second = first, third] = numbers.map((number) =>
      NUMBER.test(number) ? Number(number.replace(",", ".")) : NaN
    );
    return { text, name, strengths: [first, third === undefined ? second : NaN] };
  });
}

export const withoutLoraTags = (prompt: string): string => prompt.replace(TAG, " ");

/** The start of what was meant as a tag, such as one without its closing bracket. */
export const brokenTag = (prompt: string): string | undefined =>
  withoutLoraTags(prompt).match(/<\s*(?:lora|lyco)(?:\s*:|\s)[^<>,]*>?/i)?.[0];
