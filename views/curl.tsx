import type { FC } from "hono/jsx";
import type { Pipeline } from "../pipelines/params.ts";

/** One word for a POSIX shell, whatever it holds. */
const word = (text: string): string => /^[\w=./:-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

/** --form-string, because -F would read a prompt's "@", "<" or ";" as its own syntax. */
export function curlCommand(origin: string, pipeline: Pipeline, fields: Record<string, unknown>, file: string): string {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== "");
  return [
    `curl -gf -H 'Accept: image/png' ${word(`${origin}/${pipeline}`)} -o ${word(file)}`,
    ...given.map(([name, value]) => `--form-string ${word(`${name}=${value}`)}`),
  ].join(" \\\n  ");
}

export const Command: FC<{ text: string }> = ({ text }) => (
  <div class="command">
    <pre tabindex={0}>{text}</pre>
    <button type="button" class="scripted" data-copy>Copy</button>
  </div>
);
