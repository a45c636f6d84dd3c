"""The tensors of each network, under the names that diffusers and the original code give them."""

import re
from typing import Any

import torch
from diffusers import AutoencoderKL, UNet2DConditionModel
from transformers import CLIPTextConfig, CLIPTextModel, CLIPTextModelWithProjection

from .weights import Shapes

Config = dict[str, Any]
UNET_LAYERS = {
    "^conv_in": "input_blocks.0.0",
    "^conv_norm_out": "out.0",
    "^conv_out": "out.2",
    "^time_embedding.linear_1": "time_embed.0",
    "^time_embedding.linear_2": "time_embed.2",
    "^add_embedding.linear_1": "label_emb.0.0",
    "^add_embedding.linear_2": "label_emb.0.2",
    "^mid_block.resnets.0": "middle_block.0",
    "^mid_block.attentions.0": "middle_block.1",
    "^mid_block.resnets.1": "middle_block.2",
}
RESNET_LAYERS = {
    "norm1": "in_layers.0",
    "conv1": "in_layers.2",
    "time_emb_proj": "emb_layers.1",
    "norm2": "out_layers.0",
    "conv2": "out_layers.3",
    "conv_shortcut": "skip_connection",
}
VAE_LAYERS = {
    "conv_norm_out": "norm_out",
    "conv_shortcut": "nin_shortcut",
    "mid_block.resnets.0": "mid.block_1",
    "mid_block.resnets.1": "mid.block_2",
    "mid_block.attentions.0": "mid.attn_1",
    "group_norm": "norm",
    "to_out.0": "proj_out",
    "to_([qkv])": r"\1",
    "down_blocks": "down",
    "resnets": "block",
    "samplers.0": "sample",
}
OLD_VAE_ATTENTION = {"to_q": "query", "to_k": "key", "to_v": "value", "to_out.0": "proj_attn"}
OPEN_CLIP_LAYERS = {
    "^text_model.": "",
    "embeddings.position_embedding.weight": "positional_embedding",
    "embeddings.token_embedding": "token_embedding",
    "encoder.layers": "transformer.resblocks",
    "final_layer_norm": "ln_final",
    "layer_norm": "ln_",
    "self_attn": "attn",
    r"q_proj\.": "in_proj_",
    "fc1": "c_fc",
    "fc2": "c_proj",
}


def renamed(name: str, changes: dict[str, str]) -> str:
    for pattern, replacement in changes.items():
        name = re.sub(pattern, replacement, name)
    return name


def shapes_of(module: Any) -> Shapes:
    return {name: tuple(weight.shape) for name, weight in module.named_parameters()}


def unet_shapes(config: Config) -> Shapes:
    with torch.device("meta"):
        return shapes_of(UNet2DConditionModel.from_config(config))


def vae_shapes(config: Config) -> Shapes:
    with torch.device("meta"):
        return shapes_of(AutoencoderKL.from_config(config))


def text_shapes(config: Config) -> Shapes:
    """As published files have them: transformers has since dropped `text_model.` from one of the two classes."""
    kind = CLIPTextModelWithProjection if config["architectures"] != ["CLIPTextModel"] else CLIPTextModel
    with torch.device("meta"):
        shapes = shapes_of(kind(CLIPTextConfig(**config)))
    return {name if name.startswith("text_") else f"text_model.{name}": shape for name, shape in shapes.items()}


def original_unet_name(name: str, config: Config) -> str:
    if ".resnets." in name:
        name = renamed(name, RESNET_LAYERS)
    block = re.fullmatch(r"(down|up)_blocks\.(\d+)\.(\w+)\.(\d+)\.(.*)", name)
    if not block:
        return renamed(name, UNET_LAYERS)
    side, level, kind, layer, rest = block.groups()
    layers = config["layers_per_block"]
    index = int(level) * (layers + 1) + (layers if kind.endswith("samplers") else int(layer))
    place = int(kind == "attentions")
    if kind == "upsamplers":
        place = 2 if "Attn" in config["up_block_types"][int(level)] else 1
    if kind == "downsamplers":
        rest = rest.replace("conv", "op")
    return f"input_blocks.{index + 1}.{place}.{rest}" if side == "down" else f"output_blocks.{index}.{place}.{rest}"


def original_unet(config: Config) -> Shapes:
    return {original_unet_name(name, config): shape for name, shape in unet_shapes(config).items()}


def original_vae(config: Config) -> Shapes:
    """The decoder's levels count from the other end, and attention is 1 x 1 convolutions."""
    changes = VAE_LAYERS | {f"up_blocks.{level}": f"up.{3 - level}" for level in range(4)}
    return {
        renamed(name, changes): (*shape, 1, 1) if len(shape) == 2 else shape
        for name, shape in vae_shapes(config).items()
    }


def original_clip(config: Config) -> Shapes:
    return {"text_model.embeddings.position_ids": (1, 77)} | text_shapes(config)


def open_clip(config: Config) -> Shapes:
    shapes = {
        renamed(name, OPEN_CLIP_LAYERS): (3 * shape[0], *shape[1:]) if "q_proj" in name else shape
        for name, shape in text_shapes(config).items()
        if not re.search("[kv]_proj|text_projection", name)
    }
    return shapes | {"text_projection": (config["hidden_size"], config["projection_dim"]), "logit_scale": ()}
