"""Times an upscale in PyTorch, after one to warm up: python -m tools.bench.upscale WEIGHTS PICTURE.

Given only a folder, it first writes a picture there, and a network of realesr-general-x4v3's size with random weights.
"""

import io
import sys
import time
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from safetensors.torch import save_file
from skimage import data
from spandrel import ModelLoader
from spandrel.architectures.Compact import Compact

from .report import peak_bytes, report_figures


def write_example(folder: Path) -> tuple[Path, Path]:
    weights, picture = folder / "bench-x4.safetensors", folder / "bench.png"
    torch.manual_seed(0)
    save_file(Compact(num_feat=64, num_conv=32, upscale=4).state_dict(), weights)
    Image.fromarray(data.astronaut()).save(picture)
    return weights, picture


@torch.inference_mode()
def timed(network: torch.nn.Module, path: Path) -> float:
    began = time.perf_counter()
    picture = torch.from_numpy(np.array(Image.open(path))).permute(2, 0, 1)[None] / 255
    levels = (network(picture)[0].clamp(0, 1) * 255).round().byte().permute(1, 2, 0)
    Image.fromarray(levels.numpy()).save(io.BytesIO(), "PNG", compress_level=2)
    return time.perf_counter() - began


def main(path: Path, picture: Path | None = None) -> None:
    weights, picture = (path, picture) if picture else write_example(path)
    network = ModelLoader().load_from_file(weights).model.eval().to(memory_format=torch.channels_last)
    timed(network, picture)
    report_figures({"seconds": timed(network, picture), "steps": [], "bytes": peak_bytes()})


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
