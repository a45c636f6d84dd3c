"""Writes Stable Diffusion 1.5 at full size with random weights, as an ONNX folder: python -m tools.full_size DIR.

It costs the time and memory of the real model, and draws only noise.
"""

import argparse
from pathlib import Path

import torch
from diffusers import AutoencoderKL, UNet2DConditionModel
from transformers import CLIPTextConfig, CLIPTextModel

from .clip_vocabulary import write_tokenizer
from .export import save, trace_decoder, trace_text_encoder, trace_unet, write_json

TEXT = {"hidden_size": 768, "intermediate_size": 3072, "num_attention_heads": 12, "num_hidden_layers": 12}
SCHEDULER = {
    "_class_name": "PNDMScheduler",
    "beta_start": 0.00085,
    "beta_end": 0.012,
    "beta_schedule": "scaled_linear",
    "set_alpha_to_one": False,
    "skip_prk_steps": True,
    "steps_offset": 1,
}


def write_model(folder: Path) -> None:
    torch.manual_seed(0)
    save(trace_text_encoder(CLIPTextModel(CLIPTextConfig(**TEXT))), folder / "text_encoder/model.onnx")
    blocks = {"down_block_types": ("DownEncoderBlock2D",) * 4, "up_block_types": ("UpDecoderBlock2D",) * 4}
    vae = AutoencoderKL(block_out_channels=(128, 256, 512, 512), layers_per_block=2, **blocks)
    save(trace_decoder(vae, lambda latent: vae.decode(latent).sample), folder / "vae_decoder/model.onnx")
    # Apart from these two, the class's defaults are Stable Diffusion 1.5's.
    unet = UNet2DConditionModel(sample_size=64, cross_attention_dim=768)
    print(f"UNet parameters: {unet.num_parameters():,}")
    save(trace_unet(unet, torch.ones(2), 768), folder / "unet/model.onnx", "weights.pb")
    write_tokenizer(folder / "tokenizer")
    write_json(folder / "scheduler/scheduler_config.json", SCHEDULER)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    write_model(parser.parse_args().folder)
