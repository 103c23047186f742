# SPDX-License-Identifier: BSD-2-Clause
"""Finds what would make a module fail to load, or load and then corrupt the kernel."""

import re
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from devkit import llvm
from devkit.architecture import ARM64
from devkit.process import ToolError, output_of

from . import arm64, disassembly
from .elf import Elf, Symbol

EXPORT_PREFIX = "videobus_"
FRAME_LIMIT = 2048
KERNEL_MEMORY_FUNCTIONS = ("memcpy", "memmove", "memset", "memcmp")

R_X86_64_PC32 = 2
R_X86_64_PLT32 = 4
# amd64's NONE, 64, PC32, PLT32 and 32S: all that the kernel code model needs.
LOADABLE_RELOCATIONS = {0, 1, R_X86_64_PC32, R_X86_64_PLT32, 11}

# A linker makes these up from the module's own sections.
LINKER_SET_BOUND = re.compile(r"__(start|stop)_set_")
# x87 instructions all begin with f, and may name no register.
FPU_INSTRUCTION = re.compile(r"%([xyz]?mm|k)\d|^(f[a-z]|vzero|emms|v?(ld|st)mxcsr)")
# lib/vector: its C functions may have vector instructions, and only its Rust may call them.
VECTOR_PREFIX = "vbv_"
VECTOR_WRAPPER = re.compile(r"<?videobus_vector::")
# Both of Rust's mangling schemes spell core::panicking this way.
PANIC_FUNCTION = re.compile(r"4core9panicking|rust_begin_unwind")
RUST_LIBRARY_FUNCTION = re.compile(r"<?(core|alloc|__rustc)::")
# A function's address, then its frame's size in ULEB128.
STACK_SIZE_ENTRY = re.compile(rb"(.{8})([\x80-\xff]*.)", re.DOTALL)


def verify(
    module: Path,
    exports: Collection[str] | None,
    providers: Sequence[Path],
    is_sanitized: bool = False,
) -> None:
    """`providers` are the kernel and the modules depended on; none means there is no kernel.
    Half of a module has None for its `exports`.

    A sanitizer pads stack frames, and keeps the optimiser from proving panics unreachable.
    """
    elf = Elf(module)
    problems = [
        *_unloadable_relocations(elf),
        *(_unresolved_symbols(elf, providers) if providers else ()),
        *_fpu_use(elf),
        *(arm64.problems(elf) if elf.architecture == ARM64 else ()),
        *_stray_vector_calls(elf),
        *_private_memory_functions(elf),
        *(() if is_sanitized else _large_frames(elf)),
        *(() if exports is None else _wrong_exports(elf, exports)),
        *(() if is_sanitized else _panics(elf)),
    ]
    if problems:
        raise ToolError("\n  ".join([f"{module.name} is unfit for the kernel:", *problems]))


def _unloadable_relocations(elf: Elf) -> list[str]:
    # There the linker resolves or converts those of an object.
    if elf.architecture == ARM64 and not elf.is_linked:
        return []
    loadable = arm64.LOADABLE_RELOCATIONS if elf.architecture == ARM64 else LOADABLE_RELOCATIONS
    return sorted(
        {
            f"relocation type {relocation.kind} against {relocation.symbol.name or 'a section'}"
            for relocation in elf.relocations()
            if relocation.is_loaded and relocation.kind not in loadable
        }
    )


def _unresolved_symbols(elf: Elf, providers: Sequence[Path]) -> Iterator[str]:
    provided = {name for provider in providers for name in Elf(provider).exported()}
    for name in sorted(elf.undefined() - provided):
        if not LINKER_SET_BOUND.match(name):
            yield f"undefined symbol {name} is not exported by the kernel"


def _fpu_use(elf: Elf) -> list[str]:
    pattern = arm64.FPU_INSTRUCTION if elf.architecture == ARM64 else FPU_INSTRUCTION
    return [
        f"vector or FPU register in {name}: {use}"
        for name, use in disassembly.first_matches(elf, pattern).items()
        if not name.startswith(VECTOR_PREFIX)
    ]


def _stray_vector_calls(elf: Elf) -> list[str]:
    if not any(function.name.startswith(VECTOR_PREFIX) for function in elf.functions()):
        return []
    names = _readable_names(elf)
    return sorted(
        {
            f"{names[caller]} calls {callee.name}, which needs fpu_kern_enter(9)"
            for caller, callee in _calls(elf)
            if callee.name.startswith(VECTOR_PREFIX)
            and not caller.name.startswith(VECTOR_PREFIX)
            and not VECTOR_WRAPPER.match(names[caller])
        }
    )


def _private_memory_functions(elf: Elf) -> Iterator[str]:
    for symbol in elf.symbols:
        if symbol.is_defined and symbol.name in KERNEL_MEMORY_FUNCTIONS:
            yield f"its own {symbol.name} hides the kernel's"


def _large_frames(elf: Elf) -> Iterator[str]:
    frames = _frame_sizes(elf)
    names = _readable_names(elf)
    for function in elf.functions():
        size = frames.get(elf.place(function))
        if size is None:
            yield f"stack frame of {names[function]} has no fixed size on record"
        elif size > FRAME_LIMIT:
            yield f"stack frame of {names[function]} is {size} bytes, over {FRAME_LIMIT}"


def _frame_sizes(elf: Elf) -> dict[tuple[int, int], int]:
    relocated = {(one.section_index, one.offset): one for one in elf.relocations()}
    frames = {}
    for index, section in enumerate(elf.sections):
        entries = elf.contents(section) if section.name == ".stack_sizes" else b""
        for entry in STACK_SIZE_ENTRY.finditer(entries):
            place = 0, int.from_bytes(entry[1], "little")
            if relocation := relocated.get((index, entry.start())):
                place = elf.place(relocation.symbol, relocation.addend)
            frames[place] = sum((byte & 0x7F) << 7 * at for at, byte in enumerate(entry[2]))
    return frames


def _wrong_exports(elf: Elf, listed: Collection[str]) -> Iterator[str]:
    exported = elf.exported()
    for name in sorted(exported):
        if not name.startswith(EXPORT_PREFIX) and not LINKER_SET_BOUND.match(name):
            yield f"export {name} does not start with {EXPORT_PREFIX}"
    for name in sorted(set(listed) - exported):
        yield f"export {name} is listed but not defined"


def _panics(elf: Elf) -> list[str]:
    """Name our own functions that lead to a panic, looking through the standard library's."""
    linked = {function for function in elf.functions() if PANIC_FUNCTION.search(function.name)}
    if not linked:
        return []
    names = _readable_names(elf)
    calls = set(_calls(elf))
    machinery = set(linked)
    while helpers := {
        caller
        for caller, callee in calls
        if callee in machinery
        and caller not in machinery
        and RUST_LIBRARY_FUNCTION.match(names[caller])
    }:
        machinery |= helpers
    culprits = {
        f"Rust panic reachable: {names[caller]} calls {names[callee]}"
        for caller, callee in calls
        if callee in machinery and caller not in machinery
    }
    return sorted(culprits or {f"Rust panic linked: {names[function]}" for function in machinery})


def _calls(elf: Elf) -> Iterator[tuple[Symbol, Symbol]]:
    functions = elf.functions()
    starting_at = {(function.section_index, function.value): function for function in functions}
    for relocation in elf.relocations():
        # A relative operand counts from its own end, four bytes on.
        bias = 4 if relocation.kind in (R_X86_64_PC32, R_X86_64_PLT32) else 0
        target = relocation.symbol
        callee = starting_at.get((target.section_index, target.value + relocation.addend + bias))
        if callee:
            for caller in functions:
                inside = 0 <= relocation.offset - caller.value < caller.size
                if inside and caller.section_index == relocation.section_index:
                    yield caller, callee


def _readable_names(elf: Elf) -> dict[Symbol, str]:
    functions = elf.functions()
    if not functions:
        return {}
    names = output_of([llvm.tool("llvm-cxxfilt"), *(function.name for function in functions)])
    return dict(zip(functions, names.splitlines(), strict=True))
