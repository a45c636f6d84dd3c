// NAME.yaml beside a checkpoint: the config of the code that trained it, which says what its UNet predicts.

import { parseAllDocuments } from "yaml";
import { EaselError, messageOf } from "../../../lib/errors.ts";
import { quote } from "../../../lib/field-types.ts";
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

/** Undefined when the file is no model's config, as with the notes that a downloader leaves. */
export function predictionInYaml(file: string, text: string): Prediction | undefined {
  // A config that was copied from a web page has no-break spaces.
  const config = parse(file, text.replaceAll("\u00A0", " "));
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
