import assert from "node:assert/strict";
import { detectPrediction } from "../../../pipelines/diffusion/denoiser.ts";
import { NoiseLevels } from "../../../pipelines/diffusion/noise-levels.ts";
import { normalStream } from "../../../pipelines/diffusion/random.ts";
import { buildSchedule, planSteps, SPACINGS } from "../../../pipelines/diffusion/schedule.ts";
import { schedulerConfigSchema } from "../../../pipelines/diffusion/scheduler-config.ts";
import { sample, SCHEDULER_IDS, SCHEDULERS } from "../../../pipelines/diffusion/schedulers.ts";
import { reference } from "../../support/fixtures.ts";

const CONFIGS = reference("scheduler-configs");
const CASES = reference("schedulers");
const configOf = (name, changes = {}) => schedulerConfigSchema.parse({ ...CONFIGS[name], ...changes });

/** The same formula as in tools/fixtures/schedulers.py. */
const toyNetwork = (x, timestep) =>
  Promise.resolve(x.map((value, i) => 0.7 * value + 0.3 * Math.sin(0.5 * x.at(-1 - i) + timestep / 20)));

/** The exact noise prediction for data that is normal with this mean and deviation. */
const gaussianNetwork = (config, mean, deviation) => {
  const trained = new NoiseLevels(config);
  return (x, timestep) => {
    const { sigma } = trained.atTimestep(timestep);
    return Promise.resolve(
      x.map((value) => sigma * (value * Math.hypot(sigma, 1) - mean) / (sigma ** 2 + deviation ** 2)),
    );
  };
};

const relativeError = (x, expected) =>
  Math.max(...expected.map((value, i) => Math.abs(value - x[i]))) / Math.max(...expected.map(Math.abs));

function run(network, config, length, options, start) {
  const draw = normalStream(7);
  return Array.fromAsync(sample(network, config, () => draw(length), options, start));
}

for (const scheduler of SCHEDULER_IDS) {
  Deno.test(`${scheduler} matches diffusers, or k-diffusion, element by element`, async () => {
    const cases = CASES.filter(([name]) => name === scheduler);
    assert.ok(cases.length > 0);
    const misses = [];
    for (const [, config, spacing, steps, expected] of cases) {
      const { x } = (await run(toyNetwork, configOf(config), expected.length, { scheduler, spacing, steps })).at(-1);
      const error = relativeError(x, expected);
      // diffusers lets DDIM start from no signal at all, where its other schedulers and Easel keep 2^-12 of it.
      const tolerance = scheduler === "ddim" && config === "zero-snr" ? 2 ** -12 : 1e-4;
      if (!(error < tolerance)) misses.push(`${config}, ${spacing}, ${steps} steps: ${error}`);
    }
    assert.deepEqual(misses, []);
  });
}

Deno.test("timesteps equal diffusers' at every step count", () => {
  for (const [scheduler, timestep_spacing, expected] of reference("timesteps")) {
    const sums = expected.map((_, i) => {
      const { levels } = buildSchedule(SCHEDULERS[scheduler], configOf("sd15", { timestep_spacing }), i + 1, "model");
      return levels.slice(0, -1).reduce((total, level, place) => total + level.timestep * (place + 1), 0);
    });
    assert.deepEqual(sums, expected, `${scheduler}, ${timestep_spacing}`);
  }
});

Deno.test("every scheduler, spacing and config yields each step once and stays finite", async () => {
  for (const scheduler of SCHEDULER_IDS) {
    for (const spacing of Object.keys(SPACINGS)) {
      for (const config of Object.keys(CONFIGS)) {
        for (const steps of [1, 2, 3, 4, scheduler === "lcm" ? 50 : 200]) {
          const yielded = await run(toyNetwork, configOf(config), 2, { scheduler, spacing, steps });
          const label = `${scheduler}, ${spacing}, ${config}, ${steps} steps`;
          assert.equal(yielded.length, steps, label);
          assert.ok(yielded.at(-1).x.every(Number.isFinite), label);
        }
      }
    }
  }
});

// diffusers cannot run many of these pairs, so the mathematics is the reference. LCM needs a distilled network.
Deno.test("with an exact denoiser, every scheduler and spacing reproduces the data's distribution", async () => {
  const config = configOf("turbo");
  for (const scheduler of SCHEDULER_IDS.filter((id) => id !== "lcm")) {
    for (const spacing of Object.keys(SPACINGS)) {
      // Beta spacing has the fewest steps at low noise.
      const options = { scheduler, spacing, steps: spacing === "beta" ? 120 : 50 };
      const { x } = (await run(gaussianNetwork(config, 0.5, 0.8), config, 1000, options)).at(-1);
      const mean = x.reduce((a, b) => a + b) / x.length;
      const deviation = Math.sqrt(x.reduce((total, value) => total + (value - mean) ** 2, 0) / x.length);
      assert.ok(
        Math.abs(mean - 0.5) < 0.12 && Math.abs(deviation - 0.8) < 0.1,
        `${scheduler}, ${spacing}: ${mean} ± ${deviation}`,
      );
    }
  }
});

Deno.test("detectPrediction tells an exact noise predictor from an exact velocity predictor", async () => {
  const config = configOf("sd15");
  const { sigma } = new NoiseLevels(config).highest;
  const epsilon = gaussianNetwork(config, 0.3, 0.9);
  const velocity = async (x, timestep) =>
    (await epsilon(x, timestep)).map((noise, i) => noise * Math.hypot(sigma, 1) - sigma * x[i]);
  assert.equal(await detectPrediction(epsilon, normalStream(0)(256)), "epsilon");
  assert.equal(await detectPrediction(velocity, normalStream(0)(256)), "v_prediction");
});

const PICTURE = Float64Array.of(-1, -0.5, 0, 0.5, 1, 1.5);

Deno.test("from a picture, the schedulers match diffusers' img2img", async () => {
  const misses = [];
  for (const [scheduler, config, steps, strength, expected] of reference("strengths")) {
    const options = { scheduler, spacing: "model", steps };
    const { x } = (await run(toyNetwork, configOf(config), 6, options, { latent: PICTURE, strength })).at(-1);
    const error = relativeError(x, expected);
    if (!(error < 1e-4)) misses.push(`${scheduler}, ${config}, ${steps} steps at ${strength}: ${error}`);
  }
  assert.deepEqual(misses, []);
});

Deno.test("any strength above 0 runs at least one step, and a tiny one changes little", async () => {
  for (const scheduler of SCHEDULER_IDS) {
    for (const name of ["sd15", "turbo", "noisy-end"]) {
      for (const [steps, strength] of [[1, 0.0001], [25, 0.01], [1, 0.5], [1, 0.99], [3, 0.7], [50, 0.03]]) {
        const config = configOf(name);
        const options = { scheduler, spacing: "model", steps };
        const done = await run(gaussianNetwork(config, 0, 1), config, 6, options, { latent: PICTURE, strength });
        const label = `${scheduler}, ${name}, ${steps} steps at ${strength}`;
        assert.equal(done.length, Math.max(Math.floor(steps * strength), 1), label);
        assert.ok(relativeError(done.at(-1).x, [...PICTURE]) < (strength < 0.1 ? 0.2 : 3), label);
      }
    }
  }
});

Deno.test("a one-step model starts from about the noise that the strength asks for", () => {
  for (const [strength, timestep] of [[0.5, 499], [0.25, 249], [0.1, 99], [1, 999]]) {
    const { planned, skipped } = planSteps(1, strength);
    assert.equal(
      buildSchedule(SCHEDULERS.euler, configOf("turbo"), planned, "model").levels[skipped].timestep,
      timestep,
    );
  }
});
