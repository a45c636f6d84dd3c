import { z } from "zod";

/** The part of diffusers' scheduler_config.json that Easel obeys. What is missing is Stable Diffusion 1.5's. */
export const schedulerConfigSchema = z.object({
  _class_name: z.string().optional(),
  num_train_timesteps: z.int().min(2).max(100_000).default(1000),
  beta_start: z.number().positive().lt(1).default(0.00085),
  beta_end: z.number().positive().lt(1).default(0.012),
  beta_schedule: z.enum(["scaled_linear", "linear", "squaredcos_cap_v2"]).default("scaled_linear"),
  trained_betas: z.array(z.number().positive().lt(1)).min(2).nullish(),
  rescale_betas_zero_snr: z.boolean().default(false),
  prediction_type: z.enum(["epsilon", "v_prediction", "sample"]).default("epsilon"),
  steps_offset: z.int().min(0).default(0),
  use_karras_sigmas: z.boolean().nullish(),
  use_exponential_sigmas: z.boolean().nullish(),
  use_beta_sigmas: z.boolean().nullish(),
  skip_prk_steps: z.boolean().default(false),
  euler_at_final: z.boolean().default(false),
  final_sigmas_type: z.enum(["zero", "sigma_min"]).default("zero"),
  original_inference_steps: z.int().min(1).default(50),
  timestep_scaling: z.number().positive().default(10),
  // When these are absent, each scheduler has a default of its own.
  timestep_spacing: z.enum(["leading", "linspace", "trailing"]).optional(),
  set_alpha_to_one: z.boolean().optional(),
  lower_order_final: z.boolean().optional(),
});

export type SchedulerConfig = z.infer<typeof schedulerConfigSchema>;
export type Prediction = SchedulerConfig["prediction_type"];

/** Stands in for the file in a folder that has none. */
export const STABLE_DIFFUSION_CONFIG = { steps_offset: 1, skip_prk_steps: true, set_alpha_to_one: false };

/** Keys that would turn a scheduler into another algorithm, with the values that Easel's schedulers have. */
const FIXED: Record<string, unknown[]> = {
  solver_order: [2],
  algorithm_type: ["dpmsolver++", "deis"],
  solver_type: ["midpoint", "logrho", "bh2"],
  variance_type: ["fixed_small", "fixed_small_log"],
  interpolation_type: ["linear"],
  predict_x0: [true],
  thresholding: [false],
  use_lu_lambdas: [false],
};

/** The settings of a config file that have no effect here, as `key: value`. */
export function ignoredSettings(file: Record<string, unknown>): string[] {
  return Object.entries(FIXED)
    .filter(([key, values]) => (file[key] ?? null) !== null && !values.includes(file[key]))
    .map(([key]) => `${key}: ${file[key]}`);
}
