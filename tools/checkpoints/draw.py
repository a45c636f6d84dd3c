"""Runs one of Easel's requests through diffusers."""

import re
import sys
from typing import Any
from unittest.mock import patch

import diffusers
import torch
from diffusers.models.autoencoders.vae import DiagonalGaussianDistribution
from PIL import Image

from ..fixtures import schedulers
from ..fixtures.noise import Noise
from .models import FIXTURES

LORA_TAG = re.compile(r"<lora:([^:]+):([^>]+)>")
SOURCE, MASK = "reference/edits/source.png", "reference/edits/mask.png"
TASKS = {"txt2img": "", "img2img": "Img2Img", "inpaint": "Inpaint"}


def pipeline_for(base: Any, request: dict[str, Any], config: dict[str, Any]) -> Any:
    components = base.components | {"scheduler": schedulers.build(request["scheduler"], config)}
    xl = "text_encoder_2" in components
    name = f"StableDiffusion{'XL' * xl}{TASKS[request.get('pipeline', 'txt2img')]}Pipeline"
    pipeline = getattr(diffusers, name)(**components, **{} if xl else {"requires_safety_checker": False})
    pipeline.set_progress_bar_config(disable=True)
    return pipeline


@torch.no_grad()
def prompt_arguments(pipeline: Any, request: dict[str, Any]) -> dict[str, Any]:
    prompt, negative = LORA_TAG.sub("", request["prompt"]).strip(), request["negativePrompt"]
    if "clipSkip" not in request and "BREAK" not in prompt:
        return {"prompt": prompt, "negative_prompt": negative or None}
    # diffusers knows no chunks, and skips no layers for a negative prompt. So each text is encoded as a prompt.
    xl = "text_encoder_2" in pipeline.components
    usual = 2 if xl or pipeline.tokenizer.pad_token == "!" else 1
    skip = request.get("clipSkip", usual) - usual
    options = {"device": "cpu", "num_images_per_prompt": 1, "do_classifier_free_guidance": False}
    # diffusers looks for the last norm where transformers used to have it.
    vars(pipeline.text_encoder)["text_model"] = pipeline.text_encoder
    arguments = {}
    for side, text in (("", prompt), ("negative_", negative)):
        if text:
            chunks = [pipeline.encode_prompt(part, **options, clip_skip=skip or None) for part in text.split(" BREAK ")]
            arguments[f"{side}prompt_embeds"] = torch.cat([chunk[0] for chunk in chunks], 1)
            if xl:
                arguments[f"{side}pooled_prompt_embeds"] = chunks[0][2]
    if not negative:
        arguments |= {f"negative_{name}": torch.zeros_like(value) for name, value in arguments.items()}
    return arguments


def draw(base: Any, request: dict[str, Any], config: dict[str, Any], prompts: dict[str, Any] | None = None) -> Any:
    pipeline, task = pipeline_for(base, request, config), request.get("pipeline", "txt2img")
    source, mask = Image.open(FIXTURES / SOURCE), Image.open(FIXTURES / MASK)
    width, height = (request["width"], request["height"]) if task == "txt2img" else source.size
    options = {"num_inference_steps": request["steps"], "guidance_scale": request["cfg"]}
    if task != "img2img":
        options |= {"width": width, "height": height}
    if task != "txt2img":
        options |= {"image": source, "strength": request["strength"]}
    if task == "inpaint":
        options |= {"mask_image": mask}
    noise = Noise(request["seed"], (1, 4, height // 8, width // 8))
    with (
        noise.given_to(pipeline.scheduler),
        patch.object(sys.modules[type(pipeline).__module__], "randn_tensor", noise.draw),
        patch.object(DiagonalGaussianDistribution, "sample", lambda self, *_: self.mode()),
    ):
        made = pipeline(**prompts or prompt_arguments(pipeline, request), **options).images[0]
    return Image.composite(made, source, mask) if task == "inpaint" else made
