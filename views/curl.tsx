import type { FC } from "hono/jsx";
import type { Pipeline } from "../pipelines/request/params.ts";
import { site } from "./site.ts";

/** One word for a POSIX shell, whatever it holds. */
const word = (text: string): string => /^[\w=./:-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;

/** The page must not hold the secret, so the shell fills it in. */
export function curlLogin(): string {
  const { secretName } = site();
  return secretName ? ` -H "Authorization: Bearer $${secretName}"` : "";
}

export const SecretHint: FC = () => {
  const { secretName } = site();
  return secretName
    ? (
      <>
        Set <code>{secretName}</code> to this server's password or token first.
      </>
    )
    : null;
};

/** --form-string, because -F would read a prompt's "@", "<" or ";" as its own syntax. */
export function curlCommand(origin: string, pipeline: Pipeline, fields: Record<string, unknown>, file: string): string {
  const given = Object.entries(fields).filter(([, value]) => value !== undefined && value !== "");
  return [
    `curl -gf${curlLogin()} -H 'Accept: image/png' ${word(`${origin}/${pipeline}`)} -o ${word(file)}`,
    ...given.map(([name, value]) => `--form-string ${word(`${name}=${value}`)}`),
  ].join(" \\\n  ");
}

export const Command: FC<{ text: string }> = ({ text }) => (
  <div class="command">
    <pre tabindex={0}>{text}</pre>
    <button type="button" class="scripted" data-copy>Copy</button>
  </div>
);
