import type { Feed, Session } from "../onnx/session.ts";
import type { Shortcut } from "../speed/shortcuts.ts";
import { CHUNK_LENGTH } from "./chunks.ts";
import type { Conditioning } from "./conditioning.ts";
import type { Network } from "./denoiser.ts";
import { sum, type Term } from "./latent.ts";

export interface Guidance {
  prompt: Conditioning;
  /** Absent when the picture needs no second pass. */
  negative?: Conditioning;
  cfg: number;
  /** Channels, rows and columns of the latent. */
  shape: number[];
  /** Asked at each call. */
  shortcut?: () => Shortcut | undefined;
}

const LCM_EMBEDDING_WIDTH = 256;

/** Latent consistency models take the guidance as an input, in place of a second pass. */
export function guidanceEmbedding(cfg: number, width = LCM_EMBEDDING_WIDTH): Feed {
  const half = Math.floor(width / 2);
  const angles = Array.from({ length: half }, (_, i) => (cfg - 1) * 1000 * 10000 ** (-i / (half - 1)));
  return { values: [...angles.map(Math.sin), ...angles.map(Math.cos), ...Array(width % 2).fill(0)], shape: [width] };
}

function joined(chunks: Conditioning): Feed {
  const values = new Float32Array(chunks.length * chunks[0].length);
  chunks.forEach((chunk, i) => values.set(chunk, i * chunk.length));
  return { values, shape: [chunks.length * CHUNK_LENGTH, chunks[0].length / CHUNK_LENGTH] };
}

/** Whether the export has the length of its text input built in. */
export function takesOneChunk(unet: Session): boolean {
  return unet.fixedSize("encoder_hidden_states", 1) !== undefined;
}

/** Classifier-free guidance: the prompt's prediction, pushed away from the negative prompt's. */
export function guidedNetwork(unet: Session, { prompt, negative, cfg, shape, shortcut }: Guidance): Network {
  const passesOf = (conditioning: Conditioning, weight: number): { text: Feed; weight: number }[] => {
    const parts = takesOneChunk(unet) ? conditioning.map((chunk) => [chunk]) : [conditioning];
    return parts.map((part) => ({ text: joined(part), weight: weight / parts.length }));
  };
  const plain = passesOf(prompt, 1);
  const guided = negative ? [...passesOf(negative, 1 - cfg), ...passesOf(prompt, cfg)] : plain;
  const embedding = guidanceEmbedding(cfg, unet.fixedSize("timestep_cond", 1));
  return async (sample, timestep) => {
    const { epoch, unguided } = shortcut?.() ?? {};
    const passes = unguided ? plain : guided;
    const outputs = await unet.run(
      passes.map(({ text }) => ({
        sample: { values: sample, shape },
        timestep: { values: [timestep], shape: [] },
        encoder_hidden_states: text,
        timestep_cond: embedding,
      })),
      "out_sample",
      epoch,
    );
    return sum(...passes.map(({ weight }, i): Term => [weight, outputs[i].values]));
  };
}
