# SPDX-License-Identifier: BSD-2-Clause
"""A module's instructions, as llvm-objdump writes them."""

import re

from devkit import llvm
from devkit.process import output_of

from .elf import Elf

# Neither a branch's target nor a comment names a register.
ANNOTATION = re.compile(r"<.*| (#|//) .*")


def by_function(elf: Elf) -> list[tuple[str, list[str]]]:
    """Two functions may have one name."""
    options = ["--disassemble", "--demangle", "--no-show-raw-insn", "--no-leading-addr"]
    functions: list[tuple[str, list[str]]] = []
    for line in output_of([llvm.tool("llvm-objdump"), *options, elf.path]).splitlines():
        if line.endswith(">:") and not line[:1].isspace():
            functions.append((line[1:-2], []))
        elif line[:1].isspace() and functions:
            functions[-1][1].append(ANNOTATION.sub("", " ".join(line.split())).strip())
    return functions


def first_matches(elf: Elf, pattern: re.Pattern[str]) -> dict[str, str]:
    """For each function that has such an instruction, the first."""
    return {
        name: found
        for name, instructions in by_function(elf)
        if (found := next(filter(pattern.search, instructions), None))
    }
