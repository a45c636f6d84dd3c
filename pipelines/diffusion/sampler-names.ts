// Schedulers and spacings by the names that other programs give them.

import type { Spacing } from "./schedule.ts";
import { SCHEDULER_IDS, type SchedulerId, SCHEDULERS } from "./schedulers.ts";

export interface NamedSampler {
  scheduler: SchedulerId;
  /** Given where the name has it, as "DPM++ 2M Karras", "k_lms_ka" and InvokeAI's "euler_k" do. */
  spacing?: Spacing;
}

/** As AUTOMATIC1111's /sdapi/v1/samplers lists them. */
export const SAMPLER_ALIASES: Partial<Record<SchedulerId, string[]>> = {
  "ddim": ["ddim"],
  "dpm-2m-sde": ["k_dpmpp_2m_sde"],
  "dpm-2s-a": ["k_dpmpp_2s_a"],
  "dpm-3m-sde": ["k_dpmpp_3m_sde"],
  "dpm-multi": ["k_dpmpp_2m"],
  "dpm-sde": ["k_dpmpp_sde"],
  "euler": ["k_euler"],
  "euler-a": ["k_euler_a", "k_euler_ancestral"],
  "heun": ["k_heun"],
  "k-dpm-2": ["k_dpm_2"],
  "k-dpm-2-a": ["k_dpm_2_a"],
  "lcm": ["k_lcm"],
  "lms-discrete": ["k_lms"],
  "pndm": ["plms"],
  "unipc-multi": ["unipc"],
};

/** Those of ComfyUI, InvokeAI, NovelAI, SD.Next and diffusers that differ by more than their spelling. */
const OTHER_NAMES: Partial<Record<SchedulerId, string[]>> = {
  "ddim": ["ddim_v3"],
  "deis-multi": ["DEISMultistep"],
  "dpm-2s-a": ["k_dpmpp_2_a"],
  "dpm-multi": ["k_dpmpp_2", "DPMSolverMultistep"],
  "dpm-sde": ["DPMSolverSDE"],
  "dpm-single": ["DPMSolverSinglestep", "DPM++ 1S"],
  "k-dpm-2": ["kdpm_2"],
  "k-dpm-2-a": ["kdpm_2_a"],
  "lms-discrete": ["LMSD"],
  "unipc-multi": ["uni_pc_bh2", "UniPCMultistep"],
};

/** Samplers that Easel lacks, by the one of its own that works most like them. */
const RELATIVES: Partial<Record<SchedulerId, string[]>> = {
  "dpm-2m-sde": ["DPM++ 2M SDE Heun"],
  "dpm-multi": ["DPM++ 3M"],
  // SD.Next's solver of the first order.
  "euler": ["DPM++"],
  "heun": ["heunpp2", "Restart"],
  "k-dpm-2-a": ["DPM fast", "DPM adaptive", "k_dpm_ad"],
};

const SPACING_NAMES: Record<Spacing, string[]> = {
  model: ["Uniform", "normal", "native", "default", "DDIM", "ddim_uniform"],
  karras: [],
  ays: ["Align Your Steps"],
  trailing: ["SGM Uniform", "SGM"],
  exponential: ["exp"],
  simple: [],
  beta: ["betas"],
};

/** What AUTOMATIC1111's "Automatic" means, where it is not the model's own. */
const AUTOMATIC: Partial<Record<SchedulerId, Spacing>> = {
  "dpm-2m-sde": "exponential",
  "dpm-2s-a": "karras",
  "dpm-3m-sde": "exponential",
  "dpm-multi": "karras",
  "dpm-sde": "karras",
  "dpm-single": "karras",
  "k-dpm-2": "karras",
  "k-dpm-2-a": "karras",
};

/** No name has more, and so a long text costs no time. */
const MOST_WORDS = 12;

/** "DPM++ 2S a", "k_dpmpp_2s_a" and "dpmpp_2s_ancestral" have the same words. ComfyUI's "gpu" is where noise is drawn. */
function wordsOf(name: string): string[] {
  return name.trim().toLowerCase().replace(/^k[ _-]|discrete|scheduler$|_gpu/g, "").replace("++", "pp")
    .replace("ancestral", "a").split(/[\s_-]+/, MOST_WORDS).filter(Boolean);
}

function byWords<Id extends string>(...tables: Partial<Record<Id, string[]>>[]): Map<string, Id> {
  const rows = tables.flatMap((table) => Object.entries(table) as [Id, string[]][]);
  return new Map(rows.flatMap(([id, names]) => [id, ...names].map((name) => [wordsOf(name).join(""), id] as const)));
}

const LABELS = Object.fromEntries(SCHEDULER_IDS.map((id) => [id, [SCHEDULERS[id].label]]));
const SAMPLERS = byWords<SchedulerId>(LABELS, SAMPLER_ALIASES, OTHER_NAMES);
const STAND_INS = byWords(RELATIVES);
const SCHEDULES = byWords(SPACING_NAMES);

function lookUp(name: string, samplers: Map<string, SchedulerId>): NamedSampler | undefined {
  const words = wordsOf(name);
  for (let length = words.length; length > 0; length--) {
    const [scheduler, ending] = [samplers.get(words.slice(0, length).join("")), words.slice(length).join("")];
    const spacing = /^ka?$/.test(ending) ? "karras" : SCHEDULES.get(ending);
    if (scheduler && !ending) return { scheduler };
    if (scheduler && spacing) return { scheduler, spacing };
  }
}

export const samplerNamed = (name: string): NamedSampler | undefined => lookUp(name, SAMPLERS);

/** For a name that `samplerNamed` does not know. The picture will differ, so the caller has to say that it stands in. */
export function nearestSampler(name: string): NamedSampler | undefined {
  // SD.Next's EDM samplers follow Karras's curve, between other ends.
  return /\bEDM$/i.test(name) ? samplerNamed(name.replace(/EDM$/i, "Karras")) : lookUp(name, STAND_INS);
}

export function spacingNamed(name: string, scheduler?: SchedulerId): Spacing | undefined {
  const word = wordsOf(name).join("");
  return word === "automatic" ? (scheduler && AUTOMATIC[scheduler]) ?? "model" : SCHEDULES.get(word);
}
