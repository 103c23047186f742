# SPDX-License-Identifier: BSD-2-Clause
"""tools/run explains what it cannot do."""

import struct

from devkit.architecture import AMD64, of_host
from devkit.host import IS_FREEBSD, ROOT
from devkit.process import TOOL_FAILED, attempt
from devkit.tree import REQUIRED_FILES

from ..compiler import compile_c
from .support import TestCase, skip


def elf(word_class: int = 2, abi: int = 0, machine: int = 62) -> bytes:
    """The start of an executable, by default for Linux on amd64."""
    return b"\x7fELF" + struct.pack("<BBBB8xHH", word_class, 1, 1, abi, 2, machine)


class Refusals(TestCase):
    def assert_refused(self, message: str, *options: str) -> None:
        env = {"VIDEOBUS_FREEBSD": str(self.scratch / "tree")}
        result = attempt([ROOT / "tools/run", *options, "--", "true"], env=env)
        self.assertEqual((result.returncode, result.stdout), (TOOL_FAILED, ""))
        self.assertIn(message, result.stderr)

    def test_no_tree(self) -> None:
        self.assert_refused("make guest RELEASE=15.1", "--vm")

    def test_incomplete_tree(self) -> None:
        self.write("tree/boot/loader.efi", "")
        self.assert_refused("lacks boot/kernel/kernel", "--vm")

    def test_unknown_card(self) -> None:
        self.assert_refused("no card named bt848", "--card", "bt848")

    def test_bad_descriptors(self) -> None:
        self.assert_refused("no such file", "--vm", f"--card=uvc:{self.scratch}/absent")
        self.assert_refused("takes no file", "--vm", "--card=meteor:x")
        file = self.write("hub", "09 02 12 00 01 01 00 80 32 09 04 00 00 00 09 00 00 00")
        self.assert_refused(f"{file}: ", "--vm", f"--card=uvc:{file}")

    def test_too_little_memory(self) -> None:
        self.assert_refused("--memory must be at least", "--vm", "--memory=5")

    def test_missing_file(self) -> None:
        self.assert_refused("no such file", "--vm", "--put", str(self.scratch / "absent"))

    def test_files_that_would_overwrite_each_other(self) -> None:
        options = [f"--put={self.write(name, '')}" for name in ("a/x", "b/x")]
        self.assert_refused("same name", "--vm", *options)

    def test_guest_option_without_a_guest(self) -> None:
        self.assert_refused("--reboot needs --vm", "--reboot")
        self.assert_refused("--linux needs --vm", "--linux=sh")

    def program(self, name: str, contents: bytes) -> str:
        file = self.write(name, contents)
        file.chmod(0o755)
        return f"--linux={file}"

    def test_missing_linux_program(self) -> None:
        for name in ("no-such-program", "", self.scratch, self.write("not-executable", "")):
            self.assert_refused(f"--linux {name}: no such program", "--vm", f"--linux={name}")

    def test_what_is_not_a_linux_program(self) -> None:
        self.assert_refused("is a script", "--vm", self.program("script", b"#!/bin/sh\n"))
        others = (b"", elf(abi=9), elf(machine=183), elf(word_class=1), elf()[:10])
        for contents in others:
            self.assert_refused("not a program for Linux", "--vm", self.program("other", contents))

    def test_linux_program_without_its_library(self) -> None:
        if IS_FREEBSD or of_host() != AMD64:
            skip("this host makes no programs for Linux on amd64")
        source = self.write("main.c", "int main(void) { return 0; }")
        library = compile_c(None, self.scratch / "libgone.so", "-shared", source)
        program = compile_c(None, self.scratch / "main", source, f"-L{library.parent}", "-lgone")
        self.assert_refused("this host lacks libgone.so", "--vm", f"--linux={program}")

    def test_linux_programs_of_one_name(self) -> None:
        options = [self.program(name, elf()) for name in ("a/x", "b/x")]
        self.assert_refused("two programs are named x", "--vm", *options)

    def test_trees_that_cannot_run_linux_programs(self) -> None:
        for name in REQUIRED_FILES:
            self.write(f"tree/{name}", "")
        for machine, message in ((183, "is not for amd64"), (62, "lacks linux64.ko")):
            self.write("tree/lib/libc.so.7", elf(abi=9, machine=machine))
            self.assert_refused(message, "--vm", self.program("x", elf()))
