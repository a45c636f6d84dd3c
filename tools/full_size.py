"""Writes Stable Diffusion 1.5 at full size with random weights, as an ONNX folder: python -m tools.full_size DIR.

It costs the time and memory of the real model, and draws only noise.
"""

import argparse
from pathlib import Path

import torch
from diffusers import AutoencoderKL, UNet2DConditionModel
from safetensors.torch import save_file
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


def write_model(folder: Path, for_peers: bool) -> None:
    torch.manual_seed(0)
    text_encoder = CLIPTextModel(CLIPTextConfig(**TEXT))
    save(trace_text_encoder(text_encoder), folder / "text_encoder/model.onnx")
    blocks = {"down_block_types": ("DownEncoderBlock2D",) * 4, "up_block_types": ("UpDecoderBlock2D",) * 4}
    vae = AutoencoderKL(block_out_channels=(128, 256, 512, 512), layers_per_block=2, **blocks)
    save(trace_decoder(vae, lambda latent: vae.decode(latent).sample), folder / "vae_decoder/model.onnx")
    # Apart from these two, the class's defaults are Stable Diffusion 1.5's.
    unet = UNet2DConditionModel(sample_size=64, cross_attention_dim=768)
    print(f"UNet parameters: {unet.num_parameters():,}")
    save(trace_unet(unet, torch.ones(2), 768), folder / "unet/model.onnx", "weights.pb")
    write_tokenizer(folder / "tokenizer")
    write_json(folder / "scheduler/scheduler_config.json", SCHEDULER)
    if for_peers:
        for name, part in {"text_encoder": text_encoder, "vae": vae, "unet": unet}.items():
            part.save_pretrained(folder.parent / ".peers" / name)
        # stable-diffusion.cpp knows the text encoder by the names that published files have.
        named = {
            f"text_model.{key.removeprefix('text_model.')}": value for key, value in text_encoder.state_dict().items()
        }
        save_file(named, folder.parent / ".peers/text_encoder/model.safetensors", {"format": "pt"})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peers", action="store_true", help="also write the weights for PyTorch, to ../.peers")
    arguments = parser.parse_args()
    write_model(arguments.folder, arguments.peers)
