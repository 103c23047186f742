# SPDX-License-Identifier: BSD-2-Clause
"""Reads the records that guest/relay.c appends to the output disk, while it writes them."""

import enum
import os
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

SECTOR = 512
HEADER = struct.Struct("<III")


class Kind(enum.IntEnum):
    STDOUT = 1
    STDERR = 2
    STATUS = 3
    FILE_DATA = 4
    FILE_END = 5


class RecordReader:
    def __init__(self, disk: BinaryIO) -> None:
        self._disk = disk
        self._offset = 0

    def new_records(self) -> Iterator[tuple[Kind, bytes]]:
        descriptor = self._disk.fileno()
        while True:
            kind, length, checksum = HEADER.unpack(os.pread(descriptor, HEADER.size, self._offset))
            data = os.pread(descriptor, length, self._offset + HEADER.size)
            if kind == 0 or zlib.adler32(data) != checksum:
                return
            self._offset += -(-(HEADER.size + length) // SECTOR) * SECTOR
            yield Kind(kind), data
