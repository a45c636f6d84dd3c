"""Measures how well the starter follows its prompt, through a running Easel: python -m tools.starter.check.

The judge is a small classifier that has seen only drawn pictures, none of them in the starter's training set.
"""

import argparse
import io
import json
import statistics
import time
import urllib.request
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from skimage.metrics import structural_similarity
from torch import Tensor, nn
from torch.nn import functional as F

from .scenes import TERRAINS, TIMES
from .train import as_batch, picture_of, scene_of

UNSEEN = 1_000_000
PHRASES = {"day": "on a sunny day", "sunset": "at sunset", "night": "at night"}
EXTRAS = ("", ", clouds", ", {light}", ", {light} and clouds")
GOAL = 0.9


def thumbnails(pictures: list[np.ndarray]) -> Tensor:
    return torch.cat([F.avg_pool2d(as_batch(picture[None]), 4) for picture in pictures])


def verdicts(judge: nn.Module, pictures: Tensor) -> Tensor:
    """The index of the terrain and of the time of day, for each picture."""
    return torch.stack([scores.argmax(1) for scores in judge(pictures).split([len(TERRAINS), len(TIMES)], 1)], 1)


def train_judge() -> nn.Module:
    indices = range(UNSEEN, UNSEEN + 1200)
    pictures = thumbnails([picture_of(index) for index in indices])
    labels = torch.tensor(
        [[TERRAINS.index(scene.terrain), TIMES.index(scene.time)] for scene in map(scene_of, indices)]
    )
    torch.manual_seed(0)
    layers = [layer for a, b in ((3, 16), (16, 32), (32, 32)) for layer in (nn.Conv2d(a, b, 3, 2, 1), nn.ReLU())]
    judge = nn.Sequential(*layers, nn.AdaptiveAvgPool2d((8, 1)), nn.Flatten(), nn.Linear(256, len(TERRAINS + TIMES)))
    optimiser = torch.optim.Adam(judge.parameters(), 2e-3)
    for _ in range(800):
        batch = torch.randint(1000, (32,))
        terrain, time_of_day = judge(pictures[batch]).split([len(TERRAINS), len(TIMES)], 1)
        optimiser.zero_grad()
        (F.cross_entropy(terrain, labels[batch, 0]) + F.cross_entropy(time_of_day, labels[batch, 1])).backward()
        optimiser.step()
    right = (verdicts(judge, pictures[1000:]) == labels[1000:]).sum(0).tolist()
    print(f"The judge, on 200 held-out drawings: terrain {right[0]}, time of day {right[1]}")
    return judge


def generate(url: str, fields: dict[str, object]) -> np.ndarray:
    headers = {"Accept": "image/png", "Content-Type": "application/json"}
    request = urllib.request.Request(f"{url}/txt2img", json.dumps(fields).encode(), headers)
    with urllib.request.urlopen(request) as response:
        return np.asarray(Image.open(io.BytesIO(response.read())).convert("RGB"))


def check(url: str, judge: nn.Module, first_seed: int, settings: dict[str, object]) -> tuple[list[np.ndarray], bool]:
    pictures, wanted, seconds = [], [], []
    for i in range(100):
        terrain, time_of_day = TERRAINS[i % 5], TIMES[i % 3]
        extra = EXTRAS[i % 4].format(light="moon" if time_of_day == "night" else "sun")
        prompt = f"{terrain} {PHRASES[time_of_day]}{extra}"
        started = time.perf_counter()
        pictures.append(generate(url, {"model": "starter", "prompt": prompt, "seed": first_seed + i, **settings}))
        seconds.append(time.perf_counter() - started)
        wanted.append([i % 5, i % 3])
    right = (verdicts(judge, thumbnails(pictures)) == torch.tensor(wanted)).sum(0).tolist()
    print(f"With {settings}, on 100 seeds: terrain {right[0]}, time of day {right[1]}")
    print(f"Median time from request to picture: {statistics.median(seconds):.2f} s")
    return pictures, bool(min(right) >= 100 * GOAL)


def main(url: str, first_seed: int, settings: dict[str, object], sheet: Path | None) -> bool:
    judge = train_judge()
    exact, exact_passes = check(url, judge, first_seed, {**settings, "speed": "exact"})
    fast, fast_passes = check(url, judge, first_seed, {**settings, "speed": "fast"})
    pairs = list(zip(exact, fast, strict=True))
    likeness = [structural_similarity(*pair, channel_axis=2) for pair in pairs]
    print(f"SSIM of fast against exact: mean {np.mean(likeness):.3f}, least {min(likeness):.3f}")
    if sheet:
        rows = [np.hstack([np.hstack(pair) for pair in pairs[row : row + 5]]) for row in range(0, 100, 5)]
        Image.fromarray(np.vstack(rows)).save(sheet)
    return exact_passes and fast_passes


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:5000")
    parser.add_argument("--first-seed", type=int, default=500_000)
    parser.add_argument("--sheet", type=Path, help="also save the pictures, each exact one beside its fast one")
    parser.add_argument("--settings", type=json.loads, default={}, help="further fields, as JSON")
    arguments = parser.parse_args()
    raise SystemExit(0 if main(arguments.url, arguments.first_seed, arguments.settings, arguments.sheet) else 1)
