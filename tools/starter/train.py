"""Trains the starter model, one stage at a time: python -m tools.starter.train STAGE --work DIR.

Stages, in order: pictures, autoencoder, text, unet. Each resumes from its checkpoint.
"""

import argparse
import random
from collections.abc import Callable
from multiprocessing import Pool
from pathlib import Path
from typing import TypeVar

import numpy as np
import torch
from diffusers.models.attention_processor import AttnProcessor
from torch import Tensor, nn
from torch.nn import functional as F
from transformers import CLIPTokenizer

from ..clip_vocabulary import write_tokenizer
from . import denoiser, text
from .autoencoder import LATENT_NOISE, Autoencoder, latent_loss, reconstruction_loss
from .fit import fit
from .paint import SIZE, paint
from .scenes import Scene, random_scene

PICTURES = 12000
CROP = 80
M = TypeVar("M", bound=nn.Module)


def scene_of(index: int) -> Scene:
    return random_scene(random.Random(index))


def picture_of(index: int) -> np.ndarray:
    return paint(scene_of(index), index)


def as_batch(pictures: np.ndarray) -> Tensor:
    return torch.from_numpy(np.array(pictures)).permute(0, 3, 1, 2).float() / 127.5 - 1


def restore(model: M, checkpoint: Path) -> M:
    model.load_state_dict(torch.load(checkpoint)["model"])
    return model


def captions_for(work: Path) -> text.Captions:
    write_tokenizer(work / "tokenizer")
    return text.Captions(CLIPTokenizer.from_pretrained(work / "tokenizer"))


def draw_pictures(work: Path) -> None:
    store = np.lib.format.open_memmap(work / "pictures.npy", "w+", np.uint8, (PICTURES, SIZE, SIZE, 3))
    with Pool() as pool:
        for index, picture in enumerate(pool.imap(picture_of, range(PICTURES), 50)):
            store[index] = picture


def train_autoencoder(work: Path) -> None:
    torch.manual_seed(0)
    model = Autoencoder()
    pictures = np.load(work / "pictures.npy", mmap_mode="r")
    model.to(memory_format=torch.channels_last)

    @torch.compile
    def loss_of(batch: Tensor) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            latents = model.encoder(batch).float()
            decoded = model.decoder(
                latents + LATENT_NOISE * torch.rand(len(batch), 1, 1, 1) * torch.randn_like(latents)
            )
        return reconstruction_loss(decoded, batch) + latent_loss(latents, batch)

    def loss() -> Tensor:
        indices = torch.randint(PICTURES, (16,)).tolist()
        corners = torch.randint(-20, SIZE - CROP + 20, (16, 2)).clamp(0, SIZE - CROP).tolist()
        crops = [pictures[i, y : y + CROP, x : x + CROP] for i, (y, x) in zip(indices, corners, strict=True)]
        # Recoloured crops keep the autoencoder usable on colours that no landscape has.
        crops[0], crops[1] = crops[0][..., torch.randperm(3).tolist()], 255 - crops[1].transpose(1, 0, 2)
        return loss_of(as_batch(np.stack(crops)))

    fit(model, loss, 6000, 3e-3, work / "autoencoder.pt")


def train_text(work: Path) -> None:
    text.train(captions_for(work), work)


@torch.no_grad()
def encoded_pictures(work: Path) -> Tensor:
    """The latents of every picture and, after them, of its mirror image."""
    cache = work / "latents.pt"
    if not cache.exists():
        encoder = restore(Autoencoder(), work / "autoencoder.pt").encoder
        pictures = np.load(work / "pictures.npy", mmap_mode="r")
        views = (pictures, pictures[:, :, ::-1])
        torch.save(torch.cat([encoder(as_batch(v[i : i + 20])) for v in views for i in range(0, PICTURES, 20)]), cache)
    return torch.load(cache)


def train_unet(work: Path) -> None:
    captions, latents = captions_for(work), encoded_pictures(work)
    encoder = text.train(captions, work)
    unet = denoiser.build().to(memory_format=torch.channels_last)
    # Plain matrix products: the fused attention's backward pass is slow on a CPU.
    unet.set_attn_processor(AttnProcessor())
    rng = random.Random()
    # Mountains and forests have the most shape to learn.
    practice = {"mountains": 3.0, "forest": 1.5}
    odds = torch.tensor([practice.get(scene_of(index).terrain, 1.0) for index in range(PICTURES)] * 2)

    @torch.compile
    def loss_of(noisy: Tensor, timesteps: Tensor, velocity: Tensor, rows: Tensor) -> Tensor:
        with torch.autocast("cpu", torch.bfloat16):
            predicted = unet(noisy, timesteps, encoder(rows).last_hidden_state).sample
        return F.mse_loss(predicted.float(), velocity)

    def loss() -> Tensor:
        indices = torch.multinomial(odds, 32, replacement=True).tolist()
        rng.seed(sum(indices))
        rows = [captions.write(scene_of(index % PICTURES), rng)[0] for index in indices]
        return loss_of(*denoiser.noised(latents[indices]), torch.tensor(rows))

    fit(unet, loss, 5200, 2e-3, work / "unet.pt")


STAGES: dict[str, Callable[[Path], None]] = {
    "pictures": draw_pictures,
    "autoencoder": train_autoencoder,
    "text": train_text,
    "unet": train_unet,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=STAGES)
    parser.add_argument("--work", type=Path, required=True, help="folder for pictures and checkpoints (2.5 GB)")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    torch.set_flush_denormal(True)
    STAGES[arguments.stage](arguments.work)
