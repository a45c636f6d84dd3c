"""The LoRAs, embeddings and separate VAEs, by their paths in a models folder."""

import json
from pathlib import Path
from typing import Any

import torch
from diffusers import AutoencoderKL
from safetensors.torch import load_file

from ..export import write_json
from ..fixtures import networks
from . import names
from .layouts import File
from .loras import ATTENTION, BLOCKS, Lora, kohya, network_shapes, old_layers, old_processors, peft
from .models import check_filled
from .toys import DEEP_TEXT, SD1, SDXL, SDXL_ONNX
from .weights import Manifests, Shapes, layer_rows, random_row

SD1_SHAPES = network_shapes(SD1)
ONNX_SHAPES = {
    "unet": names.shapes_of(networks.unet()),
    "text_encoder": names.text_shapes(DEEP_TEXT | {"num_hidden_layers": 1, "intermediate_size": networks.WIDTH}),
}
LORAS = {
    "kohya": Lora(SD1_SHAPES, kohya(), alpha=2),
    "locon": Lora({"unet": SD1_SHAPES["unet"]}, kohya(), "resnets|samplers", alpha=1),
    "peft": Lora(SD1_SHAPES, peft),
    "peft-alpha": Lora(SD1_SHAPES, peft, ATTENTION, alpha=8),
    "old-layers": Lora(SD1_SHAPES, old_layers),
    "old-processors": Lora(SD1_SHAPES, old_processors, ATTENTION),
    "kohya-xl": Lora(network_shapes(SDXL), kohya(SDXL), BLOCKS, alpha=2),
    "kohya-onnx": Lora(ONNX_SHAPES, kohya(), BLOCKS, alpha=2),
    "kohya-onnx-xl": Lora(network_shapes(SDXL_ONNX), kohya(SDXL_ONNX), BLOCKS, alpha=2),
}
PEFT_SETTINGS = {
    f"{part}.{key}": value
    for part, layers in (
        ("unet", ["to_q", "to_k", "to_v", "to_out.0"]),
        ("text_encoder", ["q_proj", "k_proj", "v_proj", "out_proj"]),
    )
    for key, value in {"r": 4, "lora_alpha": 8, "target_modules": layers}.items()
}
EMBEDDINGS: dict[str, Shapes] = {
    "zorblearned": {"<zorb>": (64,)},
    "zorbparams": {"emb_params": (3, 64)},
    "zorbxl": {"clip_g": (2, 128), "clip_l": (2, 64)},
    "zorbonnx": {"emb_params": (3, 16)},
    "zorbonnxxl": {"clip_g": (2, 16), "clip_l": (2, 8)},
}
PICKLES = ["zorbbin.bin", "zorbpt.pt"]
VAES = {"original-names": names.original_vae(SD1["vae"]), "diffusers-names": names.vae_shapes(SD1["vae"])}


def write_pickles(folder: Path) -> None:
    folder.mkdir(parents=True)
    torch.manual_seed(10)
    torch.save({"<zorb>": torch.randn(2, 64)}, folder / "zorbbin.bin")
    trained = {
        "string_to_token": {"*": 265},
        "string_to_param": {"*": torch.nn.Parameter(torch.randn(4, 64))},
        "name": "another-name",
        "step": 1500,
        "sd_checkpoint": "0123abcd",
        "sd_checkpoint_name": None,
    }
    torch.save(trained, folder / "zorbpt.pt")


def addon_files(manifests: Manifests) -> dict[str, File]:
    rows = {f"lora/{name}": lora.rows() for name, lora in LORAS.items()}
    rows |= {f"vae/{name}": layer_rows(shapes) for name, shapes in VAES.items()}
    for name, shapes in EMBEDDINGS.items():
        rows[f"embeddings/{name}"] = [random_row(key, shape, 1) for key, shape in shapes.items()]
    manifests |= rows
    files: dict[str, File] = {
        f"{name}.safetensors": {"parts": [["", name]], "dtype": "F16" if "kohya" in name else "F32"} for name in rows
    }
    files["lora/peft-alpha.safetensors"]["metadata"] = {
        "format": "pt",
        "lora_adapter_metadata": json.dumps(PEFT_SETTINGS),
    }
    return files | {f"embeddings/{name}": {"copy": f"checkpoints/embeddings/{name}"} for name in PICKLES}


def read_vae(path: Path) -> Any:
    configs = path.with_suffix("")
    write_json(configs / "config.json", SD1["vae"])
    vae = AutoencoderKL.from_single_file(str(path), config=str(configs), local_files_only=True)
    check_filled(vae)
    return vae


def add_embedding(pipeline: Any, path: Path) -> None:
    if "xl" not in path.stem:
        pipeline.load_textual_inversion(str(path), token=path.stem)
        return
    vectors = load_file(path)
    for key, number in (("clip_l", ""), ("clip_g", "_2")):
        pair = {part: pipeline.components[part + number] for part in ("text_encoder", "tokenizer")}
        pipeline.load_textual_inversion(vectors[key], token=path.stem, **pair)
