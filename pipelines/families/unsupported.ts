// Families that Easel does not run, so that their files are refused by name.

import { EaselError } from "../../lib/errors.ts";
import type { Weights } from "../weights/stored-tensor.ts";

export const UNET_PREFIX = "model.diffusion_model.";

/** By a tensor name that only it has, in a checkpoint or a LoRA. A dot also matches kohya's underscore. */
const OTHERS: [RegExp, string][] = [
  [/double_blocks.\d|single_blocks.\d|single_transformer_blocks.\d/, "Flux"],
  [/joint_blocks.\d|transformer_blocks.\d+.(norm1_context|ff_context)/, "SD3"],
  [/clip_txt_pooled_mapper|clip_mapper/, "Stable Cascade"],
  [/^edm_(mean|std|vpred)/, "Playground v2.5 or CosXL"],
  [/time_mixer|time_stack|motion_modules/, "a video model"],
  [/^(control_model\.|controlnet_|lora_controlnet)|input_hint_block/, "ControlNet"],
  [
    /^(model\.)?(transformer|diffusion_model)\.(transformer_)?(blocks|layers)\.\d|^(model\.diffusion_model\.)?x_embedder/,
    "a diffusion transformer, such as Flux or SD3",
  ],
];

export function otherFamilyError(weights: Weights): EaselError | undefined {
  const all = [...weights.keys()];
  // Merging tools leave a ControlNet's tensors in checkpoints that are whole without them.
  const names = all.some((name) => name.startsWith(UNET_PREFIX))
    ? all.filter((name) => !name.startsWith("control_model."))
    : all;
  const [, family] = OTHERS.find(([mark]) => names.some((name) => mark.test(name))) ?? [];
  if (!family) return;
  return new EaselError(`It belongs to ${family}, which Easel does not run: use a file for SD 1.x, SD 2.x or SDXL`);
}

export function refuseOtherFamilies(weights: Weights): void {
  const error = otherFamilyError(weights);
  if (error) throw error;
}
