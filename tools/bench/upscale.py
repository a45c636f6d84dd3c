"""Times a ×4 upscale in PyTorch, and leaves the same network and picture for Easel: python -m tools.bench.upscale DIR.

The network has the size of realesr-general-x4v3, and random weights.
"""

import io
import json
import sys
import time
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from safetensors.torch import save_file
from skimage import data
from spandrel.architectures.Compact import Compact


def main(folder: Path) -> None:
    torch.manual_seed(0)
    network = Compact(num_feat=64, num_conv=32, upscale=4).eval()
    save_file(network.state_dict(), folder / "bench-x4.safetensors")
    Image.fromarray(data.astronaut()).save(folder / "bench.png")
    network.to(memory_format=torch.channels_last)
    began = time.perf_counter()
    with torch.inference_mode():
        picture = torch.from_numpy(np.array(Image.open(folder / "bench.png"))).permute(2, 0, 1)[None] / 255
        levels = (network(picture)[0].clamp(0, 1) * 255).round().byte().permute(1, 2, 0)
    Image.fromarray(levels.numpy()).save(io.BytesIO(), "PNG", compress_level=2)
    print(f"@figures {json.dumps({'seconds': time.perf_counter() - began})}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
