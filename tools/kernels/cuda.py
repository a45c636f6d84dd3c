"""Lets the CUDA provider load without a GPU, so that it can be asked for its kernels.

The runtime asks TensorRT's provider at the same time, and crashes unless that loads too.
"""

import ctypes
import re
import tempfile
from pathlib import Path

from .programs import output_of


def load_stand_ins(providers: list[Path]) -> None:
    """Loads, in the place of each NVIDIA library that they need, one whose functions only report success."""
    libraries = set(re.findall(r"NEEDED\s+(lib(?:cu|nv)\S+)", output_of("objdump", "-p", *providers)))
    imports = output_of("nm", "-D", "--undefined-only", *providers)
    functions = set(re.findall(r" U ((?:__cu|cu|create|getInfer|getPlugin)\w+)", imports))
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "stand-in.c")
        source.write_text("".join(f"long {name}() {{ return 0; }}\n" for name in functions))
        for library in libraries:
            # NVIDIA's symbols have their library's name as their version.
            built = Path(folder, library)
            output_of("gcc", "-shared", "-fPIC", f"-Wl,-soname,{library},--default-symver", "-o", built, source)
            ctypes.CDLL(str(built), ctypes.RTLD_GLOBAL)
