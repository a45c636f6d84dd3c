// NAME.yaml beside a checkpoint: the config of the code that trained it, which says what its UNet predicts.

import { join } from "node:path";
import { parseAllDocuments } from "yaml";
import { EaselError, messageOf } from "../../../lib/errors.ts";
import { quote } from "../../../lib/field-types.ts";
import { EncodingError, NOT_UTF8, tidyText } from "../../../lib/text.ts";
import type { ModelFolder } from "../../folders/model-folder.ts";
import type { Hints } from "./contents.ts";

type Prediction = NonNullable<Hints["prediction"]>;

/** Stable Diffusion 1 and 2 have it in the first of these. A file written by hand may leave out the outer keys. */
const PARAMETERIZATION = [["model", "params"], ["model"], ["params"], []].map((keys) => [...keys, "parameterization"]);
const PARAMETERIZATIONS = new Map<string, Prediction>([
  ["eps", "epsilon"],
  ["epsilon", "epsilon"],
  ["v", "v_prediction"],
  ["v_prediction", "v_prediction"],
]);

/** SDXL's config names a class instead. */
const SCALING = ["model", "params", "denoiser_config", "params", "scaling_config", "target"];
const SCALINGS = new Map<string, Prediction>([["EpsScaling", "epsilon"], ["VScaling", "v_prediction"]]);

const NEEDED_KEYS = new Set([...PARAMETERIZATION.flat(), ...SCALING]);
const TELLS_PREDICTION = /^[^#]*(parameterization|scaling_config)/;

/** Blanks each entry under a key that is not needed, going by indents alone. Undefined if one may be needed after all. */
function neededPart(text: string): string | undefined {
  const kept = [];
  let skippedIndent: number | undefined;
  for (const line of text.split("\n")) {
    const [, indent, key] = line.match(/^( *)["']?([\w.-]+)["']? *:(\s|$)/) ?? [];
    if (key && indent.length <= (skippedIndent ?? Infinity)) {
      skippedIndent = NEEDED_KEYS.has(key) ? undefined : indent.length;
    }
    if (skippedIndent !== undefined && TELLS_PREDICTION.test(line)) return;
    kept.push(skippedIndent === undefined ? line : "");
  }
  return kept.join("\n");
}

function parse(file: string, text: string): unknown {
  try {
    // As lenient as Python's reader. A tag that is not known, such as !!python/tuple, leaves its value as it is.
    const [document] = parseAllDocuments(text, { merge: true, uniqueKeys: false, logLevel: "silent" });
    if (document?.errors.length) throw document.errors[0];
    return document?.toJS();
  } catch (error) {
    const cause = messageOf(error).split("\n")[0].replace(/:$/, "");
    throw new EaselError(`${file} is not valid YAML (${cause}): mend it or copy it again`);
  }
}

/** Python's reader takes more than the standard allows, and a fault in a part that is not needed does no harm. */
function parseNeeded(file: string, text: string): unknown {
  try {
    return parse(file, text);
  } catch (error) {
    const needed = neededPart(text);
    if (needed === undefined) throw error;
    return parse(file, needed);
  }
}

/** Undefined when the file is no model's config, as with the notes that a downloader leaves. */
export function predictionInYaml(file: string, text: string): Prediction | undefined {
  // A config that was copied from a web page has no-break spaces.
  const config = parseNeeded(file, text.replaceAll("\u00A0", " "));
  const at = (keys: string[]): unknown => keys.reduce((inner, key) => Object(inner)[key], config) ?? undefined;
  function oneOf(known: Map<string, Prediction>, key: string, value: string): Prediction {
    const prediction = known.get(value);
    if (prediction) return prediction;
    throw new EaselError(
      `${file} has the ${key} ${quote(value)}, and a checkpoint must have one of ${[...known.keys()].join(", ")}`,
    );
  }
  const given = PARAMETERIZATION.map(at).find((value) => value !== undefined);
  if (given !== undefined) {
    const word = typeof given === "string" ? given.trim().toLowerCase().replace("-", "_") : JSON.stringify(given);
    return oneOf(PARAMETERIZATIONS, "parameterization", word);
  }
  // With no space after its colon, the line is one string and no key.
  if (PARAMETERIZATION.map((keys) => at(keys.slice(0, -1))).some((outer) => /^parameterization:/.test(String(outer)))) {
    throw new EaselError(`${file} is not valid YAML: put a space after "parameterization:"`);
  }
  const scaling = at(SCALING);
  if (scaling !== undefined) return oneOf(SCALINGS, "scaling", String(scaling).replace(/.*\./, ""));
  const model = Object(at(["model"]));
  return "params" in model || "target" in model ? "epsilon" : undefined;
}

/** What the config beside a checkpoint says, if there is one. */
export async function predictionBeside(folder: ModelFolder): Promise<Prediction | undefined> {
  const file = folder.companion("yaml");
  if (!folder.has(file)) return;
  const text = await folder.text(file).catch(async (error) => {
    if (!(error instanceof EncodingError && error.message.includes(NOT_UTF8))) throw error;
    // All that is needed is ASCII, which every code page shares. The letters are a byte-order mark's.
    const bytes = await Deno.readFile(join(folder.path, file));
    return tidyText(new TextDecoder("windows-1252").decode(bytes).replace(/^\u00EF\u00BB\u00BF/, ""));
  });
  return predictionInYaml(file, text);
}
