export const INFOTEXT_KEYWORD = "parameters";
/** No program writes more, and reading more would hold up the server. */
export const LONGEST_INFOTEXT = 200_000;

/** A picture's parameters as AUTOMATIC1111 writes them, which most tools and galleries read. */
export function infotext(prompt: string, negativePrompt: string, settings: Record<string, string | number>): string {
  const pairs = Object.entries(settings)
    .map(([key, value]) => `${key}: ${/[,:\n]|^["[{]/.test(String(value)) ? JSON.stringify(value) : value}`);
  const negative = negativePrompt ? [`Negative prompt: ${negativePrompt}`] : [];
  return [prompt, ...negative, pairs.join(", ")].join("\n").trim();
}

export interface Infotext {
  prompt: string;
  negativePrompt: string;
  settings: Map<string, string>;
}

type Pair = [key: string, value: string];

const NEGATIVE = /^negative[ _]prompt\s*:/i;
/** sd-dynamic-prompts once wrote these unquoted, on lines of their own after the settings. */
const TEMPLATE = /^((?:negative )?template):\s*(.*)$/is;
const KEY = /\s*(\w[\w /.+-]{1,60}):[ \t]*/y;
const QUOTED = /"[^"\\]*(?:\\.[^"\\]*)*"(?=\s*(?:,|$))/y;
const PLAIN = /\d+,\d+(?=\s*(?:,|$))|[^,]*/y;
/** What nearly every program writes, and a prompt does not. */
const USUAL_PAIR =
  /^(steps: \d+|seed: -?\d+|(cfg|cfg[ _]?scale|guidance[ _]scale): \d[\d.,]*|size: \d{2,} ?[x×] ?\d{2,}|sampler: \S.*)$/i;
/** What sites also list, sometimes above the usual ones. In small letters, "model: a tall man" is prompt text. */
const RARER_PAIR =
  /^((base[ _])?model( hash| name)?|checkpoint|vae( hash)?|schedule(r| type)|hires [\w ]+|lora hashes|rng): \S|^(clip[ _]?skip|width|height|denoising strength|ensd): -?[\d.]+$/i;
const PROSE = /^[a-z ]+: \S+ /;
/** AUTOMATIC1111's PNG Info tab shows the text under its keyword. */
const HEADING = /^(parameters|generation data):?[ \t]*[\r\n]+/i;
const PROMPT_LABEL = /^(positive[ _])?prompt\s*:\s*/i;
/** A last line with fewer is part of the prompt. */
const FEWEST_PAIRS = 3;
/** Holds what follows the settings and has no key. */
const OTHER_TEXT = "Other text";

function matchAt(pattern: RegExp, text: string, at: number): RegExpExecArray | null {
  pattern.lastIndex = at;
  return pattern.exec(text);
}

function unquoted(value: string): string {
  try {
    return /^".*"$/s.test(value) ? JSON.parse(value) : value.trim();
  } catch {
    return value;
  }
}

/** Civitai and onnx-web write JSON without quotes around it. One that is cut off takes the rest of the line. */
function jsonAt(line: string, at: number): string | undefined {
  if (!matchAt(/\[?\{|\[["\]]/y, line, at)) return;
  let [depth, isInString] = [0, false];
  for (let i = at; i < line.length; i++) {
    if (line[i] === "\\") i++;
    else if (line[i] === '"') isInString = !isInString;
    else if (!isInString && "[{".includes(line[i])) depth++;
    else if (!isInString && "]}".includes(line[i]) && --depth === 0) return line.slice(at, i + 1);
  }
  return line.slice(at);
}

/** None, unless the line begins with a key. Text without a key stands as a key without a value. */
function pairsOf(line: string): Pair[] {
  const pairs: Pair[] = [];
  if (NEGATIVE.test(line) || !matchAt(KEY, line, 0)) return pairs;
  for (let at = 0; at < line.length; at++) {
    const [written = "", key = ""] = matchAt(KEY, line, at) ?? [];
    at += written.length;
    const value = matchAt(QUOTED, line, at)?.[0] ?? jsonAt(line, at) ?? matchAt(PLAIN, line, at)?.[0] ?? "";
    at += value.length;
    if (key) pairs.push([key.trim(), unquoted(value)]);
    else if (value.trim()) pairs.push([value.trim(), ""]);
  }
  return pairs;
}

const usualIn = (pairs: Pair[]): number => pairs.filter((pair) => USUAL_PAIR.test(pair.join(": "))).length;

const isSetting = (pair: Pair): boolean =>
  !PROSE.test(pair.join(": ")) && [USUAL_PAIR, RARER_PAIR].some((pattern) => pattern.test(pair.join(": ")));

const isSettingsLine = (line: string): boolean => pairsOf(line).length > 0 && pairsOf(line).every(isSetting);

/** The line at which the usual settings begin, or the number of lines when there are none. */
function startOfUsual(lines: string[], fewestPairs: number): number {
  const pairs = lines.map(pairsOf);
  const usualLine = pairs.findLastIndex((line) => usualIn(line) >= 2 && line.length >= fewestPairs);
  if (pairs[usualLine]?.some(([key]) => /^steps$/i.test(key))) return usualLine;
  // Some sites wrap the line, or show one setting a line.
  const keyed = pairs.findLastIndex((line) => line.length === 0) + 1;
  const first = pairs.findIndex((line, i) => i >= keyed && usualIn(line) > 0);
  if (first >= 0 && usualIn(pairs.slice(first).flat()) >= fewestPairs) return first;
  if (usualLine >= 0) return usualLine;
  const last = pairs[pairs.length - 1].filter(([, value]) => value);
  return lines.length - Number(last.length >= FEWEST_PAIRS);
}

function startOfSettings(lines: string[], fewestPairs: number): number {
  const start = startOfUsual(lines, fewestPairs);
  const keys = new Set(lines.slice(start).flatMap(pairsOf).map(([key]) => key.toLowerCase()));
  // A program that names its version wrote all its settings together.
  if (keys.size === 0 || keys.has("version")) return start;
  const adds = (line: string): boolean =>
    isSettingsLine(line) && pairsOf(line).every(([key]) => !keys.has(key.toLowerCase()));
  return lines.slice(0, start).findLastIndex((line) => line !== "" && !adds(line)) + 1;
}

function settingsIn(lines: string[]): Map<string, string> {
  const settings = new Map<string, string>();
  let template: string | undefined;
  const append = (key: string, text: string): unknown =>
    settings.set(key, settings.has(key) ? `${settings.get(key)}\n${text}` : text);
  for (const line of lines.filter(Boolean)) {
    const [, key = template, text = line] = settings.size > 0 && line.match(TEMPLATE) || [];
    template = key;
    const pairs = template ? [] : pairsOf(line);
    for (const pair of pairs) settings.set(...pair);
    if (pairs.length === 0) append(template ?? OTHER_TEXT, text);
  }
  return settings;
}

/** Some sites put bars, semicolons or tabs between the settings. */
function withCommas(line: string): string {
  const parts = line.split(/[|;·•\t]/).map((part) => part.trim()).filter(Boolean);
  const isList = parts.every((part) => pairsOf(part).length === 1) && usualIn(parts.flatMap(pairsOf)) >= 2;
  return isList ? parts.join(", ") : line;
}

/** Chat programs and web pages lose the line ends of what is copied from them. */
function linesOf(text: string): string[] {
  const lines = text.trim().split(/\r\n|\r|\n/).map((line) => withCommas(line.trim()));
  if (lines.some((line) => usualIn(pairsOf(line)) >= FEWEST_PAIRS && /^steps:/i.test(line))) return lines;
  const last = lines[lines.length - 1];
  const at = last.lastIndexOf("Steps: ");
  const [before, settings] = [last.slice(0, at), last.slice(at)];
  if (at <= 0 || usualIn(pairsOf(before)) > 0 || usualIn(pairsOf(settings)) < FEWEST_PAIRS) return lines;
  // Settings may also begin with a rarer key, or have Steps in a longer one.
  if (!/negative prompt:/i.test(before) && pairsOf(before).length > 0) return lines;
  return [...lines.slice(0, -1), ...before.split(/(?=Negative prompt:)/).map((part) => part.trim()), settings];
}

function promptsIn(lines: string[]): Omit<Infotext, "settings"> {
  const split = lines.findIndex((line) => NEGATIVE.test(line));
  const [prompt, negative] = split < 0 ? [lines, []] : [lines.slice(0, split), lines.slice(split)];
  return { prompt: prompt.join("\n").trim(), negativePrompt: negative.join("\n").replace(NEGATIVE, "").trim() };
}

/** `fewestPairs` is how many of the usual settings tell a line of them from a line of the prompt. */
export function parseInfotext(text: string, fewestPairs = FEWEST_PAIRS): Infotext {
  const lines = linesOf(text);
  const settings = settingsIn(lines.splice(startOfSettings(lines, fewestPairs)));
  return { ...promptsIn(lines), settings };
}

/** Without a heading or a label before the prompt. Settings above such a label go to the end. */
function unlabelled(pasted: string): string {
  const lines = linesOf(pasted.trim().replace(HEADING, ""));
  const first = lines.findIndex((line) => line !== "" && !isSettingsLine(line));
  if (!PROMPT_LABEL.test(lines[first] ?? "")) return lines.join("\n");
  return [...lines.slice(first), ...lines.slice(0, first)].join("\n").replace(PROMPT_LABEL, "");
}

/** The generation data that was pasted in place of a prompt. Undefined for an ordinary prompt. */
export function pastedSettings(pasted: string): Infotext | undefined {
  if (pasted.length > LONGEST_INFOTEXT) return;
  const text = unlabelled(pasted);
  const lines = linesOf(text);
  const hasNegative = lines.some((line) => NEGATIVE.test(line));
  const found = parseInfotext(text, hasNegative ? 1 : FEWEST_PAIRS);
  const usual = usualIn([...found.settings]);
  if (usual >= FEWEST_PAIRS || (hasNegative && usual > 0)) return found;
  // With none of the usual settings, a last line such as "style: oil, mood: dark, era: 1920" is prompt text.
  if (hasNegative) return { ...promptsIn(lines), settings: new Map() };
}

/** What a PNG says about how it was made. */
export interface Caption {
  prompt?: string;
  negativePrompt?: string;
  settings: Record<string, string | number>;
}
