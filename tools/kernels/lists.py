"""The files in tests/fixtures/kernels. tests/support/kernels.ts describes their form."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "tests/fixtures/kernels"
DOMAINS = ["", "com.microsoft"]
# The element types of pipelines/onnx/document.ts, by ONNX's names. Any other is left out of the lists.
TYPES = {
    "tensor(float)": "float32",
    "tensor(float16)": "float16",
    "tensor(double)": "float64",
    "tensor(int8)": "int8",
    "tensor(uint8)": "uint8",
    "tensor(int32)": "int32",
    "tensor(int64)": "int64",
    "tensor(bool)": "bool",
}


@dataclass
class Kernel:
    domain: str
    operator: str
    first: int
    # None where the kernel was registered without an end.
    last: int | None
    types: dict[str, list[str]]


def known_types(names: Iterable[str]) -> list[str]:
    return sorted({TYPES[name] for name in names if name in TYPES})


def qualified(domain: str, operator: str) -> str:
    return f"{domain}.{operator}" if domain else operator


def write(name: str, release: str, source: str, operators: dict[str, list[dict]]) -> None:
    """One line for each operator, so that a new release gives a readable diff."""
    lines = [f"{json.dumps(key)}:{json.dumps(operators[key], separators=(',', ':'))}" for key in sorted(operators)]
    head = f'{{"release":{json.dumps(release)},\n"source":{json.dumps(source)},\n"operators":{{\n'
    (FOLDER / f"{name}.json").write_text(head + ",\n".join(lines) + "\n}}\n")
    print(f"{name}: {len(operators)} operators")


def merge(kernels: list[Kernel], kernel: Kernel) -> None:
    """Adds a kernel, to one of the same versions if they differ in no more than one constraint."""
    for other in kernels:
        if (other.first, other.last, other.types.keys()) != (kernel.first, kernel.last, kernel.types.keys()):
            continue
        differing = [name for name in kernel.types if kernel.types[name] != other.types[name]]
        if len(differing) <= 1:
            other.types |= {name: sorted({*other.types[name], *kernel.types[name]}) for name in differing}
            return
    kernels.append(kernel)


def write_kernels(platform: str, release: str, source: str, kernels: Iterable[Kernel]) -> None:
    operators: dict[str, list[Kernel]] = {}
    for kernel in sorted(kernels, key=lambda kernel: (kernel.first, str(kernel))):
        if kernel.domain in DOMAINS and all(kernel.types.values()):
            merge(operators.setdefault(qualified(kernel.domain, kernel.operator), []), kernel)

    def entry(kernel: Kernel) -> dict:
        versions = [kernel.first] if kernel.last is None else [kernel.first, kernel.last]
        return {"versions": versions, "types": dict(sorted(kernel.types.items()))}

    write(platform, release, source, {name: [entry(each) for each in found] for name, found in operators.items()})
