"""Every toy model's files, by their paths in a models folder, and diffusers' reading of them."""

from pathlib import Path
from typing import Any

import torch
from diffusers import StableDiffusionPipeline, StableDiffusionXLPipeline
from transformers import CLIPTokenizer

from ..fixtures import pictures
from ..fixtures.schedulers import CONFIGS, SD15
from . import exports, layouts
from .layouts import File
from .toys import SD1, SD1_FOLDER, SD2, SDXL, SDXL_FOLDER, SDXL_ONNX, TRAILING, Model, with_unet
from .weights import Manifests

FIXTURES = Path(__file__).parents[2] / "tests/fixtures"
VELOCITY_YAML = 'model:\n  target: ldm.models.diffusion.ddpm.LatentDiffusion\n  params:\n    parameterization: "v"\n'
# The family, the configs, and what is unusual about the file.
CHECKPOINTS: dict[str, tuple[str, Model, File]] = {
    "sd1": ("sd1", SD1, {}),
    "sd1-fp32": ("sd1", SD1, {"dtype": "F32"}),
    "sd1-bf16": ("sd1", SD1, {"dtype": "BF16"}),
    "sd1-nine": ("sd1", with_unet(SD1, in_channels=9), {}),
    "sd2": ("sd2", SD2, {}),
    "sd2-sidecar": ("sd2", SD2 | {"scheduler": SD2["scheduler"] | CONFIGS["sd2-v"]}, {}),
    "sd2-nine": ("sd2", with_unet(SD2, in_channels=9), {}),
    "sd2-distilled": ("sd-turbo", SD2 | {"scheduler": TRAILING}, {}),
    "xl": ("sdxl", SDXL, {"metadata": {"modelspec.architecture": "stable-diffusion-xl-v1-base"}}),
    "xl-nine": ("sdxl", with_unet(SDXL, in_channels=9), {}),
    "xl-distilled": (
        "sdxl",
        SDXL | {"scheduler": TRAILING},
        {"metadata": {"modelspec.architecture": "stable-diffusion-xl-turbo-v1"}},
    ),
}
# The configs, the variant in the files' names, and whether the tensors have their old names.
FOLDERS: dict[str, tuple[Model, str, bool]] = {
    "folder-sd1": (SD1_FOLDER, "", True),
    "folder-xl": (SDXL_FOLDER, ".fp16", False),
    "folder-guided": (with_unet(SD1_FOLDER, time_cond_proj_dim=256), "", False),
    "folder-no-middle": (with_unet(SD1_FOLDER, mid_block_type=None), "", False),
}
SDXL_EXPORTS = {
    "onnx-xl": SDXL_ONNX,
    "onnx-xl-distilled": with_unet(SDXL_ONNX, sample_size=64) | {"scheduler": TRAILING},
}
# Families of tools/fixtures/pictures.py.
SD1_EXPORTS = {"onnx": "diffusers-2022", "onnx-fp16": "diffusers-fp16", "onnx-deep": "diffusers-2022"}


def model_files(manifests: Manifests) -> dict[str, dict[str, File]]:
    models: dict[str, dict[str, File]] = {}
    for name, (family, model, unusual) in CHECKPOINTS.items():
        parts = layouts.checkpoint_parts(family, model, manifests)
        models[name] = {f"{name}.safetensors": {"parts": parts, "dtype": "F16"} | unusual}
    models["sd2-sidecar"]["sd2-sidecar.yaml"] = {"text": VELOCITY_YAML}

    folders = {
        name: layouts.folder_settings(model) | layouts.folder_weights(name, model, manifests, variant, old)
        for name, (model, variant, old) in FOLDERS.items()
    }
    for name, model in SDXL_EXPORTS.items():
        files = folders[name] = layouts.folder_settings(model)
        files["vae_encoder/config.json"] = files["vae_decoder/config.json"] = files.pop("vae/config.json")
        for part in ("text_encoder", "text_encoder_2", "unet", "vae_encoder", "vae_decoder"):
            files[f"{part}/model.onnx"] = {"gunzip": f"checkpoints/onnx/sdxl-{part}.onnx.gz"}
    for name, files in folders.items():
        models[name] = {f"{name}/{path}": file for path, file in files.items()}

    models |= {name: {name: {"family": family}} for name, family in SD1_EXPORTS.items()}
    models["onnx-deep"]["onnx-deep/text_encoder/model.onnx"] = {"gunzip": "checkpoints/onnx/deep-text_encoder.onnx.gz"}
    return models


def check_filled(network: Any) -> None:
    """A weight that the loader did not find is empty, constant, or finer than any in our files."""
    for name, weight in network.named_parameters():
        assert not weight.is_meta and weight.min() < weight.max(), name
        assert torch.equal(weight.bfloat16().to(weight.dtype), weight), name


def read_checkpoint(path: Path, configs: Path, dtype: torch.dtype = torch.float32) -> Any:
    kind = StableDiffusionXLPipeline if (configs / "text_encoder_2").exists() else StableDiffusionPipeline
    return kind.from_single_file(str(path), config=str(configs), local_files_only=True, torch_dtype=dtype)


def read_weights(name: str, folder: Path) -> Any:
    if name in CHECKPOINTS:
        family, model, _ = CHECKPOINTS[name]
        layouts.write_configs(folder / "configs" / name, family, model)
        return read_checkpoint(folder / f"{name}.safetensors", folder / "configs" / name)
    model, variant, _ = FOLDERS[name]
    kind = StableDiffusionXLPipeline if "text_encoder_2" in model else StableDiffusionPipeline
    return kind.from_pretrained(folder / name, variant=variant[1:] or None, torch_dtype=torch.float32)


def read_model(name: str, folder: Path) -> tuple[Any, dict[str, Any]]:
    """The pipeline, and the scheduler config as written: a scheduler's own has its class's defaults too."""
    if name in SD1_EXPORTS:
        case = pictures.Case(name, {"scheduler": "ddim"}, {})
        unet = "unet-fp16" if name == "onnx-fp16" else "unet-int64"
        pipeline = pictures.reference_pipeline(case, {"unet": unet}, FIXTURES / "reference/parts")
        if name == "onnx-deep":
            pipeline.text_encoder = exports.deep_text_encoder()
        return pipeline, SD15
    if name in SDXL_EXPORTS:
        tokenizers = {
            part: CLIPTokenizer.from_pretrained(folder / name / part) for part in ("tokenizer", "tokenizer_2")
        }
        pipeline = StableDiffusionXLPipeline(**exports.sdxl_networks(), **tokenizers, scheduler=None)
        return pipeline, SDXL_EXPORTS[name]["scheduler"]
    pipeline = read_weights(name, folder)
    for network in pipeline.components.values():
        if isinstance(network, torch.nn.Module):
            check_filled(network)
    return pipeline, (CHECKPOINTS[name][1] if name in CHECKPOINTS else FOLDERS[name][0])["scheduler"]
