"""Writes tests/fixtures/kernels: python -m tools.kernels FOLDER, on Linux, given onnxruntime-node's folder.

It needs tools/kernels/requirements.txt, gcc, binutils, LLVM, and a WebGPU device, for which SwiftShader will do.
"""

import argparse
import json
from collections.abc import Iterator
from pathlib import Path

import onnxruntime
from onnxruntime.capi import _pybind_state as runtime

from .coreml import coreml_operators
from .cuda import load_stand_ins
from .directml import directml_kernels
from .lists import Kernel, known_types, qualified, write, write_kernels
from .schemas import all_schemas, signatures
from .webgpu import Prober, webgpu_kernels

NO_END = 2**31 - 1
WINDOWS_LIBRARY = "bin/napi-v6/win32/x64/onnxruntime.dll"
MACOS_LIBRARY = "bin/napi-v6/darwin/arm64/libonnxruntime.1.dylib"


def registered_kernels(provider: str) -> Iterator[Kernel]:
    for each in runtime.get_all_opkernel_def():
        if each.provider != provider:
            continue
        first, last = each.version_range
        types = {name: known_types(allowed) for name, allowed in each.type_constraints.items()}
        if provider == "CUDAExecutionProvider" and each.op_name in ("GroupNorm", "SkipGroupNorm"):
            # Checked only when it runs: "GroupNorm only supports gamma and beta in float type".
            types["M"] = ["float32"]
        yield Kernel(each.domain, each.op_name, first, None if last == NO_END else last, types)


def write_from_wheel(release: str) -> None:
    folder = Path(runtime.__file__).parent
    load_stand_ins([folder / f"libonnxruntime_providers_{name}.so" for name in ("cuda", "tensorrt")])
    wheel = "PyPI's onnxruntime-gpu for Linux x64"
    write("signatures", release, f"get_all_operator_schema() of {wheel}", signatures())
    source = f"get_all_opkernel_def() of {wheel}"
    write_kernels("cpu", release, source, registered_kernels("CPUExecutionProvider"))
    source += ", and the type that group norms demand of gamma and beta when they run"
    write_kernels("cuda", release, source, registered_kernels("CUDAExecutionProvider"))


def write_directml(release: str, package: Path) -> None:
    source = f"The registration table in onnxruntime-node's {WINDOWS_LIBRARY}. A device may lack some of these types"
    write_kernels("directml", release, source, directml_kernels(package / WINDOWS_LIBRARY))


def write_coreml(release: str, package: Path) -> None:
    names = coreml_operators(package / MACOS_LIBRARY)
    operators: dict[str, list[dict]] = {
        qualified(each.domain, each.name): [{"types": {}}] for each in all_schemas() if each.name in names
    }
    source = (
        f"The builders that onnxruntime-node's {MACOS_LIBRARY} registers. Names only: a builder may still refuse "
        "a node for its version, types, shapes or the model format"
    )
    write("coreml", release, source, operators)


def write_webgpu(release: str) -> None:
    prober = Prober()
    kernels = list(webgpu_kernels(prober))
    prober.process.communicate()
    if not kernels:
        raise SystemExit("WebGPU loaded no model: set VK_ICD_FILENAMES to SwiftShader's driver, or use a GPU")
    for operator, error in prober.untried.items():
        print(f"No valid model of {operator}: {error}")
    source = (
        "One-node models loaded by onnxruntime-node for Linux x64 with no CPU fallback. Only required inputs were "
        f"given. Perhaps incomplete for {', '.join(prober.untried)}, of which some models were invalid"
    )
    write_kernels("webgpu", release, source, kernels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", type=Path, help="the folder of onnxruntime-node, in Deno's npm cache")
    package = parser.parse_args().package
    release = json.loads((package / "package.json").read_text())["version"]
    if onnxruntime.__version__ != release:
        raise SystemExit(f"The npm package is {release}: pip install onnxruntime-gpu=={release}")
    write_from_wheel(release)
    write_directml(release, package)
    write_coreml(release, package)
    write_webgpu(release)


if __name__ == "__main__":
    main()
