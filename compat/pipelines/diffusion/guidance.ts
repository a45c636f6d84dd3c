import type { Network } from "../../../pipelines/diffusion/denoiser.ts";
import type { Conditioning } from "../../../pipelines/families/sd/conditioning.ts";
import { composedNetwork, type Guiding } from "../../../pipelines/families/sd/unet-inputs.ts";
import type { Session } from "../../../pipelines/onnx/session.ts";

export * from "../../../pipelines/families/sd/unet-inputs.ts";

/** Classifier-free guidance: the prompt's prediction, pushed away from the negative prompt's. */
export function guidedNetwork(unet: Session, { prompt, negative, pooled, ...rest }: Guidance): Network {
  return composedNetwork(unet, {
    ...rest,
    parts: [{ chunks: prompt, pooled: pooled?.prompt, weight: 1 }],
    negative: negative && { chunks: negative, pooled: pooled?.negative },
  });
}

export interface Guidance extends Guiding {
  prompt: Conditioning;
  /** Absent when the picture needs no second pass. */
  negative?: Conditioning;
  /** SDXL's vectors for the whole of each. */
  pooled?: { prompt?: Float32Array; negative?: Float32Array };
}
