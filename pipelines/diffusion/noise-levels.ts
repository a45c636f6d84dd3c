import type { SchedulerConfig } from "./scheduler-config.ts";

/** A noisy latent is `clean + sigma * noise`; the UNet knows that amount by its timestep. */
export interface Level {
  sigma: number;
  timestep: number;
}

export const CLEAN: Level = { sigma: 0, timestep: -1 };

/** How much larger a latent at this level is than the unit-variance one that the UNet takes. */
export const spread = (level: Level): number => Math.hypot(level.sigma, 1);

/** Reads a table between its entries, linearly. */
export function interpolate(table: ArrayLike<number>, position: number): number {
  const within = Math.min(Math.max(position, 0), table.length - 1);
  const low = Math.min(Math.floor(within), table.length - 2);
  return table[low] + (table[low + 1] - table[low]) * (within - low);
}

function betas(config: SchedulerConfig): number[] {
  if (config.trained_betas) return config.trained_betas;
  const { num_train_timesteps: length, beta_start: start, beta_end: end } = config;
  const cosine = (i: number): number => Math.cos((i / length + 0.008) / 1.008 * Math.PI / 2) ** 2;
  const betaAt = {
    linear: (i: number) => interpolate([start, end], i / (length - 1)),
    scaled_linear: (i: number) => interpolate([Math.sqrt(start), Math.sqrt(end)], i / (length - 1)) ** 2,
    squaredcos_cap_v2: (i: number) => Math.min(1 - cosine(i + 1) / cosine(i), 0.999),
  }[config.beta_schedule];
  return Array.from({ length }, (_, i) => betaAt(i));
}

/** Shifts the signal to end at nothing (Lin et al., 2023), or as near as keeps sigma finite. */
function withZeroTerminalSignal(signal: number[]): number[] {
  const first = Math.sqrt(signal[0]);
  const last = Math.sqrt(signal[signal.length - 1]);
  return signal.map((value) => ((Math.sqrt(value) - last) * first / (first - last)) ** 2).with(-1, 2 ** -24);
}

/** The noise levels that a model was trained on. */
export class NoiseLevels {
  readonly #sigmas: number[];

  constructor(config: SchedulerConfig) {
    let product = 1;
    const signal = betas(config).map((beta) => product *= 1 - beta);
    this.#sigmas = (config.rescale_betas_zero_snr ? withZeroTerminalSignal(signal) : signal)
      .map((value) => Math.sqrt((1 - value) / value));
  }

  get count(): number {
    return this.#sigmas.length;
  }

  get lowest(): Level {
    return this.atTimestep(0);
  }

  get highest(): Level {
    return this.atTimestep(this.count - 1);
  }

  atTimestep(timestep: number): Level {
    return { sigma: interpolate(this.#sigmas, timestep), timestep };
  }

  atSigma(sigma: number): Level {
    const low = Math.min(Math.max(this.#sigmas.findLastIndex((known) => known <= sigma), 0), this.count - 2);
    const fraction = Math.log(sigma / this.#sigmas[low]) / Math.log(this.#sigmas[low + 1] / this.#sigmas[low]);
    return { sigma, timestep: low + Math.min(Math.max(fraction, 0), 1) };
  }
}
