"""Draws a scene as a layered poster: sky first, then terrain from far to near."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from .scenes import Scene

Array = NDArray[np.floating]
SIZE = 256
X = np.arange(SIZE, dtype=np.float32)[None, :]
Y = np.arange(SIZE, dtype=np.float32)[:, None]

# Zenith, middle and horizon.
SKIES = {
    "day": ["2f7fd6 6db5ee cfeaf8", "3a93dc 86c9f0 e6f4f2", "2569c4 5aa2e6 bfe0f6"],
    "sunset": ["3d2c73 d4587a ffbf5e", "5a2f6e ee6f4e ffd37a", "2f3a7c c9608e ffa768"],
    "night": ["060a24 101d4a 2b4680", "0a0826 1d1a50 3d3f86", "040f22 0b2a4c 1f5578"],
}
CLOUDS = {"day": "ffffff cfdff0", "sunset": "ffc9a0 a2547e", "night": "6677a6 27345f"}
# The lit and the shaded colour of each terrain.
GROUND = {
    "mountains": {"day": "8b8b98 434c66", "sunset": "a85a6c 3a2450", "night": "3d4674 11152f"},
    "sea": {"day": "2aa9cf 0a4f8f", "sunset": "b9587a 23265c", "night": "1b4573 04122e"},
    "desert": {"day": "f4c579 c47f3c", "sunset": "ee8a3c 8a3526", "night": "7d6660 33262f"},
    "forest": {"day": "4f9e4a 12482c", "sunset": "56602f 16241a", "night": "174a45 041716"},
    "snow": {"day": "ffffff aac4e8", "sunset": "ffdcd6 a597cf", "night": "a9bde6 566ba6"},
}


def colours(text: str) -> Array:
    return np.array([list(bytes.fromhex(word)) for word in text.split()], dtype=np.float32) / 255


def mix(a: Array, b: Array, amount: Array | float) -> Array:
    weight = np.asarray(amount, dtype=np.float32)[..., None]
    return a + (b - a) * weight


def unit(values: Array) -> Array:
    return np.clip(values, 0, 1).astype(np.float32, copy=False)


class Painter:
    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self.scene, self.rng = scene, rng
        self.horizon = rng.uniform(135, 165)
        tint = rng.uniform(0.94, 1.06, 3).astype(np.float32)
        palettes = np.stack([colours(text) for text in SKIES[scene.time]])
        blend = rng.dirichlet([0.5] * 3).astype(np.float32)
        zenith, middle, self.haze = np.tensordot(blend, palettes, 1) * tint
        self.lit, self.shade = colours(GROUND[scene.terrain][scene.time]) * tint
        height = unit(Y / self.horizon)
        sky = mix(mix(zenith, middle, unit(height / 0.6)), self.haze, unit((height - 0.6) / 0.4))
        self.pixels: Array = np.repeat(sky, SIZE, axis=1)
        self.light_x = rng.uniform(40, SIZE - 40)
        self.glow = colours({"day": "fffbe0", "sunset": "fff0b0", "night": "e8eeff"}[scene.time])[0]

    def cover(self, colour: Array, alpha: Array) -> None:
        self.pixels += (colour - self.pixels) * alpha[..., None]

    def wave(self, wavelength: float) -> Array:
        """A smooth line across the picture, between -1 and 1."""
        phases = self.rng.uniform(0, 2 * np.pi, 2)
        turns = 2 * np.pi * X / (wavelength * self.rng.uniform(0.8, 1.3))
        return (0.7 * np.sin(turns + phases[0]) + 0.3 * np.sin(1.9 * turns + phases[1])).astype(np.float32)

    def below(self, line: Array) -> Array:
        slope = np.gradient(line, axis=1)
        return unit((Y - line) / np.sqrt(1 + slope**2) + 0.5)

    def ground(self, line: Array, top: Array, bottom: Array, depth: float = 60) -> None:
        self.cover(mix(top, bottom, unit((Y - line) / depth)), self.below(line))

    def far(self, colour: Array, distance: float) -> Array:
        return mix(colour, self.haze, distance)

    def light(self) -> None:
        low = self.scene.time == "sunset" and self.scene.terrain != "mountains"
        y = self.horizon - self.rng.uniform(38, 70) if low else self.rng.uniform(30, 55)
        radius = self.rng.uniform(15, 22)
        distance = np.hypot(X - np.float32(self.light_x), Y - np.float32(y))
        self.cover(self.glow, unit(0.5 * np.exp(-distance / (1.9 * radius))))
        self.cover(self.glow, unit(radius - distance + 0.5))

    def cloud(self, x: float, y: float) -> None:
        width = self.rng.uniform(26, 44)
        inside = np.full((SIZE, SIZE), -9, dtype=np.float32)
        for offset in (-0.75, -0.3, 0.25, 0.75):
            radius = width * self.rng.uniform(0.42, 0.6) * (1 - 0.55 * abs(offset))
            inside = np.maximum(inside, radius - np.hypot((X - x - offset * width) * 0.8, Y - y + radius * 0.3))
        top, bottom = colours(CLOUDS[self.scene.time])
        self.cover(mix(top, bottom, unit((Y - y + 16) / 24)), unit(inside / 2) * unit((y + 5 - Y) / 2) * 0.95)

    def peak(self, x: float, top: float, distance: float, cap: float) -> None:
        slope = self.rng.uniform(0.85, 1.25)
        line = top + np.abs(X - x) * slope + 4 * self.wave(45) * unit(np.abs(X - x) / 20)
        spine = x + (Y - top) * self.rng.uniform(-0.25, 0.25) + 4 * self.wave(50).T * unit((Y - top) / 20)
        shaded = unit((X - spine) * (1 if self.light_x < SIZE / 2 else -1) + 0.5)
        rock = mix(self.lit, self.shade, 0.1 + 0.75 * shaded)
        if cap:
            snow_lit, snow_shade = colours(GROUND["snow"][self.scene.time])
            rock = mix(rock, mix(snow_lit, snow_shade, shaded), unit(top + cap + 5 * self.wave(28) - Y))
        self.cover(mix(rock, self.haze, unit(distance + 0.3 * (Y - top) / 140)), self.below(line))

    def pine(self, x: float, foot: float, height: float, colour: Array) -> None:
        left, right = max(0, int(x - height / 2)), min(SIZE, int(x + height / 2) + 1)
        if left >= right:
            return
        down = (Y - (foot - height)) / height
        half_width = height * (0.21 * down + 0.1 * ((down * 3) % 1) * (height > 40) + 0.07 * down * (height <= 40))
        alpha = unit(half_width - np.abs(X[:, left:right] - x) + 0.5) * (down > 0) * unit(foot - Y)
        patch = self.pixels[:, left:right]
        patch += (colour - patch) * alpha[..., None]

    def spread(self, gap: float) -> list[float]:
        """Positions across the picture, roughly a gap apart."""
        start = self.rng.uniform(-gap, 0)
        return [float(x + self.rng.uniform(-0.3, 0.3) * gap) for x in np.arange(start, SIZE + gap, gap)]


def mountains(p: Painter) -> None:
    for x in p.rng.permutation(p.spread(105)):
        p.peak(x, p.horizon - p.rng.uniform(35, 85), 0.12, p.rng.uniform(22, 32))
    for x in p.rng.permutation(p.spread(135)):
        p.peak(x, p.horizon + p.rng.uniform(-10, 30), -0.1, 0)
    p.ground(226 + 12 * p.wave(240), p.shade * 0.85, p.shade * 0.55, 40)


def sea(p: Painter) -> None:
    if p.rng.random() < 0.4:
        island = p.horizon - p.rng.uniform(12, 24) + ((X - p.rng.uniform(0, SIZE)) / p.rng.uniform(9, 14)) ** 2
        p.ground(island + 2 * p.wave(45), p.far(p.shade, 0.35), p.far(p.shade, 0.25))
    p.ground(np.full_like(X, p.horizon), p.far(p.lit, 0.2), mix(p.lit, p.shade, 0.5), 30)
    for near in (0.22, 0.47, 0.76):
        line = p.horizon + (SIZE - p.horizon) * near + (1 + 5 * near) * p.wave(50 + 70 * near)
        p.ground(line, p.far(mix(p.lit, p.shade, near * 0.5), 0.22), mix(p.lit, p.shade, 0.55 + near * 0.55), 18)
    if p.scene.light != "none":
        width = 11 + (Y - p.horizon).clip(0) * 0.2
        path = np.exp(-(((X - p.light_x) / width) ** 2)) * unit(Y - p.horizon)
        p.cover(p.glow, unit(path * (0.7 - 0.5 * unit((Y - p.horizon) / 110))))


def desert(p: Painter) -> None:
    for near in (0.0, 0.24, 0.5, 0.78):
        line = p.horizon + (SIZE - p.horizon) * near + (8 + 11 * near) * p.wave(170 + 130 * near)
        distance = 0.3 * (1 - near) ** 2
        facing = np.gradient(line, axis=1) * (1 if p.light_x < SIZE / 2 else -1)
        top = mix(p.lit, p.shade, unit(0.1 + 1.3 * facing))
        p.ground(line, p.far(top, distance), p.far(mix(p.lit, p.shade, 0.95), distance), 42)


def forest(p: Painter) -> None:
    p.ground(p.horizon - 8 + 12 * p.wave(220), p.far(p.lit, 0.55), p.far(p.lit, 0.7), 40)
    for near, height, gap in ((0.22, 34, 21), (0.58, 56, 36), (1.0, 86, 66)):
        line = p.horizon + (SIZE - 8 - p.horizon) * near + 7 * p.wave(260)
        colour = p.far(mix(p.lit, p.shade, near), 0.3 * (1 - near))
        for x in p.spread(gap):
            foot = float(line[0, int(np.clip(x, 0, SIZE - 1))]) + 6
            p.pine(x, foot, height * p.rng.uniform(0.8, 1.2), colour)
        p.ground(line, colour, p.far(colour, 0.22 * (1 - near)), 30)


def snow(p: Painter) -> None:
    needles = mix(colours(GROUND["forest"][p.scene.time])[1], p.shade, 0.15)
    for near in (-0.1, 0.25, 0.62):
        line = p.horizon + (SIZE - p.horizon) * near + (15 - 6 * near) * p.wave(210 + 120 * near)
        p.ground(line, p.lit, p.shade, 52)
        for x in p.rng.uniform(10, SIZE - 10, p.rng.integers(0, 3) if near > 0 else 0):
            p.pine(x, float(line[0, int(x)]) + 14, 26 + 45 * near * p.rng.uniform(0.8, 1.2), needles)


TERRAIN_PAINTERS: dict[str, Callable[[Painter], None]] = {
    painter.__name__: painter for painter in (mountains, sea, desert, forest, snow)
}


def paint(scene: Scene, seed: int) -> NDArray[np.uint8]:
    """A 256 x 256 RGB picture of the scene."""
    painter = Painter(scene, np.random.default_rng(seed))
    if scene.light != "none":
        painter.light()
    if scene.clouds:
        for x in painter.rng.permutation([45, 128, 211])[: painter.rng.integers(2, 4)]:
            painter.cloud(float(x + painter.rng.uniform(-25, 25)), painter.rng.uniform(28, 85))
    TERRAIN_PAINTERS[scene.terrain](painter)
    return (unit(painter.pixels) * 255 + 0.5).astype(np.uint8)
