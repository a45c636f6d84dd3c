// A file that was chosen for its settings: a picture, or the text that some programs save beside one.

import { quote } from "../../../lib/field-types.ts";
import { decodeText, decodeUnicode, EncodingError } from "../../../lib/text.ts";
import type { Infotext } from "../../image/infotext.ts";
import { parseJson } from "./json.ts";
import { readSettings, settingsInPrompt, unreadTexts } from "./read.ts";
import { readTexts } from "./texts.ts";

const LONGEST_TEXT = 4e6;
const NO_SETTINGS = "That file holds no settings";
const WAY_OUT = "Use the picture as it was made: converting, editing or sharing it often removes them";

/** Every picture's format has a zero among its first bytes. */
const isText = (file: Uint8Array): boolean =>
  file.length <= LONGEST_TEXT && !decodeText(file.subarray(0, 256)).includes("\0");

function settingsInText(text: string): Infotext | string {
  const isBroken = /^\s*\{\s*"/.test(text) && parseJson(text) === undefined;
  const cause = isBroken
    ? "Its JSON is cut off or damaged: export it again"
    : "It is neither a picture nor generation data";
  return settingsInPrompt(text) ?? `${NO_SETTINGS}. ${cause}`;
}

/** Its settings, or why there are none. */
export async function settingsInFile(file: Uint8Array): Promise<Infotext | string> {
  const found = await readSettings(file);
  if (found) return found.infotext;
  const texts = readTexts(file);
  const unread = unreadTexts(texts).map((key) => `${key} ${quote(texts.get(key))}`);
  if (unread.length > 0) return `${NO_SETTINGS} that Easel can read. It does not understand: ${unread.join(", ")}`;
  if (!isText(file)) return `${NO_SETTINGS}. ${WAY_OUT}`;
  try {
    return settingsInText(decodeUnicode(file, "That file"));
  } catch (error) {
    if (error instanceof EncodingError) return error.message;
    throw error;
  }
}
