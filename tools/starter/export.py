"""Writes the trained starter as a standard ONNX folder: python -m tools.starter.export --work DIR."""

import argparse
from pathlib import Path

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor

from ..clip_vocabulary import licence_notice, write_tokenizer
from ..export import save, trace, trace_decoder, trace_text_encoder, trace_unet, write_json
from . import denoiser, text
from .autoencoder import LATENT_NOISE, Autoencoder
from .train import captions_for, restore

FOLDER = Path(__file__).parents[2] / "pipelines/models/starter"

CARD = {
    "demo": True,
    "about": "The starter is a small demo that only paints landscapes. It knows mountains, sea, desert, forest and"
    " snow; sunny day, sunset and night; sun, moon and clouds.",
    "prompts": [
        "mountains at sunset",
        "sea at night, moon",
        "forest on a sunny day, clouds",
        "desert at sunset, sun",
        "snow at night, moon and clouds",
    ],
    "defaults": {"scheduler": "euler-a", "steps": 40, "cfg": 2.5},
}


def stored_as_half(model: onnx.ModelProto) -> onnx.ModelProto:
    """Halves the file. The runtime folds the casts when it loads, so every platform still computes in float32."""
    casts = []
    for weight in model.graph.initializer:
        if weight.data_type == onnx.TensorProto.FLOAT and np.prod(weight.dims) > 1024:
            name = weight.name
            weight.CopyFrom(numpy_helper.from_array(numpy_helper.to_array(weight).astype(np.float16), f"{name}.half"))
            casts.append(helper.make_node("Cast", [weight.name], [name], to=onnx.TensorProto.FLOAT))
    nodes = [*casts, *model.graph.node]
    del model.graph.node[:]
    model.graph.node.extend(nodes)
    return model


def export(work: Path, folder: Path) -> None:
    captions = captions_for(work)
    vae = restore(Autoencoder(), work / "autoencoder.pt")
    unet = restore(denoiser.build(), work / "unet.pt")

    def encode(picture: Tensor) -> Tensor:
        mean = vae.encoder(picture)
        return torch.cat([mean, torch.full_like(mean, 2 * np.log(LATENT_NOISE / 2))], 1)

    text_encoder = text.with_last_layer_split(text.with_full_vocabulary(text.train(captions, work), captions))
    graphs = {
        "text_encoder": trace_text_encoder(text_encoder),
        "unet": trace_unet(unet, torch.ones(2), text.WIDTH),
        "vae_encoder": trace(vae.encoder, encode, {"sample": torch.zeros(1, 3, 64, 64)}, ["latent_parameters"]),
        "vae_decoder": trace_decoder(vae.decoder, vae.decoder),
    }
    for part, graph in graphs.items():
        save(stored_as_half(graph), folder / part / "model.onnx")
    write_tokenizer(folder / "tokenizer")
    (folder / "tokenizer/LICENSE").write_text(licence_notice())
    index = {part: ["diffusers", "OnnxRuntimeModel"] for part in graphs}
    index |= {"scheduler": ["diffusers", "EulerDiscreteScheduler"], "tokenizer": ["transformers", "CLIPTokenizer"]}
    files = {
        "model_index.json": {"_class_name": "OnnxStableDiffusionPipeline", **index},
        "scheduler/scheduler_config.json": {"_class_name": "EulerDiscreteScheduler", **denoiser.SCHEDULE},
        "unet/config.json": {key: value for key, value in unet.config.items() if value and not key.startswith("_")},
        "vae_encoder/config.json": {"scaling_factor": 1.0},
        "vae_decoder/config.json": {"scaling_factor": 1.0},
        "easel.json": CARD,
    }
    for name, value in files.items():
        write_json(folder / name, value)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--work", type=Path, required=True, help="the folder that training used")
    parser.add_argument("--to", type=Path, default=FOLDER)
    arguments = parser.parse_args()
    export(arguments.work, arguments.to)
