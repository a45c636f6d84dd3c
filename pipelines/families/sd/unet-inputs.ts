// What the UNet is fed at each call.

import { type Latent, LATENT_SCALE, sum, type Term } from "../../diffusion/latents.ts";
import type { Feed, Item, Session } from "../../onnx/session.ts";
import type { Call } from "../family.ts";
import { CHUNK_LENGTH } from "./chunks.ts";
import type { Conditioning, Reading } from "./conditioning.ts";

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

/** Past this, reading the text again would cost more than one batch saves. */
const MOST_REPEATED_CHUNKS = 12;

/**
 * Attention gives the same for a text that is repeated. So a long prompt and a short negative can have one length, and
 * with it one batch and one fixed size on a GPU.
 */
function ofOneLength(readings: Reading[]): Reading[] {
  const count = Array.from({ length: MOST_REPEATED_CHUNKS }, (_, i) => i + 1)
    .find((count) => readings.every(({ chunks }) => count % chunks.length === 0));
  if (!count) return readings;
  return readings.map((reading) => ({
    ...reading,
    chunks: Array(count / reading.chunks.length).fill(reading.chunks).flat(),
  }));
}

/** An export that takes one chunk runs each, and gives their mean. */
export async function runUnet(
  unet: Session,
  { sample, shape, timestep, cfg, epoch }: Call,
  readings: Reading[],
): Promise<Latent[]> {
  const isBatched = unet.source.platform !== "cpu" && !takesOneChunk(unet);
  const texts = (isBatched ? ofOneLength(readings) : readings).map(({ chunks, pooled }) =>
    (takesOneChunk(unet) ? chunks.map((chunk) => [chunk]) : [chunks]).map((group) => textFeeds(group, pooled, shape))
  );
  const timestep_cond = guidanceEmbedding(cfg, unet.fixedSize("timestep_cond", 1));
  const inputs = { sample: { values: sample, shape }, timestep: { values: [timestep], shape: [] }, timestep_cond };
  const outputs = await unet.run(texts.flat().map((text) => ({ ...inputs, ...text })), "out_sample", epoch);
  return texts.map(({ length }) => sum(...outputs.splice(0, length).map(({ values }): Term => [1 / length, values])));
}
