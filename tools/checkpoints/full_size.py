"""Writes a full-size checkpoint and LoRA with random weights, and what diffusers computes from them in float32.

python -m tools.checkpoints.full_size sd15|sdxl CONFIGS DIR, where CONFIGS/sd15 and CONFIGS/sdxl hold the config files
of the published diffusers folders. SDXL takes 7 GB of disk, and 17 GB of memory with the mapped file.
"""

import argparse
import json
import tempfile
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from ..export import write_json
from ..fixtures.pictures import REQUEST
from . import layouts
from .draw import draw
from .loras import Lora, apply_loras, kohya, network_shapes
from .models import check_filled, read_checkpoint
from .published import write_checkpoint
from .toys import SD1, SDXL
from .weights import write_weights

FAMILIES = {"sd15": ("sd1", SD1), "sdxl": ("sdxl", SDXL)}
STRENGTH = 0.8
# A single step is at the schedule's clean end, where the UNet barely shows in the picture.
STEPS = (1, 2)
EMBEDDINGS = ["prompt_embeds", "negative_prompt_embeds", "pooled_prompt_embeds", "negative_pooled_prompt_embeds"]


def check_complete(pipeline: Any, count: int) -> None:
    networks = [part for part in pipeline.components.values() if isinstance(part, torch.nn.Module)]
    for network in networks:
        check_filled(network)
    assert sum(network.num_parameters() for network in networks) == count
    print(f"diffusers read all {count:,} values, and lacks none")


def encoded(pipeline: Any) -> dict[str, Tensor]:
    options = {"device": "cpu", "num_images_per_prompt": 1, "do_classifier_free_guidance": True}
    made = pipeline.encode_prompt(REQUEST["prompt"], negative_prompt=REQUEST["negativePrompt"], **options)
    return dict(zip(EMBEDDINGS, made, strict=False))


def write_run(stem: Path, pipeline: Any, request: dict[str, Any], config: Any, prompts: dict[str, Tensor]) -> None:
    """The picture, the request, and the tensors of the first step's pass for the prompt."""
    passes: list[dict[str, Tensor]] = []

    def record(_: Any, inputs: tuple[Tensor, ...], outputs: tuple[Tensor, ...]) -> None:
        negative, positive = outputs[0]
        share = float((positive - negative).std() / positive.std())
        print(f"{stem.name}: the prompt moves the UNet's output by {share:.1%}")
        # The first pass decides the picture. In the last, little noise is left for a prompt to act on.
        assert passes or share > 0.01
        passes.append({"unet_input": inputs[0][1:], "timestep": inputs[1], "unet_output": outputs[0][1:]})

    with pipeline.unet.register_forward_hook(record):
        draw(pipeline, request, config, prompts).save(f"{stem}.png")
    tensors = prompts | passes[0]
    for name, tensor in tensors.items():
        assert tensor.dtype == torch.float32 and tensor.isfinite().all(), name
        tensor.numpy().astype("<f4").tofile(f"{stem}.{name}.f32")
    shapes = {name: list(tensor.shape) for name, tensor in tensors.items()}
    write_json(Path(f"{stem}.json"), {"request": request, "shapes": shapes})


@torch.no_grad()
def write_family(name: str, configs: Path, folder: Path) -> None:
    family, toy = FAMILIES[name]
    model = toy | {
        part: json.loads((configs / name / part / "config.json").read_text()) for part in toy if part != "scheduler"
    }
    path, lora_name = folder / f"{name}.safetensors", f"{name}-rank32"
    count = write_checkpoint(path, family, model)
    lora = Lora(network_shapes(model), kohya(model if name == "sdxl" else None), rank=32, alpha=16, gain=0.2)
    file = {"parts": [["", lora_name]], "dtype": "F16"}
    write_weights(folder / f"lora/{lora_name}.safetensors", file, {lora_name: lora.rows()})

    with tempfile.TemporaryDirectory() as scratch:
        layouts.write_configs(Path(scratch), family, model)
        pipeline = read_checkpoint(path, Path(scratch), torch.float16)
    check_complete(pipeline, count)
    # To save memory, the text encoders are gone before the UNet is widened to float32.
    for part in layouts.text_parts(model):
        pipeline.components[part].float()
    plain = encoded(pipeline)
    apply_loras(pipeline, folder / "lora", {lora_name: STRENGTH}, {lora_name: lora})
    changed = encoded(pipeline)
    pipeline.register_modules(**dict.fromkeys(layouts.text_parts(model)))
    pipeline.to(torch.float32)

    (folder / "expected").mkdir(exist_ok=True)
    for label, tag, prompts in ((f"{name}-lora", f" <lora:{lora_name}:{STRENGTH}>", changed), (name, "", plain)):
        if not tag:
            pipeline.unet.unload_lora()
        for steps in STEPS:
            request = REQUEST | {"model": name, "scheduler": "euler", "width": 256, "height": 256, "steps": steps}
            request["prompt"] = f"{REQUEST['prompt']}{tag}"
            write_run(folder / f"expected/{label}-{steps}", pipeline, request, model["scheduler"], prompts)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("configs", type=Path)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    write_family(arguments.family, arguments.configs, arguments.folder)
