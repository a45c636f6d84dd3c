"""Writes tests/fixtures/checkpoints from diffusers: python -m tools.checkpoints."""

import gzip
import json
import re
import shutil
import tempfile
import warnings
from pathlib import Path
from typing import Any

import diffusers
import numpy as np
import transformers
from PIL import Image

from . import addons
from .cases import CASES, Case
from .draw import LORA_TAG, MASK, SOURCE, draw
from .exports import write_exports
from .layouts import File
from .loras import apply_loras
from .models import FIXTURES, model_files, read_model
from .weights import Manifests, write_weights

FOLDER = FIXTURES / "checkpoints"
# In 8-bit levels. Tests allow half of one.
VISIBLE = 3


def write_file(path: Path, file: File, manifests: Manifests) -> None:
    """Writes what diffusers reads, which is no ONNX graph."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if "parts" in file:
        file["sha256"] = write_weights(path, file, manifests)
    elif "text" in file:
        path.write_text(file["text"])
    elif "copy" in file:
        source = FIXTURES / file["copy"]
        shutil.copytree(source, path) if source.is_dir() else shutil.copy(source, path)


def addons_of(request: dict[str, Any], paths: list[str]) -> list[str]:
    words = {*re.findall(r"[\w-]+", f"{request['prompt']} {request['negativePrompt']}"), request.get("vae")}
    return [path for path in paths if Path(path).stem in words]


def check_visible(what: str, first: Any, second: Any) -> None:
    levels = np.abs(np.asarray(first, float) - np.asarray(second, float)).mean()
    print(f"{what}: {levels:.1f} levels")
    assert levels > VISIBLE, what


def picture_of(case: Case, extras: list[str], models: Path) -> Any:
    """Also checks that the picture would show an embedding read as plain text, or a LoRA that missed a network."""
    request = case.request
    pipeline, config = read_model(request["model"], models)
    slips = {}
    for path in extras:
        if path.startswith("vae/"):
            pipeline.vae = addons.read_vae(models / path)
        if path.startswith("embeddings/"):
            slips["as plain text"] = draw(pipeline, request, config)
            addons.add_embedding(pipeline, models / path)
    strengths = {name: float(strength) for name, strength in LORA_TAG.findall(request["prompt"])}
    if strengths:
        apply_loras(pipeline, models / "lora", strengths, addons.LORAS)
    picture = draw(pipeline, request, config)
    if len(strengths) == 1:
        [(name, strength)] = strengths.items()
        networks = addons.LORAS[name].networks
        for missed in networks:
            pipeline.set_adapters([name], [{part: strength * (part != missed) for part in networks}])
            slips[f"without its {missed}"] = draw(pipeline, request, config)
    for slip, wrong in slips.items():
        check_visible(f"{case.name} {slip}", picture, wrong)
    return picture


def write_case(case: Case, files: list[str], extras: list[str], models: Path) -> dict[str, Any]:
    picture = picture_of(case, extras, models)
    # The three precisions hold the same values.
    shared = case.name in ("sd1-fp32", "sd1-bf16")
    path = f"checkpoints/pictures/{'sd1' if shared else case.name}.png"
    if shared:
        assert picture.tobytes() == Image.open(FIXTURES / path).tobytes()
    picture.save(FIXTURES / path, optimize=True)
    row = {"name": case.name, "files": files + extras, "request": case.request, "picture": path}
    if case.differs_from:
        check_visible(case.name, picture, Image.open(FOLDER / f"pictures/{case.differs_from}.png"))
        row["differsFrom"] = case.differs_from
    edits = {"img2img": {"source": SOURCE}, "inpaint": {"source": SOURCE, "mask": MASK}}
    return row | edits.get(case.request.get("pipeline", ""), {})


def write_fixtures(models: Path) -> None:
    shutil.rmtree(FOLDER, ignore_errors=True)
    (FOLDER / "pictures").mkdir(parents=True)
    write_exports(FOLDER / "onnx")
    addons.write_pickles(FOLDER / "embeddings")
    manifests: Manifests = {}
    by_model, extras = model_files(manifests), addons.addon_files(manifests)
    files = {path: file for group in (*by_model.values(), extras) for path, file in group.items()}
    for path, file in files.items():
        write_file(models / path, file, manifests)
    rows = [
        write_case(case, list(by_model[case.request["model"]]), addons_of(case.request, list(extras)), models)
        for case in CASES
    ]
    (FOLDER / "manifests.json.gz").write_bytes(gzip.compress(json.dumps(manifests).encode(), mtime=0))
    for name, lines in (("cases", rows), ("files", list(files.items()))):
        (FOLDER / f"{name}.json").write_text("[\n" + ",\n".join(map(json.dumps, lines)) + "\n]\n")


warnings.simplefilter("ignore")
for library in (diffusers, transformers):
    library.logging.set_verbosity_error()
    library.logging.disable_progress_bar()
with tempfile.TemporaryDirectory() as scratch:
    write_fixtures(Path(scratch))
