# SPDX-License-Identifier: BSD-2-Clause
"""libvideobus.so, its header, its manual and its pkg-config file agree."""

import re

from devkit import llvm
from devkit.host import ROOT
from devkit.packaging.archive import SONAME
from devkit.process import output_of, run

from .. import fixtures
from .support import TestCase

HEADER = (ROOT / "include/videobus/videobus.h").read_text()
MANUAL = (ROOT / "docs/libvideobus.3").read_text()
DECLARED = set(re.findall(r"(?<!void )\b(vid_\w+)\(", HEADER))
ERRNO = re.compile(r"libc::(E[A-Z]+)\b")
# These are handled inside the library, and never reach a caller.
INTERNAL_ERRNOS = {"EINTR", "EPOLLIN", "EPOLLOUT"}


class LibraryTest(TestCase):
    def test_exports_are_the_declared_calls_and_the_driver_interface(self) -> None:
        shared = fixtures.install_library(None, self.scratch)
        listing = output_of([llvm.tool("llvm-nm"), "-D", "--defined-only", "-j", shared])
        self.assertEqual({n for n in listing.split() if not n.startswith("videobus_")}, DECLARED)
        self.assertIn("videobus_register", listing.split())

    def test_pkg_config_builds_a_program_that_needs_the_soname(self) -> None:
        (self.scratch / "lib").mkdir()
        shared = fixtures.install_library(None, self.scratch / "lib")
        shared.with_suffix("").symlink_to(shared)
        (self.scratch / "include").symlink_to(ROOT / "include")
        template = (ROOT / "lib/videobus/videobus.pc.in").read_text()
        described = self.scratch / "videobus.pc"
        described.write_text(template.replace("@PREFIX@", str(self.scratch)))
        flags = output_of(["pkg-config", "--cflags", "--libs", described]).split()
        program = self.scratch / "client"
        run([llvm.tool("clang"), fixtures.TESTS / "library/client.c", *flags, "-o", program])
        self.assertIn(f"\0{SONAME}\0".encode(), program.read_bytes())

    def test_the_manual_has_every_call_and_errno(self) -> None:
        self.assertEqual(set(re.findall(r"^\.Nm (vid_\w+)", MANUAL, re.MULTILINE)), DECLARED)
        sources = ROOT.glob("lib/videobus/**/src/**/*.rs")
        used = {errno for source in sources for errno in ERRNO.findall(source.read_text())}
        documented = set(re.findall(r"^\.It Bq Er (\w+)", MANUAL, re.MULTILINE))
        self.assertIn("ENODEV", used)
        self.assertEqual(used - INTERNAL_ERRNOS - documented, set())
