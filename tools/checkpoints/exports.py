"""Toy ONNX graphs as optimum writes them, with their names kept. Those are most of a file, so it is compressed."""

import gzip
from pathlib import Path
from typing import Any

import onnx
import torch
from diffusers import AutoencoderKL, UNet2DConditionModel
from torch import Tensor
from transformers import CLIPTextConfig, CLIPTextModel, CLIPTextModelWithProjection

from ..export import IMAGE_AXES, TEXT_AXES
from ..fixtures.networks import randomised
from .toys import DEEP_TEXT, SDXL_ONNX

BATCH = {0: "batch"}
AXES = {"input_ids": TEXT_AXES, "encoder_hidden_states": TEXT_AXES, "text_embeds": BATCH, "time_ids": BATCH}


def deep_text_encoder() -> Any:
    return randomised(CLIPTextModel(CLIPTextConfig(**DEEP_TEXT)), 5)


def sdxl_networks() -> dict[str, Any]:
    unet = randomised(UNet2DConditionModel.from_config(SDXL_ONNX["unet"]), 6)
    for name, weight in unet.named_parameters():
        if "attn2.to_q" in name or "attn2.to_out" in name:
            weight.data *= 2
    return {
        "unet": unet,
        "vae": randomised(AutoencoderKL.from_config(SDXL_ONNX["vae"]), 7),
        "text_encoder": randomised(CLIPTextModel(CLIPTextConfig(**SDXL_ONNX["text_encoder"])), 8),
        "text_encoder_2": randomised(CLIPTextModelWithProjection(CLIPTextConfig(**SDXL_ONNX["text_encoder_2"])), 9),
    }


def export(path: Path, module: Any, forward: Any, inputs: dict[str, Tensor], outputs: list[str]) -> None:
    """Traces the module itself, since a wrapper's name would come before every node's and weight's."""
    axes = {name: AXES.get(name, IMAGE_AXES) for name, value in inputs.items() if value.ndim}
    module.forward = forward
    with torch.no_grad():
        torch.onnx.export(
            module,
            tuple(inputs.values()),
            path,
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes=axes,
            opset_version=17,
            dynamo=False,
        )
    del module.forward
    onnx.checker.check_model(path)
    path.with_suffix(".onnx.gz").write_bytes(gzip.compress(path.read_bytes(), mtime=0))
    path.unlink()


def export_text(path: Path, encoder: Any, hidden_states: bool) -> None:
    projects = hasattr(encoder, "text_projection")
    outputs = ["text_embeds", "last_hidden_state"] if projects else ["last_hidden_state", "pooler_output"]
    if hidden_states:
        outputs += [f"hidden_states.{i}" for i in range(encoder.config.num_hidden_layers + 1)]
    # Published exports are of the class that held its layers under `text_model`.
    root = encoder if projects else torch.nn.ModuleDict({"text_model": encoder}).eval()
    run = encoder.forward if projects else encoder

    def forward(ids: Tensor) -> tuple[Tensor, ...]:
        made = run(ids, output_hidden_states=hidden_states)
        return (*made[:2], *(made.hidden_states or ()))

    export(path, root, forward, {"input_ids": torch.ones(1, 77, dtype=torch.long if projects else torch.int)}, outputs)


def write_exports(folder: Path) -> None:
    folder.mkdir(parents=True)
    networks = sdxl_networks()
    export_text(folder / "deep-text_encoder.onnx", deep_text_encoder(), hidden_states=False)
    for part in ("text_encoder", "text_encoder_2"):
        export_text(folder / f"sdxl-{part}.onnx", networks[part], hidden_states=True)

    unet, vae = networks["unet"], networks["vae"]
    run = unet.forward

    def denoise(sample: Tensor, time: Tensor, text: Tensor, pooled: Tensor, sizes: Tensor) -> Tensor:
        return run(sample, time, text, added_cond_kwargs={"text_embeds": pooled, "time_ids": sizes}).sample

    inputs = {
        "sample": torch.zeros(2, 4, 8, 8),
        "timestep": torch.tensor(1.0),
        "encoder_hidden_states": torch.zeros(2, 77, unet.config.cross_attention_dim),
        "text_embeds": torch.zeros(2, SDXL_ONNX["text_encoder_2"]["projection_dim"]),
        "time_ids": torch.zeros(2, 6),
    }
    export(folder / "sdxl-unet.onnx", unet, denoise, inputs, ["out_sample"])
    latent, picture = {"latent_sample": torch.zeros(1, 4, 8, 8)}, {"sample": torch.zeros(1, 3, 64, 64)}
    export(folder / "sdxl-vae_decoder.onnx", vae, lambda x: vae.decode(x).sample, latent, ["sample"])
    export(
        folder / "sdxl-vae_encoder.onnx",
        vae,
        lambda x: vae.encode(x).latent_dist.parameters,
        picture,
        ["latent_parameters"],
    )
