"""DirectML's kernels, from the constant table that onnxruntime.dll registers them from.

A row is an `OperatorRegistrationInformation` of ONNX Runtime's OperatorRegistration.cpp, as MSVC lays it out for x64.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

from .lists import Kernel

# Name, since-version, domain, then the count and address of the constraints' names and of their types.
ROW = struct.Struct("<Qi4xQ56xQQQQ48x")
# The bits of `SupportedTensorDataTypes`.
BITS = {"float32": 1, "uint8": 4, "int8": 5, "int32": 8, "int64": 9, "bool": 11, "float16": 12, "float64": 13}
# The table is found from the row of this operator, and read in both directions.
LANDMARK = b"BiasSplitGelu\0"


class Library:
    """A PE file, read by the addresses that it has once loaded."""

    def __init__(self, path: Path) -> None:
        self.data = path.read_bytes()
        (header,) = struct.unpack_from("<I", self.data, 60)
        count, optional_size, base = struct.unpack_from("<6xH12xH26xQ", self.data, header)
        first = header + 24 + optional_size
        sections = [struct.unpack_from("<12xIII", self.data, first + 40 * i) for i in range(count)]
        self.sections = [(base + address, size, offset) for address, size, offset in sections]

    def addresses_of(self, needle: bytes) -> Iterator[int]:
        for address, size, offset in self.sections:
            for match in re.finditer(re.escape(needle), self.data[offset : offset + size]):
                yield address + match.start()

    def read(self, address: int, length: int) -> bytes:
        for start, size, offset in self.sections:
            if start <= address < start + size:
                at = offset + address - start
                return self.data[at : at + length]
        raise ValueError(f"No section holds {address:#x}")

    def text(self, address: int) -> str:
        return self.read(address, 64).partition(b"\0")[0].decode("ascii")


def read_row(library: Library, address: int) -> Kernel | None:
    """None where the bytes are no row."""
    name, since, domain, count, names_at, types_count, types_at = ROW.unpack(library.read(address, ROW.size))
    if not (0 < since < 100 and count == types_count and count < 10):
        return None
    try:
        names = struct.unpack(f"<{count}Q", library.read(names_at, 8 * count))
        masks = struct.unpack(f"<{count}Q", library.read(types_at, 8 * count))
        types = {
            library.text(constraint): sorted(type for type, bit in BITS.items() if mask >> bit & 1)
            for constraint, mask in zip(names, masks, strict=True)
        }
        return Kernel(library.text(domain), library.text(name), since, None, types)
    except ValueError:
        return None


def rows_from(library: Library, address: int, step: int) -> Iterator[Kernel]:
    while kernel := read_row(library, address):
        yield kernel
        address += step


def directml_kernels(path: Path) -> list[Kernel]:
    library = Library(path)
    for name in library.addresses_of(LANDMARK):
        for row in library.addresses_of(struct.pack("<Q", name)):
            kernels = [*rows_from(library, row - ROW.size, -ROW.size), *rows_from(library, row, ROW.size)]
            # Convolutions come first in the table, and their types show whether the bits still mean the same.
            if Kernel("", "Conv", 1, None, {"T": ["float16", "float32"]}) in kernels:
                return kernels
    raise SystemExit(f"{path} has no table of the known layout: compare ROW and BITS with OperatorRegistration.cpp")
