"""What a single-file checkpoint and a diffusers folder consist of."""

import json
from pathlib import Path
from typing import Any

from ..clip_vocabulary import write_tokenizer
from ..export import write_json
from . import names
from .toys import Model
from .weights import Manifests, Row, layer_rows

File = dict[str, Any]
# Where each family keeps its text encoders.
TEXT_PREFIXES = {
    "sd1": ["cond_stage_model.transformer."],
    "sd2": ["cond_stage_model.model."],
    "sd-turbo": ["conditioner.embedders.0.model."],
    "sdxl": ["conditioner.embedders.0.transformer.", "conditioner.embedders.1.model."],
}
# Left by training, and of no use in drawing.
LEFTOVERS = [
    Row("betas", (1000,), 2**-13, 2**-8),
    Row("alphas_cumprod", (1000,), 2**-6, 0.5),
    Row("model_ema.decay", (), 0, 1),
    Row("model_ema.diffusion_modelinput_blocks00weight", (64, 4, 3, 3), 2**-6),
]


def text_parts(model: Model) -> list[str]:
    return [part for part in model if part.startswith("text_encoder")]


def checkpoint_parts(family: str, model: Model, manifests: Manifests) -> list[list[str]]:
    """The prefixes and manifests of a single file. The manifests are added to `manifests`."""
    unet = f"{family}-unet-{model['unet']['in_channels']}"
    shapes = {
        ("model.diffusion_model.", unet): names.original_unet(model["unet"]),
        ("first_stage_model.", "vae"): names.original_vae(model["vae"]),
    }
    for prefix, part in zip(TEXT_PREFIXES[family], text_parts(model), strict=True):
        config = model[part]
        if family in ("sd2", "sd-turbo"):
            # SD 2 reads the last layer but one, and diffusers' config leaves the last out.
            config = config | {"num_hidden_layers": config["num_hidden_layers"] + 1}
        kind = names.open_clip if prefix.endswith(".model.") else names.original_clip
        shapes[prefix, f"{family}-{part}"] = kind(config)
    manifests |= {manifest: layer_rows(part) for (_, manifest), part in shapes.items()} | {"leftovers": LEFTOVERS}
    return [["", "leftovers"], *map(list, shapes)]


def config_files(model: Model) -> dict[str, Any]:
    xl = "text_encoder_2" in model
    index: dict[str, Any] = {"_class_name": "StableDiffusionXLPipeline" if xl else "StableDiffusionPipeline"}
    files = {"model_index.json": index}
    for part, config in model.items():
        files[f"{part}/{'scheduler_' * (part == 'scheduler')}config.json"] = config
        if "architectures" in config:
            index[part] = ["transformers", *config["architectures"]]
            index[part.replace("text_encoder", "tokenizer")] = ["transformers", "CLIPTokenizer"]
        else:
            index[part] = ["diffusers", config["_class_name"]]
    if xl:
        index["force_zeros_for_empty_prompt"] = True
    else:
        index |= {"safety_checker": [None, None], "feature_extractor": [None, None], "requires_safety_checker": False}
    return files


def tokenizer_config(padding: str) -> dict[str, Any]:
    return {"tokenizer_class": "CLIPTokenizer", "model_max_length": 77, "pad_token": padding}


def write_configs(folder: Path, family: str, model: Model) -> None:
    """What diffusers needs beside a single file."""
    for path, config in config_files(model).items():
        write_json(folder / path, config)
    for prefix, tokenizer in zip(TEXT_PREFIXES[family], ("tokenizer", "tokenizer_2"), strict=False):
        write_tokenizer(folder / tokenizer)
        if prefix.endswith(".model."):
            write_json(folder / tokenizer / "tokenizer_config.json", tokenizer_config("!"))


def folder_settings(model: Model) -> dict[str, File]:
    """A folder's files apart from its weights."""
    configs, files = config_files(model), {}
    for part, padding in zip(text_parts(model), ("<|endoftext|>", "!"), strict=False):
        tokenizer = part.replace("text_encoder", "tokenizer")
        files[tokenizer] = {"copy": "reference/parts/tokenizer"}
        configs[f"{tokenizer}/tokenizer_config.json"] = tokenizer_config(padding)
        configs[f"{tokenizer}/special_tokens_map.json"] = {"pad_token": padding}
    return files | {path: {"text": json.dumps(config)} for path, config in configs.items()}


def folder_weights(name: str, model: Model, manifests: Manifests, variant: str, old: bool) -> dict[str, File]:
    vae = names.vae_shapes(model["vae"])
    if old:
        vae = {names.renamed(key, names.OLD_VAE_ATTENTION): shape for key, shape in vae.items()}
    text = names.original_clip if old else names.text_shapes
    shapes = {"unet": names.unet_shapes(model["unet"]), "vae": vae}
    files = {}
    for part, tensors in (shapes | {part: text(model[part]) for part in text_parts(model)}).items():
        manifests[f"{name}-{part}"] = layer_rows(tensors)
        files[f"{part}/{'diffusion_pytorch_' * (part in shapes)}model{variant}.safetensors"] = {
            "parts": [["", f"{name}-{part}"]],
            "dtype": "F16" if variant else "F32",
            "metadata": {"format": "pt"},
        }
    return files
