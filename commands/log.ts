import type { Config } from "../config.ts";
import type { Log } from "../studio/jobs/runner.ts";

/** Blanking a shorter one would garble ordinary words, and so give it away. */
const SHORTEST_HIDDEN = 8;
/** What could begin a line, move a terminal's cursor or turn the text around. */
const UNSAFE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

const escaped = (character: string): string =>
  character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;

/** One line for each entry, whatever text it quotes. */
export function logFor({ logFormat, password, token, hub, cluster }: Config, write = console.log): Log {
  const secrets = [
    password,
    token,
    hub.token,
    hub.civitaiToken,
    cluster?.bucket?.secretAccessKey,
    URL.parse(cluster?.database ?? "")?.password,
  ]
    .filter((secret): secret is string => (secret?.length ?? 0) >= SHORTEST_HIDDEN);
  const hidden = (text: string): string => secrets.reduce((rest, secret) => rest.replaceAll(secret, "[hidden]"), text);
  return (message, fields) => {
    const entry = { time: new Date().toISOString(), level: "info", message, ...fields };
    const line = logFormat === "json"
      ? JSON.stringify(entry, (_, value) => typeof value === "string" ? hidden(value) : value)
      : hidden(message);
    write(line.replace(UNSAFE, escaped));
  };
}
