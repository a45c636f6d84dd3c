"""What a starter picture shows, and the captions that describe it."""

import random
from dataclasses import dataclass

TERRAINS = ("mountains", "sea", "desert", "forest", "snow")
TIMES = ("day", "sunset", "night")

# Every spelling the model learns, by the slot and value that it stands for.
WORDS: dict[tuple[str, str], tuple[str, ...]] = {
    ("terrain", "mountains"): ("mountains", "mountain", "peaks", "alps", "cliffs"),
    ("terrain", "sea"): ("sea", "ocean", "waves", "lake", "water", "seascape"),
    ("terrain", "desert"): ("desert", "dunes", "sand", "sahara"),
    ("terrain", "forest"): ("forest", "woods", "trees", "pines", "woodland"),
    ("terrain", "snow"): ("snow", "snowy", "winter", "ice", "arctic"),
    ("time", "day"): ("day", "sunny", "daylight", "noon", "daytime"),
    ("time", "sunset"): ("sunset", "dusk", "sunrise", "dawn", "evening"),
    ("time", "night"): ("night", "midnight", "nighttime", "dark"),
    ("light", "sun"): ("sun",),
    ("light", "moon"): ("moon", "moonlight", "moonlit"),
    ("clouds", "yes"): ("clouds", "cloudy", "cloud"),
    ("clouds", "no"): ("clear", "cloudless"),
}


@dataclass(frozen=True)
class Scene:
    terrain: str
    time: str
    light: str  # "sun", "moon" or "none"
    clouds: bool


def random_scene(rng: random.Random) -> Scene:
    time = rng.choice(TIMES)
    light = "moon" if time == "night" else "sun"
    return Scene(rng.choice(TERRAINS), time, light if rng.random() < 0.6 else "none", rng.random() < 0.45)


def mentioned(scene: Scene, rng: random.Random) -> list[tuple[str, str]]:
    """Some true facts about a scene: people leave things out, so captions do too."""
    if rng.random() < 0.1:
        return []
    facts = [
        (("terrain", scene.terrain), 0.92),
        (("time", scene.time), 0.88),
        (("light", scene.light), 0.0 if scene.light == "none" else 0.7),
        (("clouds", "yes" if scene.clouds else "no"), 0.75 if scene.clouds else 0.3),
    ]
    return [fact for fact, chance in facts if rng.random() < chance]
