"""Training pictures that need no licence: heaps of overlapping shapes, whose edges and scales resemble a photo's.

This is the dead leaves model (Matheron, 1968), which Achddou et al. (2021) showed to be enough for super-resolution.
"""

import numpy as np
from numpy.random import Generator
from PIL import Image, ImageDraw, ImageFilter, ImageFont

SIZE = 384
CANVAS = 3 * SIZE


def texture(rng: Generator, slope: float) -> np.ndarray:
    """Unit noise whose strength falls with frequency, stretched in a random direction as fur and grain are."""
    rows, columns = np.fft.fftfreq(SIZE)[:, None], np.fft.rfftfreq(SIZE)[None]
    angle, stretch = rng.uniform(0, np.pi), rng.choice([1, 1, 3, 8])
    along, across = rows * np.cos(angle) + columns * np.sin(angle), columns * np.cos(angle) - rows * np.sin(angle)
    spectrum = np.fft.rfft2(rng.standard_normal((SIZE, SIZE))) / (np.hypot(along * stretch, across) + 0.004) ** slope
    noise = np.fft.irfft2(spectrum)
    return (noise - noise.mean()) / noise.std()


def draw_shapes(rng: Generator) -> Image.Image:
    layer = Image.new("RGBA", (CANVAS, CANVAS))
    pen = ImageDraw.Draw(layer)
    palette = rng.uniform(0, 255, (5, 1)) + rng.normal(0, rng.uniform(5, 55), (5, 3))
    variety, smallest, heading = rng.uniform(5, 50), np.exp(rng.uniform(np.log(10), np.log(140))), rng.uniform(0, np.pi)
    kinds = rng.dirichlet([0.8, 0.8, 0.5, 0.6, 0.1])
    for _ in range(int(rng.uniform(0.5, 6) * CANVAS / smallest) + 3):
        radius = min(smallest / np.sqrt(rng.uniform(1e-4, 1)), CANVAS / 3)
        centre = rng.uniform(0, CANVAS, 2)
        shade = palette[rng.integers(5)] + rng.normal(0, variety) + rng.normal(0, variety / 5, 3)
        colour = tuple(int(value) for value in shade.clip(0, 255))
        turn = rng.choice([0, heading, heading + rng.normal(0, 0.2), rng.uniform(0, np.pi)])
        axes = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]]) * radius
        kind = rng.choice(5, p=kinds)
        if kind < 3:
            angles = (
                np.linspace(0, 2 * np.pi, 60),
                np.sort(rng.uniform(0, 2 * np.pi, 6)),
                np.pi * np.arange(1, 8, 2) / 4,
            )
            outline = np.stack([np.cos(angles[kind]), np.sin(angles[kind]) * rng.uniform(0.2, 1)], 1)
            pen.polygon((centre + outline @ axes).flatten().tolist(), colour)
        elif kind == 3:
            along = np.linspace(-4, 4, 24)
            curve = np.stack([along, along**2 * rng.choice([0, rng.normal(0, 0.1)])], 1)
            pen.line((centre + curve @ axes).flatten().tolist(), colour, int(rng.integers(2, 16)), "curve")
        else:
            word = "".join(chr(code) for code in rng.integers(48, 123, 5))
            pen.text(tuple(centre), word, colour, ImageFont.load_default(int(rng.integers(50, 160))))
    return layer


def leaves(seed: int) -> np.ndarray:
    """Layers of shapes, each with its own shading, texture and focus."""
    rng = np.random.default_rng(seed)
    picture = rng.uniform(20, 235) + rng.normal(0, 25, 3) + 15 * texture(rng, 2)[..., None]
    for _ in range(rng.integers(2, 6)):
        shapes = draw_shapes(rng).convert("RGBa").resize((SIZE, SIZE), Image.Resampling.LANCZOS)
        blur = ImageFilter.GaussianBlur(float(rng.choice([0, 0, 0.5, 0.7, 1, rng.uniform(1, 4)])))
        layer = np.stack([np.asarray(band.filter(blur)) for band in shapes.split()], 2).astype(float)
        light = rng.uniform(0, 0.25) * texture(rng, 2) + rng.exponential(0.06) * texture(rng, rng.uniform(0.9, 1.6))
        picture = picture * (1 - layer[..., 3:] / 255) + layer[..., :3] * np.exp(light)[..., None]
    return picture.clip(0, 255).round().astype(np.uint8)
