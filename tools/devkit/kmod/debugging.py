# SPDX-License-Identifier: BSD-2-Clause
"""Matches a module to its kernel's debugging options, which see only code built for them."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..tree import Tree
from .checks import KERNEL_MEMORY_FUNCTIONS

# The shadow of address A is at A / 8 + this. Clang knows it, but Rust's target is not FreeBSD.
KASAN_SHADOW_OFFSET = 0xDFFF_F7C0_0000_0000
# As in sys/conf/kern.mk.
KASAN_LLVM_OPTIONS = (
    "-asan-stack=true",
    "-asan-use-after-scope=true",
    "-asan-instrumentation-with-call-threshold=0",
    "-asan-instrument-byval=false",
)
KASAN_CFLAGS = (
    *("-DKASAN", "-DSAN_NEEDS_INTERCEPTORS", "-DSAN_INTERCEPTOR_PREFIX=kasan"),
    *("-fsanitize=kernel-address", "-mllvm=-asan-globals=true"),
    *(f"-mllvm={option}" for option in KASAN_LLVM_OPTIONS),
)
KASAN_RUSTFLAGS = (
    "-Zsanitizer=kernel-address",
    f"-Cllvm-args=-asan-mapping-offset={KASAN_SHADOW_OFFSET:#x}",
    # Registering the statics would keep all of the standard library in the module.
    "-Cllvm-args=-asan-globals=false",
    *(f"-Cllvm-args={option}" for option in KASAN_LLVM_OPTIONS),
)


@dataclass(frozen=True)
class Debugging:
    witness: bool = False
    kasan: bool = False

    @staticmethod
    def of(tree: Tree | None) -> "Debugging":
        # Searching the string tables is much quicker than reading the symbols.
        kernel = tree.kernel.read_bytes() if tree else b""
        return Debugging(b"\0witness_warn\0" in kernel, b"\0kasan_memcpy\0" in kernel)

    @property
    def cflags(self) -> Sequence[str]:
        return [*(["-DWITNESS"] if self.witness else []), *(KASAN_CFLAGS if self.kasan else ())]

    @property
    def rustflags(self) -> Sequence[str]:
        return KASAN_RUSTFLAGS if self.kasan else ()

    @property
    def interceptors(self) -> dict[str, str]:
        """The compilers leave a call to memcpy or its kin unchecked, for these to check."""
        return {name: f"kasan_{name}" for name in KERNEL_MEMORY_FUNCTIONS if self.kasan}
