# SPDX-License-Identifier: BSD-2-Clause
"""The machines that videobus runs on, and what each tool calls them."""

import os
from dataclasses import dataclass


@dataclass(frozen=True)
class Architecture:
    # FreeBSD's MACHINE and MACHINE_ARCH.
    name: str
    processor: str
    # As Rust, clang, QEMU and Linux have it.
    cpu: str
    elf_machine: int

    @property
    def rust_target(self) -> str:
        return f"{self.cpu}-unknown-freebsd"


AMD64 = Architecture("amd64", "amd64", "x86_64", 62)
ARM64 = Architecture("arm64", "aarch64", "aarch64", 183)
ALL = (AMD64, ARM64)


def named(name: str) -> Architecture | None:
    return next((one for one in ALL if name in (one.name, one.cpu)), None)


def of_host() -> Architecture | None:
    return named(os.uname().machine)


def of_elf(header: bytes) -> Architecture | None:
    machine = int.from_bytes(header[18:20], "little") if header.startswith(b"\x7fELF") else 0
    return next((one for one in ALL if one.elf_machine == machine), None)
