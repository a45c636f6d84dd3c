"""What the networks are calibrated on, and what they are judged on. The two have no photo or sentence in common."""

from typing import NamedTuple

import numpy as np
import torch
from PIL import Image, ImageOps
from skimage import data
from torch import Tensor


class Split(NamedTuple):
    calibration: list[str]
    held_out: list[str]


# Functions of skimage.data whose files come with the package.
PHOTOS = Split(
    ["coffee", "rocket", "camera"],
    ["astronaut", "chelsea", "stereo_motorcycle", "immunohistochemistry", "hubble_deep_field", "coins", "brick"],
)
SENTENCES = Split(
    [
        "a lighthouse on a cliff at sunset, oil painting",
        "The night train to Lisbon was late again, so we played cards on the platform until the café closed.",
        "close-up photo of an old fisherman mending a net, soft light, shallow depth of field, 85 mm",
    ],
    [
        "a red fox asleep in the snow",
        "Two children fly a yellow kite over a field of barley while a storm gathers behind the hills.",
        "isometric drawing of a tiny bakery, pastel colours, clean lines, highly detailed",
        "Why does bread go stale more quickly in the fridge than on the kitchen table?",
        'A shop sign that reads "Open 24 hours" glows above a wet street in 1987.',
        "blurry, low quality, watermark, extra fingers",
        "Fold the eggs into the flour, rest the dough for an hour, and roll it so thin that you can read through it.",
    ],
)


def photo(name: str, side: int) -> Image.Image:
    """Its middle square, shrunk."""
    pixels = getattr(data, name)()
    whole = Image.fromarray(pixels[0] if isinstance(pixels, tuple) else pixels).convert("RGB")
    return ImageOps.fit(whole, (side, side), Image.Resampling.BICUBIC)


def photo_tensor(name: str, side: int) -> Tensor:
    """A batch of one, from 0 to 1."""
    return (torch.from_numpy(np.array(photo(name, side))).permute(2, 0, 1)[None] / 255).contiguous()


def mosaic(side: int) -> Image.Image:
    """Four held-out photos, since none alone has enough pixels."""
    photos = [np.array(photo(name, side // 2)) for name in PHOTOS.held_out[:4]]
    return Image.fromarray(np.vstack([np.hstack(photos[:2]), np.hstack(photos[2:])]))
