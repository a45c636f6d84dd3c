"""Times one other engine, for the benchmark: python -m tools.bench.peers ENGINE MODEL STEPS.

It prints a line when the model is loaded, and its figures as JSON at the end.
"""

import io
import json
import os
import re
import sys
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

PROMPT = "a lighthouse on a cliff at sunset, oil painting"
SIDE = 512
# From steps, guidance and a function to call after each step, to a Pillow picture.
Draw = Callable[[int, float, Callable[..., Any]], Any]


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
    return lambda steps, cfg, tick: pipe(PROMPT, SIDE, SIDE, steps, cfg, callback=tick).images[0]


def baseline(model: Path) -> Draw:
    from diffusers import OnnxRuntimeModel

    return onnx_pipeline(model, lambda path: OnnxRuntimeModel.load_model(str(path)))


class OpenVino:
    """An ONNX file on OpenVINO, with fixed shapes and the precision that it chooses. It looks like a session."""

    def __init__(self, path: Path) -> None:
        import openvino

        graph = openvino.Core().read_model(path)
        latent = [4, SIDE // 8, SIDE // 8]
        # A guided step has a batch of two. The benchmark's one-step job has no guidance, and so is not timed here.
        shapes = {"sample": [2, *latent], "timestep": [1], "encoder_hidden_states": [2, 77, 768]}
        shapes |= {"input_ids": [1, 77], "latent_sample": [1, *latent]}
        graph.reshape({port.any_name: shapes[port.any_name] for port in graph.inputs})
        self.compiled = openvino.compile_model(graph, "CPU", {"PERFORMANCE_HINT": "LATENCY"})

    def get_inputs(self) -> list[Any]:
        return []

    def run(self, _: None, feeds: dict[str, np.ndarray]) -> list[np.ndarray]:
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
    return lambda steps, cfg, tick: pipe(
        PROMPT, SIDE, SIDE, steps, guidance_scale=cfg, callback_on_step_end=lambda *_: tick() or {}
    ).images[0]


def stable_diffusion_cpp(model: Path) -> Draw:
    from stable_diffusion_cpp import StableDiffusion

    # The quickest of four sets of options that were tried. Its flash attention was slower on a CPU.
    options = {"wtype": "bf16", "diffusion_conv_direct": True, "vae_conv_direct": True}
    threads = len(os.sched_getaffinity(0))
    engine = StableDiffusion(str(model.parent / ".peers"), n_threads=threads, verbose=False, **options)
    return lambda steps, cfg, tick: engine.generate_image(
        PROMPT, cfg_scale=cfg, sample_method="euler", sample_steps=steps, progress_callback=tick
    )[0]


ENGINES: dict[str, Callable[[Path], Draw]] = {
    "baseline": baseline,
    "pytorch-fp32": lambda model: pytorch(model, "float32"),
    "pytorch-bf16": lambda model: pytorch(model, "bfloat16"),
    "openvino": lambda model: onnx_pipeline(model, OpenVino),
    "sd.cpp": stable_diffusion_cpp,
}


def timed(draw: Draw, steps: int, cfg: float) -> tuple[float, list[float]]:
    times = [time.perf_counter()]
    draw(steps, cfg, lambda *_: times.append(time.perf_counter())).save(io.BytesIO(), "PNG")
    return time.perf_counter() - times[0], [after - before for before, after in pairwise(times)]


def main(engine: str, model: Path, steps: int) -> None:
    draw = ENGINES[engine](model)
    print("@loaded", flush=True)
    seconds, step_seconds = timed(draw, steps, 7)
    kilobytes = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    figures = {"seconds": seconds, "steps": step_seconds, "bytes": 1024 * int(kilobytes)}
    if engine != "openvino":
        figures["oneStep"] = timed(draw, 1, 1)[0]
    print(f"@figures {json.dumps(figures)}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]))
