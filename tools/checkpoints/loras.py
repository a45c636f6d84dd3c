"""LoRA files in each trainer's naming, and diffusers' reading of them."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import names
from .layouts import text_parts
from .toys import Model
from .weights import Row, Shapes, random_row

ATTENTION = r"attn\d\.to_|self_attn"
TRANSFORMERS = r"attentions|encoder\.layers"
BLOCKS = r"_blocks?\.|encoder\.layers"
# From a network's name and a layer's path to the names of its down, up and alpha tensors.
Naming = Callable[[str, str], list[str]]


def kohya(model: Model | None = None) -> Naming:
    """With an SDXL model, the blocks have their original names and the text encoders are numbered."""

    def naming(part: str, path: str) -> list[str]:
        prefix = {"unet": "unet", "text_encoder": "te1" if model else "te", "text_encoder_2": "te2"}[part]
        if model and part == "unet":
            path = names.original_unet_name(path, model["unet"])
        key = f"lora_{prefix}_{path.replace('.', '_')}"
        return [f"{key}.lora_down.weight", f"{key}.lora_up.weight", f"{key}.alpha"]

    return naming


def peft(part: str, path: str) -> list[str]:
    return [f"{part}.{path}.lora_{side}.weight" for side in "AB"]


def old_layers(part: str, path: str) -> list[str]:
    layer = "lora" if part == "unet" else "lora_linear_layer"
    return [f"{part}.{path}.{layer}.{side}.weight" for side in ("down", "up")]


def old_processors(part: str, path: str) -> list[str]:
    changes = {r"(to_\w+)(\.0)?$": r"processor.\1_lora", r"(\w+)_proj$": r"to_\1_lora"}
    return [f"{part}.{names.renamed(path, changes)}.{side}.weight" for side in ("down", "up")]


def network_shapes(model: Model) -> dict[str, Shapes]:
    return {"unet": names.unet_shapes(model["unet"])} | {
        part: names.text_shapes(model[part]) for part in text_parts(model)
    }


@dataclass
class Lora:
    networks: dict[str, Shapes]
    naming: Naming
    layers: str = TRANSFORMERS
    rank: int = 4
    alpha: int = 4
    # The size of a layer's change at strength 1, beside that of its weights.
    gain: float = 0.4

    def targets(self) -> list[tuple[str, str, tuple[int, ...]]]:
        return [
            (part, name.removesuffix(".weight"), shape)
            for part, shapes in self.networks.items()
            for name, shape in shapes.items()
            if len(shape) > 1 and re.search(self.layers, name)
        ]

    def rows(self) -> list[Row]:
        rows = []
        for part, path, (outputs, *inputs) in self.targets():
            down, up, *alpha = self.naming(part, path)
            up_shape = (outputs, self.rank, *[1] * (len(inputs) - 1))
            rows += [
                random_row(down, (self.rank, *inputs), math.prod(inputs) ** -0.5),
                random_row(up, up_shape, self.gain * self.rank**0.5 / self.alpha),
                *(Row(name, (), 0, self.alpha) for name in alpha),
            ]
        return rows

    def check_loaded(self, networks: dict[str, Any], name: str, strength: float) -> None:
        """diffusers only warns of a key that it cannot place."""
        for part, network in networks.items():
            layers = [layer for layer in network.modules() if name in getattr(layer, "lora_B", ())]
            assert len(layers) == sum(target[0] == part for target in self.targets()), (name, part)
            for layer in layers:
                assert layer.lora_B[name].weight.any(), (name, part)
                assert math.isclose(layer.scaling[name], strength * self.alpha / self.rank), (name, part)


def apply_loras(pipeline: Any, folder: Path, strengths: dict[str, float], loras: dict[str, Lora]) -> None:
    for name in strengths:
        pipeline.load_lora_weights(folder, weight_name=f"{name}.safetensors", adapter_name=name)
    pipeline.set_adapters(list(strengths), list(strengths.values()))
    for name, strength in strengths.items():
        networks = {part: pipeline.components[part] for part in loras[name].networks if pipeline.components[part]}
        loras[name].check_loaded(networks, name, strength)
