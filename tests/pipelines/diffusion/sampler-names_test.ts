import assert from "node:assert/strict";
import {
  nearestSampler,
  SAMPLER_ALIASES,
  samplerNamed,
  spacingNamed,
} from "../../../pipelines/diffusion/sampler-names.ts";
import { SPACINGS } from "../../../pipelines/diffusion/schedule.ts";
import { SCHEDULERS } from "../../../pipelines/diffusion/schedulers.ts";

const named = (name) => Object.values(samplerNamed(name) ?? {}).join(" ");

Deno.test("every program's names for a sampler are understood", () => {
  const names = {
    "euler-a": ["Euler A", "k_euler_ancestral", "euler_ancestral", "euler_a", "EulerAncestralDiscreteScheduler"],
    "euler-a karras": ["euler_ancestral_karras", "Euler a Karras"],
    "euler trailing": ["Euler SGMUniform", "euler_sgm_uniform", "Euler SGM", "Euler Trailing"],
    "euler karras": ["euler_k"],
    "dpm-multi": ["dpmpp_2m", "k_dpmpp_2", "DPMSolverMultistepScheduler"],
    "dpm-multi karras": ["k_dpmpp_2m_ka", "dpmpp_2m_k", "DPM++2M Karras"],
    "dpm-2m-sde": ["dpmpp_2m_sde_gpu"],
    "dpm-2m-sde karras": ["k_dpmpp_2m_sde_ka", "dpmpp_2m_sde_gpu_karras"],
    "dpm-2m-sde exponential": ["k_dpmpp_2m_sde_exp", "DPM++ 2M SDE Exponential"],
    "dpm-3m-sde karras": ["k_dpmpp_3m_sde_ka"],
    "dpm-2s-a": ["dpmpp_2s_ancestral", "k_dpmpp_2s_ancestral"],
    "dpm-2s-a karras": ["k_dpmpp_2s_a_ka"],
    "dpm-single": ["dpmpp_2s"],
    "dpm-sde karras": ["k_dpmpp_sde_ka", "dpmpp_sde_k"],
    "k-dpm-2": ["dpm_2", "kdpm_2", "KDPM2"],
    "k-dpm-2-a": ["dpm_2_ancestral"],
    "k-dpm-2-a karras": ["k_dpm_2_a_ka", "kdpm_2_a_k"],
    "lms-discrete karras": ["k_lms_ka"],
    "unipc-multi": ["uni_pc", "uni_pc_bh2"],
    "pndm": ["PNDM"],
    "ddim": ["ddim_v3"],
    "": ["", "Karras", "euler_cfg_pp", "Euler Dy", "DPM++ 2M SDE Heun", "res_multistep", "constructor"],
  };
  for (const [expected, list] of Object.entries(names)) {
    for (const name of list) assert.equal(named(name), expected, name);
  }
  for (const [id, { label }] of Object.entries(SCHEDULERS)) {
    for (const name of [id, label, ...SAMPLER_ALIASES[id] ?? []]) assert.equal(named(name), id, name);
  }
});

Deno.test("each of AUTOMATIC1111's samplers that Easel lacks has a stand-in", () => {
  assert.deepEqual(nearestSampler("k_dpmpp_2m_sde_heun_exp"), { scheduler: "dpm-2m-sde", spacing: "exponential" });
  for (const name of ["k_dpm_fast", "k_dpm_ad", "DPM adaptive", "restart"]) assert.ok(nearestSampler(name), name);
});

Deno.test("schedules are understood, and Automatic means what it does in AUTOMATIC1111", () => {
  const names = {
    "SGM Uniform": "trailing",
    "sgm_uniform": "trailing",
    "align_your_steps": "ays",
    "normal": "model",
    "native": "model",
    "Beta": "beta",
    "KL Optimal": undefined,
  };
  for (const [name, spacing] of Object.entries(names)) assert.equal(spacingNamed(name), spacing, name);
  for (const id of Object.keys(SPACINGS)) assert.equal(spacingNamed(id), id);
  const automatic = {
    "dpm-multi": "karras",
    "dpm-2s-a": "karras",
    "dpm-2m-sde": "exponential",
    "dpm-3m-sde": "exponential",
    "euler-a": "model",
  };
  for (const [id, spacing] of Object.entries(automatic)) assert.equal(spacingNamed("Automatic", id), spacing, id);
});
