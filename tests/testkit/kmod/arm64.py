# SPDX-License-Identifier: BSD-2-Clause
"""The rules that only arm64's kernel has for a module."""

import re
import struct
from collections.abc import Iterator

from . import disassembly
from .elf import Elf

ABS64, RELATIVE = 257, 1027
# NONE, ABS64, four kinds of branch, GLOB_DAT, JUMP_SLOT, RELATIVE and IRELATIVE.
LOADABLE_RELOCATIONS = {0, ABS64, 279, 280, 282, 283, 1025, 1026, RELATIVE, 1032}
FPU_INSTRUCTION = re.compile(r"[ {]([bhsdqvzp]\d\d?|FPCR|FPSR)\b")
X18_WRITE = re.compile(
    # As the first operand of all but a store, a comparison or a branch.
    r"^(?!st(?!l?x)|c?cm[pn]|tst|[ct]bn?z)\w+ [xw]18\b"
    # As the second of a load of two, or of an atomic.
    r"|^(ld|swp|cas)\w+ \w+, [xw]18\b"
    # As a base that is written back.
    r"|\[x18[^\]]*\][!,]"
)
SAVES_RETURN_ADDRESS = re.compile(r"^st[pr] (x\d+, )?x30, (x\d+, )?\[sp")
LANDING_PADS = {0xD503245F: "bti c", 0xD50324DF: "bti jc", 0xD503233F: "paciasp"}
FEATURE_PROPERTY = struct.pack("<II", 0xC0000000, 4)
BTI_AND_PAC = 3


def problems(elf: Elf) -> Iterator[str]:
    for name, use in disassembly.first_matches(elf, X18_WRITE).items():
        yield f"{name} changes x18, which points to the processor's data: {use}"
    if _features(elf) & BTI_AND_PAC != BTI_AND_PAC:
        yield "not all of it is marked as built with branch protection"
    for name, instructions in disassembly.by_function(elf):
        # The kernel binds every call at load, so the PLT's lazy entry never runs.
        saves = name != ".plt" and any(map(SAVES_RETURN_ADDRESS.search, instructions))
        if saves and "paciasp" not in instructions:
            yield f"{name} saves its return address unsigned"
    yield from _missing_landing_pads(elf)


def _features(elf: Elf) -> int:
    """The linker keeps those that every object has."""
    notes = (elf.contents(one) for one in elf.sections if one.name == ".note.gnu.property")
    return int.from_bytes(b"".join(notes).partition(FEATURE_PROPERTY)[2][:4], "little")


def _missing_landing_pads(elf: Elf) -> Iterator[str]:
    """Where other modules and tables of pointers lead. The processor finds the rest."""
    pointers = [
        relocation
        for relocation in elf.relocations()
        if relocation.is_loaded and relocation.kind in (ABS64, RELATIVE)
    ]
    targets = {elf.place(one.symbol, one.addend) for one in pointers}
    for function in elf.functions():
        is_target = function.is_global or elf.place(function) in targets
        if is_target and int.from_bytes(elf.code(function)[:4], "little") not in LANDING_PADS:
            yield f"{function.name} is called through a pointer, and has no landing pad"
