// Models and LoRAs that were distilled to draw in a few steps. Their tensors are an ordinary model's, so only their
// names tell.

import type { Addon } from "../../addons/addon.ts";
import { buildSchedule, SPACINGS } from "../../diffusion/schedule.ts";
import { SCHEDULERS } from "../../diffusion/schedulers.ts";
import type { ModelSettings } from "../../diffusion/settings.ts";
import type { Model } from "../../families/model.ts";
import type { DiffusionParams } from "../params.ts";

export interface FewStep {
  /** Of the method, such as "Lightning". */
  label: string;
  settings: Pick<ModelSettings, "scheduler" | "spacing" | "steps" | "cfg">;
}

interface Method extends Pick<ModelSettings, "scheduler" | "spacing"> {
  label: string;
  word: RegExp;
  /** Where the word is an everyday one, what a LoRA's name must have unless it counts steps. */
  inLoras?: RegExp;
}

/** As their authors run them. */
const METHODS: Method[] = [
  { label: "DMD2", word: /\bdmd\b/, scheduler: "lcm", spacing: "trailing" },
  { label: "Lightning", word: /\blightning\b/, inLoras: /sdxl lightning/, scheduler: "euler", spacing: "trailing" },
  {
    label: "Hyper-SD",
    word: /\bhyper\b(?! (real|detail|photo|fusion|network))/,
    inLoras: /hyper sd/,
    scheduler: "ddim",
    spacing: "trailing",
  },
  { label: "PCM", word: /\bpcm\b/, scheduler: "ddim", spacing: "trailing" },
  { label: "LCM", word: /\blcm\b/, scheduler: "lcm", spacing: "model" },
  { label: "Turbo", word: /\bturbo\b/, inLoras: /xl turbo/, scheduler: "euler-a", spacing: "trailing" },
];
const USUAL_STEPS = 4;
/** Hyper-SD and PCM also come in forms that keep their guidance. */
const KEPT_CFG = 5;

/** "dreamshaperXL_v21TurboDPMSDE" becomes "dreamshaper xl v 21 turbo dpmsde". */
const spaced = (name: string): string =>
  name.replace(/(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z])(?=[A-Z][a-z]|\d)|(?<=\d)(?=[A-Za-z])|[^A-Za-z\d]+/g, " ")
    .toLowerCase();

function fewStepNamed(name: string, isLora: boolean): FewStep | undefined {
  const words = spaced(name);
  const counted = words.match(/\b([1-9]|1[0-6]) steps?\b/)?.[1];
  const method = METHODS.find(({ word, inLoras }) =>
    word.test(words) && (!isLora || counted || (inLoras?.test(words) ?? true))
  );
  if (!method) return;
  const { label, scheduler, spacing } = method;
  const cfg = /\b(normal)?cfg\b/.test(words) ? KEPT_CFG : 1;
  return { label, settings: { scheduler, spacing, steps: Number(counted ?? USUAL_STEPS), cfg } };
}

/** Undefined too for a model whose own files or card have given it its settings. */
export function fewStepModel({ id, card, defaults }: Model): FewStep | undefined {
  return card.kind || card.defaults || defaults.steps <= USUAL_STEPS ? undefined : fewStepNamed(id, false);
}

export const fewStepLora = ({ id, alias = "" }: Pick<Addon, "id" | "alias">): FewStep | undefined =>
  fewStepNamed(id, true) ?? fewStepNamed(alias, true);

/** Without its first twentieth of the timesteps, a few-step model is handed more noise than it is told of. */
const HIGH_ENOUGH = 0.95;

function lateStartNote(params: DiffusionParams, { config }: Model, isFewStep: boolean): string | false {
  const { scheduler, spacing, steps } = params;
  const fewest = isFewStep || config.timestep_spacing === "leading" ? 8 : 4;
  if (steps > fewest || ("strength" in params && params.strength < 1)) return false;
  const { levels: [{ timestep }], trained } = buildSchedule(SCHEDULERS[scheduler], config, steps, spacing);
  if (timestep >= HIGH_ENOUGH * trained.count) return false;
  const own = timestep ? "leading spacing" : "this spacing";
  const cause = spacing === "model"
    ? own
    : `${SPACINGS[spacing]} spacing, which with this scheduler keeps the ends of ${own},`;
  return `With ${steps === 1 ? "one step" : `${steps} steps`}, ${cause} starts at timestep ${
    Math.round(timestep)
  } of ${trained.count}, ` +
    "and not at full noise. Few-step models such as Lightning, Hyper-SD and DMD2 need spacing trailing (SGM Uniform), " +
    'or "kind": "turbo" in their easel.json, which makes every spacing start there';
}

/** `loras` are those that the job uses. */
export function fewStepNotes(params: DiffusionParams, model: Model, loras: Addon[]): string[] {
  const named = [
    { id: model.id, fewStep: fewStepModel(model) },
    ...loras.map((lora) => ({ id: lora.id, fewStep: fewStepLora(lora) })),
  ];
  const unsuited = named.flatMap(({ id, fewStep }) => {
    if (!fewStep) return [];
    const { scheduler, spacing, steps, cfg } = fewStep.settings;
    // Merges with an ordinary model take a little more of both.
    return params.steps > steps + 8 || params.cfg > cfg + 3
      ? `By its name, "${id}" is for few steps (${fewStep.label}), and may burn the picture: use scheduler ${scheduler}, spacing ${spacing}, steps ${steps} and cfg ${cfg}`
      : [];
  });
  const late = lateStartNote(params, model, named.some(({ fewStep }) => fewStep));
  return late ? [late, ...unsuited] : unsuited;
}
