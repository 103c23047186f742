# SPDX-License-Identifier: BSD-2-Clause
"""Reads sections, symbols and relocations from a little-endian ELF64 file."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from devkit.architecture import of_elf
from devkit.process import ToolError

ET_REL = 1
SHT_SYMTAB = 2
SHT_RELA = 4
SHT_DYNSYM = 11
SHF_ALLOC = 2
STB_LOCAL = 0
STT_FUNC = 2


@dataclass(frozen=True)
class Section:
    name: str
    kind: int
    flags: int
    address: int
    offset: int
    size: int
    link: int
    info: int

    @property
    def is_loaded(self) -> bool:
        return bool(self.flags & SHF_ALLOC)


@dataclass(frozen=True)
class Symbol:
    name: str
    is_global: bool
    is_function: bool
    section_index: int
    value: int
    size: int

    @property
    def is_defined(self) -> bool:
        return self.section_index != 0


@dataclass(frozen=True)
class Relocation:
    section_index: int
    offset: int
    kind: int
    symbol: Symbol
    addend: int
    is_loaded: bool


class Elf:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._bytes = path.read_bytes()
        if not self._bytes.startswith(b"\x7fELF\x02\x01"):
            raise ToolError(f"{path} is not a little-endian ELF64 file")
        self.architecture = of_elf(self._bytes)
        # amd64's modules are plain objects, and arm64's are shared ones.
        self.is_linked = self._bytes[0x10] != ET_REL
        (table,) = struct.unpack_from("<Q", self._bytes, 0x28)
        stride, count, names_index = struct.unpack_from("<HHH", self._bytes, 0x3A)
        headers = [
            struct.unpack_from("<IIQQQQII", self._bytes, table + index * stride)
            for index in range(count)
        ]
        names = headers[names_index][4]
        self.sections = [Section(self._string(names + name), *rest) for name, *rest in headers]
        self.symbols = self._read_symbols(SHT_SYMTAB)

    def contents(self, section: Section) -> bytes:
        return self._bytes[section.offset : section.offset + section.size]

    def code(self, function: Symbol) -> bytes:
        section = self.sections[function.section_index]
        return self.contents(section)[function.value - section.address :][: function.size]

    def place(self, symbol: Symbol, addend: int = 0) -> tuple[int, int]:
        """Where this points: a section and an offset, or once linked, 0 and an address."""
        return 0 if self.is_linked else symbol.section_index, symbol.value + addend

    def undefined(self) -> set[str]:
        return {symbol.name for symbol in self.symbols if symbol.name and not symbol.is_defined}

    def exported(self) -> set[str]:
        """What the kernel's linker offers to other modules: a kernel's dynamic symbols."""
        symbols = self._read_symbols(SHT_DYNSYM) or self.symbols
        return {symbol.name for symbol in symbols if symbol.is_global and symbol.is_defined}

    def functions(self) -> list[Symbol]:
        return [symbol for symbol in self.symbols if symbol.is_function and symbol.is_defined]

    def relocations(self) -> Iterator[Relocation]:
        for section in self.sections:
            if section.kind == SHT_RELA:
                is_dynamic = self.sections[section.link].kind == SHT_DYNSYM
                symbols = self._read_symbols(SHT_DYNSYM) if is_dynamic else self.symbols
                is_loaded = is_dynamic or self.sections[section.info].is_loaded
                entries = struct.iter_unpack("<QIIq", self.contents(section))
                for offset, kind, index, addend in entries:
                    yield Relocation(section.info, offset, kind, symbols[index], addend, is_loaded)

    def _read_symbols(self, table_kind: int) -> list[Symbol]:
        return [
            Symbol(
                self._string(self.sections[table.link].offset + name),
                info >> 4 != STB_LOCAL,
                info & 0xF == STT_FUNC,
                *placement,
            )
            for table in self.sections
            if table.kind == table_kind
            for name, info, *placement in struct.iter_unpack("<IBxHQQ", self.contents(table))
        ]

    def _string(self, start: int) -> str:
        return self._bytes[start : self._bytes.index(0, start)].decode()
