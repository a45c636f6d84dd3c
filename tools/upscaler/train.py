"""Trains the starter upscaler and its denoising twin, and writes both: python -m tools.upscaler.train --work DIR."""

import argparse
import io
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from PIL import Image
from safetensors.torch import save_file
from torch import Tensor

from ..starter.fit import fit
from .leaves import SIZE, leaves
from .network import SCALE, Compact

FOLDER = Path(__file__).parents[2] / "pipelines/models/starter-upscaler"
PICTURES = 1000
CROP = 128
FILTERS = [Image.Resampling[name] for name in ("BICUBIC", "BICUBIC", "LANCZOS", "BOX", "HAMMING")]


def damaged(small: Image.Image, rng: Generator) -> Image.Image:
    """Sensor noise, then JPEG."""
    noise = rng.normal(0, rng.uniform(0, 14), (small.height, small.width, rng.choice([1, 3])))
    noisy = Image.fromarray((np.asarray(small) + noise).clip(0, 255).round().astype(np.uint8))
    if rng.random() < 0.3:
        return noisy
    file = io.BytesIO()
    noisy.save(file, "JPEG", quality=int(rng.integers(35, 96)))
    return Image.open(file)


def pair(pictures: np.ndarray, rng: Generator, denoises: bool) -> tuple[np.ndarray, np.ndarray]:
    top, left = rng.integers(SIZE - CROP + 1, size=2)
    crop = pictures[rng.integers(len(pictures)), top : top + CROP, left : left + CROP, :]
    large = np.rot90(crop[:, :: rng.choice([1, -1]), rng.permutation(3)], int(rng.integers(4))).copy()
    small = Image.fromarray(large).resize((CROP // SCALE,) * 2, FILTERS[rng.integers(len(FILTERS))])
    return np.asarray(damaged(small, rng) if denoises else small), large


def train(model: Compact, pictures: np.ndarray, denoises: bool, steps: int, rate: float, checkpoint: Path) -> None:
    def loss() -> Tensor:
        rng = np.random.default_rng(int(torch.randint(2**31, ())))
        pairs = [pair(pictures, rng, denoises) for _ in range(16)]
        small, large = (torch.from_numpy(np.stack(side)).permute(0, 3, 1, 2) / 255 for side in zip(*pairs, strict=True))
        # bfloat16 is coarse enough to leave a faint grid in smooth skies, so the last steps go without it.
        with torch.autocast("cpu", torch.bfloat16, enabled=checkpoint.stem == "rough"):
            return 100 * ((model(small) - large).square() + 1e-4).sqrt().mean()

    fit(model, loss, steps, rate, checkpoint)


def write(model: Compact, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    save_file({name: weight.half().contiguous() for name, weight in model.state_dict().items()}, path)


def main(work: Path, folder: Path) -> None:
    work.mkdir(parents=True, exist_ok=True)
    if not (work / "pictures.npy").exists():
        np.save(work / "pictures.npy", np.stack([leaves(seed) for seed in range(PICTURES)]))
    pictures = np.load(work / "pictures.npy")
    torch.manual_seed(0)
    model = Compact()
    model.to(memory_format=torch.channels_last)
    train(model, pictures, False, 8000, 1e-3, work / "rough.pt")
    train(model, pictures, False, 600, 1e-4, work / "faithful.pt")
    write(model, folder / "starter-wdn-x4.safetensors")
    # The twin starts from these weights and stays near them, so that every mix of the two is a working network.
    train(model, pictures, True, 1400, 3e-4, work / "denoising.pt")
    write(model, folder / "starter-x4.safetensors")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="folder for pictures and checkpoints (0.5 GB)")
    parser.add_argument("--to", type=Path, default=FOLDER)
    arguments = parser.parse_args()
    torch.set_flush_denormal(True)
    main(arguments.work, arguments.to)
