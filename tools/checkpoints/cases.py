"""The requests. A case's files follow from the names in its request."""

from typing import Any, NamedTuple

from ..fixtures.pictures import REQUEST, UNGUIDED

PROMPT = REQUEST["prompt"]
WIDE = {"width": 128}
IMG2IMG = {"pipeline": "img2img", "steps": 3, "strength": 0.7}
INPAINT = {"pipeline": "inpaint", "strength": 1}
TURBO = {"scheduler": "euler-a", **UNGUIDED}
NO_NEGATIVE = {"negativePrompt": ""}


class Case(NamedTuple):
    name: str
    request: dict[str, Any]
    differs_from: str | None = None


def plain(name: str, model: str, **fields: Any) -> Case:
    request = REQUEST | {"model": model, "scheduler": "euler", "steps": 2} | fields
    # An edit has its source's size.
    sizes = ("width", "height") if "pipeline" in fields else ()
    return Case(name, {key: value for key, value in request.items() if key not in sizes})


PLAIN = [
    plain("sd1", "sd1"),
    plain("sd1-fp32", "sd1-fp32"),
    plain("sd1-bf16", "sd1-bf16"),
    plain("sd1-img2img", "sd1", **IMG2IMG),
    plain("sd1-inpaint", "sd1-nine", **INPAINT),
    plain("sd2-epsilon", "sd2", scheduler="ddim"),
    plain("sd2-inpaint", "sd2-nine", **INPAINT),
    plain("sd-turbo", "sd2-distilled", **TURBO),
    plain("sdxl", "xl", **WIDE),
    plain("sdxl-img2img", "xl", **IMG2IMG),
    plain("sdxl-inpaint", "xl-nine", **INPAINT),
    plain("sdxl-turbo", "xl-distilled", **TURBO | {"steps": 2}),
    plain("folder-sd1", "folder-sd1"),
    plain("folder-sd1-img2img", "folder-sd1", **IMG2IMG),
    plain("folder-sdxl", "folder-xl", **WIDE),
    plain("folder-lcm", "folder-guided", scheduler="lcm", cfg=8.5),
    plain("folder-no-mid-block", "folder-no-middle"),
    plain("onnx", "onnx", scheduler="ddim"),
    plain("onnx-fp16", "onnx-fp16", scheduler="ddim"),
    plain("onnx-three-layers", "onnx-deep", scheduler="ddim"),
    plain("onnx-sdxl", "onnx-xl", **WIDE),
    plain("onnx-sdxl-img2img", "onnx-xl", **IMG2IMG),
    plain("onnx-sdxl-turbo", "onnx-xl-distilled", **TURBO),
    plain("onnx-sdxl-turbo-img2img", "onnx-xl-distilled", **TURBO | IMG2IMG),
]


def variant(name: str, base: str, **fields: Any) -> Case:
    return Case(name, next(case.request for case in PLAIN if case.name == base) | fields, base)


def with_lora(name: str, base: str, lora: str) -> Case:
    return variant(name, base, prompt=f"{PROMPT} <lora:{lora}:0.8>")


def with_embedding(name: str, base: str, word: str) -> Case:
    return variant(name, base, prompt=f"a {word} fox, café!")


PLAIN += [variant("sdxl-no-negative", "sdxl", **NO_NEGATIVE)]
CASES = [
    *PLAIN,
    variant("sd2-velocity", "sd2-epsilon", model="sd2-sidecar"),
    variant("sdxl-two-chunks", "sdxl", prompt=f"{PROMPT} BREAK snow at night", negativePrompt="blur BREAK dim"),
    variant("onnx-sdxl-no-negative", "onnx-sdxl", **NO_NEGATIVE),
    variant("vae-original", "sd1", vae="original-names"),
    variant("vae-diffusers", "sd1", vae="diffusers-names"),
    variant("vae-original-img2img", "sd1-img2img", vae="original-names"),
    variant("vae-diffusers-img2img", "sd1-img2img", vae="diffusers-names"),
    variant("vae-onnx", "onnx", vae="original-names"),
    variant("clip-skip-sd1", "sd1", clipSkip=2),
    variant("clip-skip-sd2", "sd2-epsilon", clipSkip=3),
    variant("clip-skip-sdxl", "sdxl-no-negative", clipSkip=3),
    variant("clip-skip-onnx", "onnx-three-layers", clipSkip=2),
    variant("clip-skip-onnx-sdxl", "onnx-sdxl", clipSkip=3),
    with_lora("lora-kohya", "sd1", "kohya"),
    with_lora("lora-locon", "sd1", "locon"),
    with_lora("lora-peft", "sd1", "peft"),
    with_lora("lora-peft-alpha", "sd1", "peft-alpha"),
    with_lora("lora-old-layers", "sd1", "old-layers"),
    with_lora("lora-old-processors", "sd1", "old-processors"),
    variant("lora-two", "sd1", prompt=f"<lora:peft:-0.5> {PROMPT} <lora:kohya:0.8>"),
    with_lora("lora-sdxl", "sdxl", "kohya-xl"),
    with_lora("lora-onnx", "onnx", "kohya-onnx"),
    with_lora("lora-onnx-fp16", "onnx-fp16", "kohya-onnx"),
    with_lora("lora-onnx-sdxl", "onnx-sdxl", "kohya-onnx-xl"),
    with_embedding("embedding-learned", "sd1", "zorblearned"),
    with_embedding("embedding-bin", "sd1", "zorbbin"),
    with_embedding("embedding-pt", "sd1", "zorbpt"),
    with_embedding("embedding-params", "sd1", "zorbparams"),
    variant("embedding-negative", "sd1", negativePrompt="zorbpt, blur"),
    with_embedding("embedding-sdxl", "sdxl", "zorbxl"),
    with_embedding("embedding-onnx", "onnx", "zorbonnx"),
    with_embedding("embedding-onnx-sdxl", "onnx-sdxl", "zorbonnxxl"),
]
