"""Safetensors files of random weights, made from lists of names and shapes.

tests/support/checkpoints.ts makes the same bytes from the same lists.
"""

import hashlib
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch

TYPES = {"F32": torch.float32, "F16": torch.float16, "BF16": torch.bfloat16, "I64": torch.int64}
# A value is offset + scale * level. Five bits here and three in the scale fit bfloat16's eight.
LEVELS = np.arange(-31, 32, 2)


class Row(NamedTuple):
    name: str
    shape: tuple[int, ...]
    scale: float
    offset: float = 0


Shapes = dict[str, tuple[int, ...]]
Manifests = dict[str, list[Row]]


def random_row(name: str, shape: tuple[int, ...], deviation: float) -> Row:
    fraction, exponent = math.frexp(deviation / LEVELS.std())
    return Row(name, shape, math.ldexp(round(fraction * 8), exponent - 3))


def layer_row(name: str, shape: tuple[int, ...]) -> Row:
    """Keeps activations of order one."""
    if name.endswith("position_ids"):
        return Row(name, shape, 0)
    if len(shape) < 2:
        return Row(name, shape, 1 / 128, 1) if name.endswith("weight") else random_row(name, shape, 0.1)
    if "token_embedding" in name or "position" in name:
        return random_row(name, shape, 1)
    # Sharp, loud cross-attention, so that a single token shows in the picture.
    gain = 3 if "attn2.to_q" in name or "attn2.to_out" in name else 1
    return random_row(name, shape, gain / math.sqrt(math.prod(shape[1:])))


def layer_rows(shapes: Shapes) -> list[Row]:
    return [layer_row(*entry) for entry in shapes.items()]


def values(manifest: str, row: Row, dtype: str) -> torch.Tensor:
    count = math.prod(row.shape)
    if dtype == "I64":
        return torch.arange(count)
    seed = int.from_bytes(hashlib.sha256(f"{manifest}/{row.name}".encode()).digest()[:4], "little")
    mixed = np.arange(count, dtype=np.uint32) + np.uint32(seed)
    for factor, shift in ((0x9E3779B1, 16), (0x85EBCA6B, 13)):
        mixed *= np.uint32(factor)
        mixed ^= mixed >> shift
    mixed *= np.uint32(0xC2B2AE35)
    exact = torch.from_numpy(row.offset + row.scale * LEVELS)
    table = exact.to(TYPES[dtype])
    assert torch.equal(table.double(), exact), row
    return table[torch.from_numpy((mixed >> 27).astype(np.int32))]


def write_weights(path: Path, file: dict[str, Any], manifests: Manifests) -> str:
    """Writes the file's `parts`, each a prefix and a manifest, a tensor at a time. Returns the file's SHA-256."""
    tensors = [
        (prefix, manifest, row, "I64" if row.name.endswith("position_ids") else file["dtype"])
        for prefix, manifest in file["parts"]
        for row in manifests[manifest]
    ]
    header: dict[str, Any] = {"__metadata__": file["metadata"]} if "metadata" in file else {}
    end = 0
    for prefix, _, row, dtype in tensors:
        start, end = end, end + math.prod(row.shape) * TYPES[dtype].itemsize
        header[prefix + row.name] = {"dtype": dtype, "shape": row.shape, "data_offsets": [start, end]}
    text = json.dumps(header, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 8)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("w+b") as output:
        output.write(len(text).to_bytes(8, "little") + text)
        for _, manifest, row, dtype in tensors:
            output.write(values(manifest, row, dtype).view(torch.uint8).numpy().data)
        output.seek(0)
        return hashlib.file_digest(output, "sha256").hexdigest()
