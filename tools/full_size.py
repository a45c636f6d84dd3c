"""Writes the benchmark's models: python -m tools.full_size DIR [--peers] [--models NAME...].

DIR becomes Stable Diffusion 1.5 as an ONNX folder, and the other models go beside it. Their weights are random, so they
cost the time and memory of the real ones, and draw only noise.
"""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import torch
from diffusers import AutoencoderKL, AutoencoderTiny, UNet2DConditionModel
from safetensors.torch import save_file
from transformers import CLIPTextConfig, CLIPTextModel

from .checkpoints.published import FULL_SD15, FULL_SDXL, write_checkpoint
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


class Widths(NamedTuple):
    text: dict[str, int]
    unet: tuple[int, ...]
    vae: tuple[int, ...]


FULL = Widths(TEXT, (320, 640, 1280, 1280), (128, 256, 512, 512))
NARROW_TEXT = TEXT | {"hidden_size": 256, "intermediate_size": 1024, "num_attention_heads": 4}
REDUCED = Widths(NARROW_TEXT, (64, 128, 256, 256), (32, 64, 128, 128))


def write_model(folder: Path, for_peers: bool, widths: Widths = FULL) -> None:
    torch.manual_seed(0)
    text_encoder = CLIPTextModel(CLIPTextConfig(**widths.text))
    save(trace_text_encoder(text_encoder), folder / "text_encoder/model.onnx")
    blocks = {"down_block_types": ("DownEncoderBlock2D",) * 4, "up_block_types": ("UpDecoderBlock2D",) * 4}
    vae = AutoencoderKL(block_out_channels=widths.vae, layers_per_block=2, **blocks)
    save(trace_decoder(vae, lambda latent: vae.decode(latent).sample), folder / "vae_decoder/model.onnx")
    text_width = widths.text["hidden_size"]
    # Apart from these, the class's defaults are Stable Diffusion 1.5's.
    unet = UNet2DConditionModel(sample_size=64, cross_attention_dim=text_width, block_out_channels=widths.unet)
    print(f"UNet parameters: {unet.num_parameters():,}")
    save(trace_unet(unet, torch.ones(2), text_width), folder / "unet/model.onnx", "weights.pb")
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


def write_taesd(path: Path) -> None:
    torch.manual_seed(0)
    tiny = AutoencoderTiny()
    # With the usual start, the signal dies out and the picture is one flat colour, which Easel refuses.
    for layer in tiny.modules():
        if isinstance(layer, torch.nn.Conv2d):
            torch.nn.init.kaiming_normal_(layer.weight, nonlinearity="linear")
    path.parent.mkdir(parents=True, exist_ok=True)
    save_file(tiny.state_dict(), path, {"format": "pt"})


# From the ONNX folder, and whether the peers need weights. tools/bench/drawing-suites.ts has the same names.
WRITERS: dict[str, Callable[[Path, bool], object]] = {
    "onnx": write_model,
    "checkpoint": lambda folder, _: write_checkpoint(folder.parent / "sd15-checkpoint.safetensors", "sd1", FULL_SD15),
    "reduced": lambda folder, _: write_model(folder.parent / "sd15-reduced", False, REDUCED),
    # Hidden, since `fast` decodes with any TAESD that is in the models folder.
    "taesd": lambda folder, _: write_taesd(folder.parent / ".taesd/taesd.safetensors"),
    "sdxl": lambda folder, _: write_checkpoint(folder.parent / "sdxl-checkpoint.safetensors", "sdxl", FULL_SDXL),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--peers", action="store_true", help="also write the weights for PyTorch, to ../.peers")
    parser.add_argument("--models", nargs="+", choices=WRITERS, default=["onnx"], help="which to write")
    arguments = parser.parse_args()
    for model in arguments.models:
        WRITERS[model](arguments.folder, arguments.peers)
