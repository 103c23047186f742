# SPDX-License-Identifier: BSD-2-Clause
"""What is installed is whole, and works for someone who has never seen this checkout."""

import gzip
import hashlib
import io
import json
import os
import re
import shlex
import struct
import sys
import tarfile
import tomllib
from pathlib import Path

from devkit import kmod
from devkit.architecture import AMD64
from devkit.host import ROOT
from devkit.packaging import archive, dist
from devkit.packaging.archive import NAME_AND_VERSION, PORT
from devkit.process import ToolError, attempt, find_program, output_of, run_quietly
from devkit.tree import Tree

from .. import clients
from ..compiler import compile_c
from ..vm import runner
from ..vm.job import Job
from .support import DATA, TestCase, skip, tree_or_skip

GUEST_TIMEOUT_SECONDS = 2400


def make(*arguments: str) -> None:
    # The variables given to an outer `make test` are not meant for this one.
    unset = dict.fromkeys(["MAKEFLAGS", "PREFIX", "KMODDIR", "DESTDIR"], "")
    # The guests' programs are built already. `make native` runs a release build.
    run_quietly(["make", "WITH_DEBUG=yes", *arguments], cwd=ROOT, env=unset)


def files_under(root: Path) -> dict[Path, tuple[int, bytes]]:
    return {
        path.relative_to(root): (path.lstat().st_mode, path.read_bytes())
        for path in root.rglob("*")
        if not path.is_dir()
    }


def unpack(package: Path, root: Path) -> None:
    root.mkdir()
    run_quietly(["tar", "-xpf", package, "-C", root, "--exclude", "+*"])


class Layout(TestCase):
    PLACES = ("PREFIX=/opt/video", "KMODDIR=/opt/modules")

    def setUp(self) -> None:
        super().setUp()
        self.tree = tree_or_skip()
        self.root = self.scratch / "root"
        self.prefix = self.root / "opt/video"

    def install(self) -> None:
        make("install", f"DESTDIR={self.root}", *self.PLACES)

    def test_everything_follows_prefix_and_kmoddir(self) -> None:
        self.install()
        self.assertEqual((self.prefix / "lib/libvideobus.so").readlink().name, "libvideobus.so.1")
        for name in ("etc/rc.d/videobus", "libdata/pkgconfig/videobus.pc"):
            text = (self.prefix / name).read_text()
            self.assertIn("/opt/video", text)
            self.assertNotRegex(text, f"@[A-Z]+@|/usr/local|{re.escape(str(self.root))}")
        self.assertIn(b"/opt/video", (self.prefix / "bin/videobusctl").read_bytes())
        for source in ROOT.glob("docs/*.[1-9]"):
            manual = self.prefix / f"share/man/man{source.suffix[1:]}/{source.name}.gz"
            self.assertEqual(gzip.decompress(manual.read_bytes()), source.read_bytes())

    def test_the_ports_packing_list_is_what_is_staged(self) -> None:
        self.install()
        listed = (PORT / "pkg-plist").read_text().replace("@sample ", "")
        for name, value in {
            "AMD64": "" if self.tree.architecture == AMD64 else "@comment ",
            "KMODDIR": "opt/modules",
            "DOCSDIR": "share/doc/videobus",
            "EXAMPLESDIR": "share/examples/videobus",
        }.items():
            listed = listed.replace(f"%%{name}%%", value)
        self.assertEqual(
            sorted(Path("/opt/video", line) for line in listed.splitlines() if line[0] != "@"),
            [item.path for item in archive.staged_items(self.root)],
        )

    def test_a_strict_umask_hides_nothing(self) -> None:
        self.addCleanup(os.umask, os.umask(0o077))
        self.install()
        self.assertEqual([p for p in self.root.rglob("*") if not p.stat().st_mode & 0o004], [])

    def test_reinstalling_spares_the_configuration_and_open_files(self) -> None:
        configuration = self.write("root/opt/video/etc/videobus.conf", "mine")
        library = self.write("root/opt/video/lib/libvideobus.so.1", "old")
        with library.open() as opened:
            self.install()
            self.assertEqual((opened.read(), library.read_bytes()[:4]), ("old", b"\x7fELF"))
        self.assertEqual(configuration.read_text(), "mine")

    def test_the_package_holds_what_make_install_does_and_describes_it(self) -> None:
        self.install()
        make("package", f"PACKAGES={self.scratch}", *self.PLACES)
        package = self.scratch / f"{NAME_AND_VERSION}.pkg"
        unpack(package, self.scratch / "unpacked")
        self.assertTrue(files_under(self.scratch / "unpacked") == files_under(self.root))
        with tarfile.open(package) as tar:
            stored = {
                entry.name: entry.linkname.encode()
                or (tar.extractfile(entry) or io.BytesIO()).read()
                for entry in tar
            }
        self.assertEqual(list(stored)[:2], ["+COMPACT_MANIFEST", "+MANIFEST"])
        compact, whole = (json.loads(stored.pop(name)) for name in list(stored)[:2])
        self.assertEqual(whole, whole | compact)
        abi = f"FreeBSD:{self.tree.major_version}:{self.tree.architecture.processor}"
        self.assertEqual((whole["abi"], whole["prefix"]), (abi, "/opt/video"))
        sums = {name: f"1${hashlib.sha256(data).hexdigest()}" for name, data in stored.items()}
        self.assertEqual(whole["files"], sums)

    def test_the_module_asks_for_a_kernel_of_its_own_minor_release(self) -> None:
        version = self.tree.version
        wanted = struct.pack("<3i", version, version, version // 1000 * 1000 + 999)
        self.assertTrue(wanted in kmod.build_to_ship(self.tree)[0].read_bytes())

    def test_unusable_places_are_refused(self) -> None:
        for setting in ("PREFIX=relative", "PREFIX=/two words", "KMODDIR=/boot/../modules"):
            with self.assertRaisesRegex(ToolError, re.escape(f"{setting} must be an absolute")):
                make("install", f"DESTDIR={self.root}", setting)
        self.assertFalse(self.root.exists())


class Port(TestCase):
    def test_it_has_the_same_version(self) -> None:
        self.assertIn(f"DISTVERSION=\t{archive.VERSION}\n", (PORT / "Makefile").read_text())

    def test_its_crates_are_those_of_the_lock_file(self) -> None:
        packages = tomllib.loads((ROOT / "Cargo.lock").read_text())["package"]
        locked = [f"{crate['name']}-{crate['version']}" for crate in packages if "source" in crate]
        query = ["bmake", "-r", "-f", str(PORT / "Makefile.crates"), "-V", "CARGO_CRATES"]
        self.assertEqual(output_of(query, env={"MAKEFLAGS": ""}).split(), locked)


class Dist(TestCase):
    def test_cargo_finds_every_crate_with_no_network_and_no_cache(self) -> None:
        if not (ROOT / ".git").exists():
            skip("this is not a git checkout")
        run_quietly(["tar", "-xf", dist.write(self.scratch)], cwd=self.scratch)
        cargo = ["cargo", "metadata", "--frozen"]
        sources, env = self.scratch / NAME_AND_VERSION, {"CARGO_HOME": str(self.scratch / "home")}
        self.assertEqual(attempt(cargo, cwd=sources, env=env).returncode, 0)
        (sources / ".cargo/config.toml").unlink()
        self.assertNotEqual(attempt(cargo, cwd=sources, env=env).returncode, 0)


class NewUser(TestCase):
    def test_from_the_package_to_a_recording(self) -> None:
        tree = tree_or_skip()
        make("package", f"PACKAGES={self.scratch}")
        package = self.scratch / f"{NAME_AND_VERSION}.pkg"
        root = self.scratch / "root"
        unpack(package, root)
        script = DATA / "new_user.sh"
        job = Job(
            ["sh", script.name],
            modules=[],
            put=[script, package, *self.build_example(tree, root)],
            use_rc=True,
            reboot=True,
            timeout_seconds=GUEST_TIMEOUT_SECONDS,
        )
        passed = io.BytesIO()
        status = runner.run(tree, clients.provide(tree), job, passed, sys.stderr.buffer)
        self.assertEqual(status, 0)
        steps = re.findall(r"^\tstep (\w+)$", script.read_text(), re.MULTILINE)
        self.assertEqual(passed.getvalue().decode().split(), steps)

    def build_example(self, tree: Tree, root: Path) -> list[Path]:
        """The guest has no compiler, so this one is shown only the tree and what was installed."""
        prefix = root / "usr/local"
        source = prefix / "share/examples/videobus/webcam/webcam.c"
        kmod.make_for_guest(tree, source.parent, self.scratch, f"LOCALBASE={prefix}")
        flags = output_of(
            [find_program("pkgconf"), "--cflags", "--libs", "videobus"],
            env={
                "PKG_CONFIG_LIBDIR": str(prefix / "libdata/pkgconfig"),
                "PKG_CONFIG_SYSROOT_DIR": str(root),
            },
        )
        program = compile_c(tree, self.scratch / "webcam", source, *shlex.split(flags))
        return [source.with_suffix(".ko"), program]


class CargoInstall(TestCase):
    def test_videobusctl_from_a_clone(self) -> None:
        if not (ROOT / ".git").exists():
            skip("this is not a git checkout")
        # The dev profile reuses what is built already.
        options = ["--locked", "--debug", f"--root={self.scratch}", f"--target-dir={ROOT}/target"]
        run_quietly(["cargo", "install", f"--git={ROOT.as_uri()}", *options, "videobusctl"])
        listing = output_of([ROOT / "tools/run", "--", self.scratch / "bin/videobusctl", "list"])
        self.assertIn("/dev/video2", listing)
