"""Times one other engine, for the benchmark: python -m tools.bench.peers ENGINE MODEL STEPS [SIDE]."""

import io
import os
import sys
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .report import peak_bytes, report_figures, report_loaded

PROMPT = "a lighthouse on a cliff at sunset, oil painting"
SIDE = 512
# As in Easel's start, which ends with a picture of this size.
SMALLEST_SIDE = 64
# From side, steps, guidance and a function to call after each step, to a Pillow picture.
Draw = Callable[[int, int, float, Callable[..., Any]], Any]


def text_and_schedule(model: Path) -> dict[str, Any]:
    from diffusers import EulerDiscreteScheduler
    from transformers import CLIPTokenizer

    return {
        "tokenizer": CLIPTokenizer.from_pretrained(model / "tokenizer", model_max_length=77),
        "scheduler": EulerDiscreteScheduler.from_pretrained(model / "scheduler"),
        "safety_checker": None,
        "feature_extractor": None,
        "requires_safety_checker": False,
    }


def onnx_pipeline(model: Path, load: Callable[[Path], Any]) -> Draw:
    from diffusers import OnnxRuntimeModel, OnnxStableDiffusionPipeline

    names = ("text_encoder", "unet", "vae_decoder")
    parts = {name: OnnxRuntimeModel(load(model / name / "model.onnx")) for name in names}
    pipe = OnnxStableDiffusionPipeline(vae_encoder=None, **parts, **text_and_schedule(model))
    pipe.set_progress_bar_config(disable=True)
    # The pipeline multiplies an array by this tensor, which PyTorch no longer allows.
    euler = type(pipe.scheduler)
    original = euler.init_noise_sigma.fget
    euler.init_noise_sigma = property(lambda scheduler: float(original(scheduler)))
    return lambda side, steps, cfg, tick: pipe(PROMPT, side, side, steps, cfg, callback=tick).images[0]


def baseline(model: Path) -> Draw:
    from diffusers import OnnxRuntimeModel

    return onnx_pipeline(model, lambda path: OnnxRuntimeModel.load_model(str(path)))


class OpenVino:
    """An ONNX file on OpenVINO, with fixed shapes and the precision that it chooses. It looks like a session."""

    def __init__(self, path: Path, side: int = SIDE) -> None:
        self.path, self.side = path, side
        self.compile(batch=2)

    def compile(self, batch: int) -> None:
        """`batch` is the UNet's: two for a guided step."""
        import openvino

        self.batch = batch
        # The last one's memory goes first.
        self.compiled: Any = None
        graph = openvino.Core().read_model(self.path)
        latent = [4, self.side // 8, self.side // 8]
        shapes = {"sample": [batch, *latent], "timestep": [1], "encoder_hidden_states": [batch, 77]}
        shapes |= {"input_ids": [1, 77], "latent_sample": [1, *latent]}
        for port in graph.inputs:
            if port.any_name == "encoder_hidden_states":
                shapes[port.any_name].append(port.partial_shape[2].get_length())
        graph.reshape({port.any_name: shapes[port.any_name] for port in graph.inputs})
        self.compiled = openvino.compile_model(graph, "CPU", {"PERFORMANCE_HINT": "LATENCY"})

    def get_inputs(self) -> list[Any]:
        return []

    def run(self, _: None, feeds: dict[str, np.ndarray]) -> list[np.ndarray]:
        if "sample" in feeds and len(feeds["sample"]) != self.batch:
            self.compile(len(feeds["sample"]))
        return list(self.compiled(feeds).values())


def pytorch(model: Path, precision: str) -> Draw:
    import torch
    from diffusers import AutoencoderKL, StableDiffusionPipeline, UNet2DConditionModel
    from transformers import CLIPTextModel

    kinds = {"text_encoder": CLIPTextModel, "unet": UNet2DConditionModel, "vae": AutoencoderKL}
    parts = {name: kind.from_pretrained(model.parent / ".peers" / name) for name, kind in kinds.items()}
    pipe = StableDiffusionPipeline(**parts, **text_and_schedule(model)).to(getattr(torch, precision))
    for network in (pipe.unet, pipe.vae):
        network.to(memory_format=torch.channels_last)
    pipe.set_progress_bar_config(disable=True)
    return lambda side, steps, cfg, tick: pipe(
        PROMPT, side, side, steps, guidance_scale=cfg, callback_on_step_end=lambda *_: tick() or {}
    ).images[0]


def stable_diffusion_cpp(model: Path) -> Draw:
    from stable_diffusion_cpp import StableDiffusion

    # The quickest of four sets of options that were tried. Its flash attention was slower on a CPU.
    options = {"wtype": "bf16", "diffusion_conv_direct": True, "vae_conv_direct": True}
    threads = len(os.sched_getaffinity(0))
    engine = StableDiffusion(str(model.parent / ".peers"), n_threads=threads, verbose=False, **options)

    def draw(side: int, steps: int, cfg: float, tick: Callable[..., Any]) -> Any:
        def on_progress(step: int, total: int, _: float) -> None:
            # It also reports step 0, and other work than sampling.
            if step > 0 and total == steps:
                tick()

        sampling = {"cfg_scale": cfg, "sample_method": "euler", "sample_steps": steps}
        return engine.generate_image(PROMPT, width=side, height=side, progress_callback=on_progress, **sampling)[0]

    return draw


ENGINES: dict[str, Callable[[Path, int], Draw]] = {
    "baseline": lambda model, _: baseline(model),
    "pytorch-fp32": lambda model, _: pytorch(model, "float32"),
    "pytorch-bf16": lambda model, _: pytorch(model, "bfloat16"),
    "openvino": lambda model, side: onnx_pipeline(model, lambda path: OpenVino(path, side)),
    "sd.cpp": lambda model, _: stable_diffusion_cpp(model),
}


def timed(draw: Draw, steps: int, cfg: float, side: int = SIDE) -> tuple[float, list[float]]:
    times = [time.perf_counter()]
    draw(side, steps, cfg, lambda *_: times.append(time.perf_counter())).save(io.BytesIO(), "PNG")
    return time.perf_counter() - times[0], [after - before for before, after in pairwise(times)]


def main(engine: str, model: Path, steps: int, side: int = SIDE) -> None:
    draw = ENGINES[engine](model, side)
    has_fixed_shapes = engine == "openvino"
    if not has_fixed_shapes:
        timed(draw, 1, 1, SMALLEST_SIDE)
    report_loaded()
    seconds, step_seconds = timed(draw, steps, 7, side)
    figures = {"seconds": seconds, "steps": step_seconds, "bytes": peak_bytes()}
    if has_fixed_shapes:
        # Compiling for a batch of one is no part of the one-step job.
        timed(draw, 1, 1, side)
    report_figures(figures | {"oneStep": timed(draw, 1, 1, side)[0]})


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), *map(int, sys.argv[3:]))
