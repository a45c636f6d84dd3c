import { guided } from "../../../pipelines/diffusion/classifier-free-guidance.ts";
import type { Network } from "../../../pipelines/diffusion/denoiser.ts";
import type { Shortcut } from "../../../pipelines/diffusion/shortcuts.ts";
import type { Conditioning } from "../../../pipelines/families/sd/conditioning.ts";
import { runUnet } from "../../../pipelines/families/sd/unet-inputs.ts";
import type { Session } from "../../../pipelines/onnx/session.ts";

export { guidanceEmbedding, takesOneChunk, textFeeds } from "../../../pipelines/families/sd/unet-inputs.ts";

export interface Guidance {
  prompt: Conditioning;
  negative?: Conditioning;
  pooled?: { prompt?: Float32Array; negative?: Float32Array };
  cfg: number;
  shape: number[];
  shortcut?: () => Shortcut | undefined;
}

export function guidedNetwork(unet: Session, { prompt, negative, pooled, cfg, shape, shortcut }: Guidance): Network {
  const parts = [{ reading: { chunks: prompt, pooled: pooled?.prompt }, weight: 1 }];
  return (sample, timestep) => {
    const { epoch, unguided } = shortcut?.() ?? {};
    const readings = {
      parts,
      negative: negative && !unguided ? { chunks: negative, pooled: pooled?.negative } : undefined,
    };
    return guided((passes) => runUnet(unet, { sample, shape, timestep, cfg, epoch }, passes), readings, cfg);
  };
}
