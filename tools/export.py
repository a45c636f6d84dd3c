"""Exports diffusers and transformers modules to ONNX, with the names and axes that the usual exporters give them."""

import json
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import onnx
import torch
from torch import Tensor, nn

IMAGE_AXES = {0: "batch", 1: "channels", 2: "height", 3: "width"}
TEXT_AXES = {0: "batch", 1: "sequence"}
AXES = {
    "input_ids": TEXT_AXES,
    "encoder_hidden_states": TEXT_AXES,
    "timestep": {0: "steps"},
    "timestep_cond": {0: "batch"},
    "sample": IMAGE_AXES,
    "latent_sample": IMAGE_AXES,
    "pixel_values": {0: "batch"},
    "picture": {2: "height", 3: "width"},
}


class Call(nn.Module):
    def __init__(self, module: nn.Module, call: Callable[..., Any]) -> None:
        super().__init__()
        self.model, self.call = module, call

    def forward(self, *inputs: Tensor) -> Any:
        return self.call(*inputs)


def trace(
    module: nn.Module, call: Callable[..., Any], inputs: dict[str, Tensor], outputs: list[str], fixed: bool = False
) -> onnx.ModelProto:
    """The graph of `call`, which uses the weights of `module`. Unless `fixed`, batch and sizes stay open."""
    axes = {name: AXES[name] for name, value in inputs.items() if value.ndim and not fixed}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(), torch.no_grad():
        warnings.simplefilter("ignore")
        path = f"{folder}/model.onnx"
        torch.onnx.export(
            Call(module, call).eval(),
            tuple(inputs.values()),
            path,
            input_names=list(inputs),
            output_names=outputs,
            dynamic_axes=axes,
            opset_version=17,
            dynamo=False,
        )
        return onnx.load(path)


def trace_text_encoder(encoder: Any, ids: torch.dtype = torch.int32, fixed: bool = False) -> onnx.ModelProto:
    inputs = {"input_ids": torch.ones(1, 77, dtype=ids)}
    return trace(encoder, lambda x: encoder(x)[:2], inputs, ["last_hidden_state", "pooler_output"], fixed)


def trace_unet(unet: Any, timestep: Tensor, width: int, side: int = 8, fixed: bool = False) -> onnx.ModelProto:
    batch = 1 if fixed else 2
    inputs = {
        "sample": torch.zeros(batch, unet.config.in_channels, side, side),
        "timestep": timestep,
        "encoder_hidden_states": torch.zeros(batch, 77, width),
    }
    if unet.config.time_cond_proj_dim:
        inputs["timestep_cond"] = torch.zeros(batch, unet.config.time_cond_proj_dim)

    def call(sample: Tensor, time: Tensor, text: Tensor, guidance: Tensor | None = None) -> Tensor:
        return unet(sample, time, text, timestep_cond=guidance, return_dict=False)[0]

    return trace(unet, call, inputs, ["out_sample"], fixed)


def trace_decoder(module: nn.Module, decode: Callable[[Tensor], Tensor]) -> onnx.ModelProto:
    return trace(module, decode, {"latent_sample": torch.zeros(1, 4, 8, 8)}, ["sample"])


def save(model: onnx.ModelProto, path: Path, external: str | None = None) -> None:
    """Writes a graph, with its weights in the file `external` beside it if that is given."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if external:
        (path.parent / external).unlink(missing_ok=True)
    onnx.save(model, path, save_as_external_data=bool(external), location=external)


def write_json(path: Path, value: object) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(value, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")
