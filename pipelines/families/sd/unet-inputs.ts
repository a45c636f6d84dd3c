import type { Network } from "../../diffusion/denoiser.ts";
import { LATENT_SCALE, sum, type Term } from "../../diffusion/latents.ts";
import type { Shortcut } from "../../diffusion/shortcuts.ts";
import type { Feed, Item, Session } from "../../onnx/session.ts";
import { CHUNK_LENGTH } from "./chunks.ts";
import type { Conditioning, Reading } from "./conditioning.ts";

/** What steers one call of the network. */
export interface Readings {
  /** One, or one for each side of an AND. */
  parts: (Reading & { weight: number })[];
  negative?: Reading;
}

export interface Guiding {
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

/** SDXL is also told the picture's size. It is given as that of an original that nothing was cropped from. */
export function textFeeds(chunks: Conditioning, pooled: Float32Array | undefined, [, rows, columns]: number[]): Item {
  const size = [rows * LATENT_SCALE, columns * LATENT_SCALE];
  return {
    encoder_hidden_states: joined(chunks),
    ...(pooled && {
      text_embeds: { values: pooled, shape: [pooled.length] },
      time_ids: { values: [...size, 0, 0, ...size], shape: [6] },
    }),
  };
}

/** Whether the export has the length of its text input built in. */
export function takesOneChunk(unet: Session): boolean {
  return unet.fixedSize("encoder_hidden_states", 1) !== undefined;
}

/** Negative + CFG × Σ weight × (part − negative). With no negative, the parts' weighted mean. */
export function composedNetwork(
  unet: Session,
  { parts, negative, cfg, shape, shortcut }: Readings & Guiding,
): Network {
  const passesOf = ({ chunks, pooled }: Reading, weight: number): { text: Item; weight: number }[] => {
    const groups = takesOneChunk(unet) ? chunks.map((chunk) => [chunk]) : [chunks];
    return groups.map((group) => ({ text: textFeeds(group, pooled, shape), weight: weight / groups.length }));
  };
  const total = parts.reduce((total, { weight }) => total + weight, 0);
  const plain = parts.flatMap((part) => passesOf(part, total ? part.weight / total : 1 / parts.length));
  const guided = negative
    ? [...passesOf(negative, 1 - cfg * total), ...parts.flatMap((part) => passesOf(part, cfg * part.weight))]
    : plain;
  const embedding = guidanceEmbedding(cfg, unet.fixedSize("timestep_cond", 1));
  return async (sample, timestep) => {
    const { epoch, unguided } = shortcut?.() ?? {};
    const passes = unguided ? plain : guided;
    const outputs = await unet.run(
      passes.map(({ text }) => ({
        sample: { values: sample, shape },
        timestep: { values: [timestep], shape: [] },
        ...text,
        timestep_cond: embedding,
      })),
      "out_sample",
      epoch,
    );
    return sum(...passes.map(({ weight }, i): Term => [weight, outputs[i].values]));
  };
}
