"""The starter's UNet and noise schedule, both ordinary diffusers classes."""

import numpy as np
import torch
from diffusers import DDPMScheduler, UNet2DConditionModel
from torch import Tensor

from .text import WIDTH

# Stable Diffusion's last step still shows a picture's mean colour, and a model that leans on
# that cannot paint night from pure noise. A larger beta_end drowns it.
SCHEDULE = {
    "beta_start": 0.00085,
    "beta_end": 0.022,
    "beta_schedule": "scaled_linear",
    "prediction_type": "v_prediction",
    "timestep_spacing": "trailing",
}
NOISER = DDPMScheduler(**SCHEDULE)
# How often to train each timestep. Shapes are decided in the middle ones.
TIMESTEP_ODDS = torch.from_numpy(np.interp(np.arange(1000), (0, 200, 520, 780, 999), (0.4, 1, 1, 0.3, 0.25)))


def build() -> UNet2DConditionModel:
    torch.manual_seed(0)
    unet = UNet2DConditionModel(
        sample_size=32,
        block_out_channels=(32, 64, 128, 128),
        down_block_types=("DownBlock2D", "DownBlock2D", "CrossAttnDownBlock2D", "DownBlock2D"),
        up_block_types=("UpBlock2D", "CrossAttnUpBlock2D", "UpBlock2D", "UpBlock2D"),
        layers_per_block=1,
        norm_num_groups=8,
        cross_attention_dim=WIDTH,
        attention_head_dim=4,
        use_linear_projection=True,
    )
    # Each residual branch starts at zero, so the deep network begins as a shallow one.
    for name, parameter in unet.named_parameters():
        if any(part in name for part in (".conv2.", ".proj_out.", "conv_out.")):
            parameter.data.zero_()
    return unet


def noised(latents: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """Noisy latents, their timesteps and the velocity to predict."""
    timesteps = torch.multinomial(TIMESTEP_ODDS, len(latents), replacement=True)
    noise = torch.randn_like(latents)
    return NOISER.add_noise(latents, noise, timesteps), timesteps, NOISER.get_velocity(latents, noise, timesteps)
