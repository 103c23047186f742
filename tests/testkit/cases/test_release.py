# SPDX-License-Identifier: BSD-2-Clause
"""`make guest`, against a mirror in a local directory."""

import hashlib
import shutil
import subprocess
import tarfile

from devkit import release
from devkit.host import IS_FREEBSD, ROOT
from devkit.process import ToolError, attempt
from devkit.tree import REQUIRED_FILES

from .support import TestCase

CONTENTS = {
    "base.txz": [
        "boot/loader.efi",
        "lib/libc.so.7",
        "usr/include/sys/param.h",
        "usr/share/mk/bsd.kmod.mk",
    ],
    "kernel.txz": ["boot/kernel/kernel"],
    "src.txz": ["usr/src/sys/sys/param.h", "usr/src/bin/ls/ls.c"],
}


class MakeGuest(TestCase):
    def setUp(self) -> None:
        super().setUp()
        self.tree = self.scratch / "tree"
        self.release = self.scratch / "mirror/15.1-RELEASE"
        self.release.mkdir(parents=True)
        manifest = ""
        for name, members in CONTENTS.items():
            with tarfile.open(self.release / name, "w:xz") as archive:
                for member in members:
                    archive.add(self.write(f"members/{member}", member), member)
            checksum = hashlib.sha256((self.release / name).read_bytes()).hexdigest()
            manifest += f'{name}\t{checksum}\t{len(members)}\t{name[:-4]}\t"Some files"\ton\n'
        (self.release / "MANIFEST").write_text(manifest)

    def make(self, release: str = "15.1", make: str = "make") -> subprocess.CompletedProcess[str]:
        mirror = self.release.parent.as_uri()
        env = {"VIDEOBUS_FREEBSD": str(self.tree), "MAKEFLAGS": ""}
        return attempt([make, "guest", f"RELEASE={release}", f"MIRROR={mirror}"], cwd=ROOT, env=env)

    def assert_refused(self, message: str, release: str = "15.1") -> None:
        result = self.make(release)
        self.assertNotEqual(result.returncode, 0)
        self.assertIn(message, result.stderr)
        self.assertFalse((self.tree / "boot").exists())

    def test_unpacks_a_tree_under_gnu_and_bsd_make(self) -> None:
        for make in ("make", "gmake" if IS_FREEBSD else "bmake"):
            with self.subTest(make):
                result = self.make(make=make)
                self.assertEqual(result.returncode, 0, result.stderr)
                for name in REQUIRED_FILES:
                    self.assertEqual((self.tree / name).read_text(), name)
                self.assertFalse((self.tree / "usr/src/bin").exists())
                shutil.rmtree(self.tree)

    def test_refuses_a_corrupt_archive(self) -> None:
        with (self.release / "src.txz").open("ab") as archive:
            archive.write(b"\0\0\0\0")
        self.assert_refused("src.txz does not match its checksum")

    def test_refuses_an_unlisted_archive(self) -> None:
        (self.release / "MANIFEST").write_text("")
        self.assert_refused("does not list base.txz")

    def test_explains_a_missing_or_unknown_release(self) -> None:
        self.assert_refused("make guest RELEASE=15.1", release="")
        self.assert_refused("cannot download", release="9.9")

    def test_each_target_has_its_own_directory_of_releases(self) -> None:
        self.assertRegex(release.official_mirror("amd64"), "/releases/amd64/amd64$")
        self.assertRegex(release.official_mirror("arm64"), "/releases/arm64/aarch64$")
        with self.assertRaisesRegex(ToolError, "TARGET must be amd64 or arm64"):
            release.official_mirror("riscv")

    def test_leaves_an_existing_tree_alone(self) -> None:
        self.write("tree/precious", "")
        self.assert_refused("is in the way")
