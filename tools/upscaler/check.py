"""Compares the starter upscaler with Lanczos on photos, through a running Easel: python -m tools.upscaler.check."""

import argparse
import base64
import io
import json
import urllib.request

import numpy as np
from PIL import Image
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

SCALE = 4
PHOTOS = ("astronaut", "camera", "chelsea", "coffee", "rocket", "coins", "brick", "grass", "gravel", "text")
NOISE = 10
RUNS: dict[str, tuple[int, dict[str, object]]] = {
    "Lanczos": (0, {"upscaling": "lanczos"}),
    "denoise 0": (0, {"upscaling": "starter-x4", "denoise": 0}),
    "noisy, Lanczos": (NOISE, {"upscaling": "lanczos"}),
    "noisy, denoise 1": (NOISE, {"upscaling": "starter-x4", "denoise": 1}),
}


def upscaled(url: str, picture: np.ndarray, fields: dict[str, object]) -> np.ndarray:
    file = io.BytesIO()
    Image.fromarray(picture).save(file, "PNG")
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    body = json.dumps({"source": source, "outscale": SCALE, **fields}).encode()
    request = urllib.request.Request(f"{url}/upscale", body, {"Accept": "image/png"})
    with urllib.request.urlopen(request) as reply:
        return np.asarray(Image.open(io.BytesIO(reply.read())).convert("RGB"))


def scores(url: str, name: str) -> list[float]:
    photo = Image.fromarray(getattr(data, name)()).convert("RGB")
    width, height = photo.width // SCALE, photo.height // SCALE
    photo = photo.crop((0, 0, width * SCALE, height * SCALE))
    small = np.asarray(photo.resize((width, height), Image.Resampling.BICUBIC))
    noise = np.random.default_rng(0).standard_normal(small.shape)
    results = [
        upscaled(url, (small + level * noise).clip(0, 255).round().astype(np.uint8), fields)
        for level, fields in RUNS.values()
    ]
    return [peak_signal_noise_ratio(np.asarray(photo), result) for result in results]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:5000")
    url = parser.parse_args().url
    rows = {name: scores(url, name) for name in PHOTOS}
    print("PSNR in dB".ljust(12) + "".join(f"{label:>18}" for label in RUNS))
    for name, row in {**rows, "mean": np.mean(list(rows.values()), 0)}.items():
        print(name.ljust(12) + "".join(f"{score:18.2f}" for score in row))
