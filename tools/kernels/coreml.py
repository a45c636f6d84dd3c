"""The operators that Core ML has builders for, from the macOS library.

Their names are in no table: the function that registers them spells each out. So that function is run in an emulator,
which notes the name that each builder is given. Types, versions and shapes are checked in the builders' own code.
"""

import re
from pathlib import Path

from unicorn import UC_ARCH_ARM64, UC_HOOK_CODE, UC_MODE_ARM, Uc
from unicorn.arm64_const import UC_ARM64_REG_LR, UC_ARM64_REG_PC, UC_ARM64_REG_SP, UC_ARM64_REG_X0

from .programs import output_of

MEMORY = 1 << 28
HEAP = MEMORY - (1 << 20)
# Where the function returns to.
END = HEAP - 4
# libc++ keeps a short string's length in the last of its 24 bytes, and sets that byte's top bit for a long one.
STRING_SIZE = 24


def string_at(machine: Uc, address: int) -> str:
    data = machine.mem_read(address, STRING_SIZE)
    if data[-1] < 0x80:
        return data[: data[-1]].decode()
    return machine.mem_read(int.from_bytes(data[:8], "little"), int.from_bytes(data[8:16], "little")).decode()


def coreml_operators(path: Path) -> list[str]:
    symbols = [(int(at, 16), name) for at, name in re.findall(r"(\w{16}) [tT] (\S+)", output_of("llvm-nm", path))]
    builders = {at for at, name in symbols if re.search(r"coreml\d+Create\w+?OpBuilderE", name)}
    (start,) = (at for at, name in symbols if name.endswith("coremlL28CreateOpBuilderRegistrationsEv"))
    stop = min(at for at, _ in symbols if at > start)
    names: list[str] = []

    def skip_calls(machine: Uc, address: int, _size: int, _data: None) -> None:
        if start <= address < stop:
            return
        if address in builders:
            names.append(string_at(machine, machine.reg_read(UC_ARM64_REG_X0)))
        # The only call whose result is used is `operator new`, for one long name at a time.
        machine.reg_write(UC_ARM64_REG_X0, HEAP)
        machine.reg_write(UC_ARM64_REG_PC, machine.reg_read(UC_ARM64_REG_LR))

    machine = Uc(UC_ARCH_ARM64, UC_MODE_ARM)
    machine.mem_map(0, MEMORY)
    # Code and constants lie at their offsets in the file. What follows them would be taken for addresses.
    text_size = re.search(r"Segment __TEXT: (\d+)", output_of("llvm-size", "-m", path))
    assert text_size, f"{path} has no code"
    machine.mem_write(0, path.read_bytes()[: int(text_size[1])])
    machine.reg_write(UC_ARM64_REG_SP, MEMORY - 16)
    machine.reg_write(UC_ARM64_REG_LR, END)
    machine.hook_add(UC_HOOK_CODE, skip_calls)
    machine.emu_start(start, END)
    return names
