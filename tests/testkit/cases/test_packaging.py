# SPDX-License-Identifier: BSD-2-Clause
"""What is installed is whole, and works for someone who has never seen this checkout."""

import gzip
import hashlib
import io
import json
import os
import re
import shlex
import sys
import tarfile
from pathlib import Path
from unittest import mock

from devkit.host import IS_FREEBSD, ROOT
from devkit.kmod import product
from devkit.kmod.build import Module, build
from devkit.packaging import archive, contents, install
from devkit.packaging.contents import Binaries, Item, Places
from devkit.process import ToolError, find_program, output_of, run_quietly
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
    run_quietly(["make", *arguments], cwd=ROOT, env=unset)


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
    """With stand-ins for the binaries, so that nothing is built."""

    def setUp(self) -> None:
        super().setUp()
        self.places = Places(Path("/opt/video"), Path("/opt/modules"))
        core, driver, library, tool = (self.write(n, n) for n in ("videobus.ko", "a.ko", "l", "t"))
        self.items = contents.gather(Binaries([core, driver], library, tool), self.places)
        self.root = self.scratch / "root"
        self.prefix = self.root / "opt/video"

    def package(self) -> Path:
        self.write("tree/usr/include/sys/param.h", "#define __FreeBSD_version 1402000\n")
        package = self.scratch / "test.pkg"
        archive.write(self.items, self.places, Tree(self.scratch / "tree"), package)
        return package

    def test_everything_follows_prefix_and_kmoddir(self) -> None:
        install.install(self.items, self.root)
        modules = {path.name for path in (self.root / "opt/modules").iterdir()}
        self.assertEqual(modules, {"a.ko", "videobus.ko"})
        self.assertEqual((self.prefix / "lib/libvideobus.so").readlink().name, "libvideobus.so.1")
        for name in ("etc/rc.d/videobus", "libdata/pkgconfig/videobus.pc"):
            text = (self.prefix / name).read_text()
            self.assertIn("/opt/video", text)
            self.assertNotRegex(text, f"@[A-Z]+@|/usr/local|{re.escape(str(self.root))}")
        for name in ("videobus.4", "videobus.9", "libvideobus.3", "videobusctl.8"):
            manual = self.prefix / f"share/man/man{name[-1]}/{name}.gz"
            self.assertEqual(
                gzip.decompress(manual.read_bytes()), (ROOT / "docs" / name).read_bytes()
            )

    def test_a_driver_brings_its_devd_rule(self) -> None:
        module = self.write("b.ko", "")
        self.write("source/b/b.conf", "rule")
        with mock.patch.object(contents, "ROOT", self.scratch / "source"):
            items = list(contents.built_items(Binaries([module], module, module), self.places))
        self.assertIn(Item(Path("/opt/video/etc/devd/b.conf"), b"rule"), items)

    def test_no_file_is_listed_twice(self) -> None:
        modules = [self.write(f"{name}.ko", "") for name in ("videobus", *product.DRIVERS)]
        items = contents.gather(Binaries(modules, modules[0], modules[0]), self.places)
        paths = [item.path for item in items]
        self.assertIn(Path("/opt/video/etc/devd/uvc.conf"), paths)
        self.assertEqual(paths, sorted(set(paths)))

    def test_a_strict_umask_hides_nothing(self) -> None:
        self.addCleanup(os.umask, os.umask(0o077))
        install.install(self.items, self.root)
        self.assertEqual([p for p in self.root.rglob("*") if not p.stat().st_mode & 0o004], [])

    def test_reinstalling_spares_the_configuration_and_open_files(self) -> None:
        configuration = self.write("root/opt/video/etc/videobus.conf", "mine")
        library = self.write("root/opt/video/lib/libvideobus.so.1", "old")
        with library.open() as opened:
            install.install(self.items, self.root)
            self.assertEqual((opened.read(), library.read_text()), ("old", "l"))
        self.assertEqual(configuration.read_text(), "mine")

    def test_a_failed_install_changes_no_file(self) -> None:
        self.write("root/old", "old")
        self.write("root/obstacle", "")
        before = files_under(self.root)
        with self.assertRaisesRegex(ToolError, "cannot install .*obstacle/file"):
            install.install([Item(Path(n), b"new") for n in ("/old", "/obstacle/file")], self.root)
        self.assertEqual(files_under(self.root), before)

    def test_tar_installs_what_make_install_does(self) -> None:
        install.install(self.items, self.root)
        unpack(self.package(), self.scratch / "unpacked")
        self.assertEqual(files_under(self.scratch / "unpacked"), files_under(self.root))

    def test_the_manifests_describe_the_archive(self) -> None:
        with tarfile.open(self.package()) as tar:
            stored = {
                entry.name: entry.linkname.encode()
                or (tar.extractfile(entry) or io.BytesIO()).read()
                for entry in tar
            }
        self.assertEqual(list(stored)[:2], ["+COMPACT_MANIFEST", "+MANIFEST"])
        compact, whole = (json.loads(stored.pop(name)) for name in list(stored)[:2])
        self.assertEqual(whole, whole | compact)
        self.assertEqual((whole["abi"], whole["prefix"]), ("FreeBSD:14:amd64", "/opt/video"))
        sums = {name: f"1${hashlib.sha256(data).hexdigest()}" for name, data in stored.items()}
        self.assertEqual(whole["files"], sums)

    def test_the_port_has_the_same_version(self) -> None:
        self.assertIn(
            f"DISTVERSION=\t{contents.version()}\n", (archive.PORT / "Makefile").read_text()
        )

    def test_unusable_places_are_refused(self) -> None:
        for setting in ("PREFIX=relative", "PREFIX=/two words", "KMODDIR=/boot/../modules"):
            with self.assertRaisesRegex(ToolError, re.escape(f"{setting} must be an absolute")):
                make("install", f"DESTDIR={self.root}", setting)
        self.assertFalse(self.root.exists())


class NewUser(TestCase):
    def test_from_the_package_to_a_recording(self) -> None:
        tree = tree_or_skip()
        if IS_FREEBSD and Tree(Path("/")).version != tree.version:
            skip("the guest is of another release")
        make("package", f"PACKAGES={self.scratch}")
        package = self.scratch / f"videobus-{contents.version()}.pkg"
        root = self.scratch / "root"
        unpack(package, root)
        make("install", f"DESTDIR={self.scratch / 'staged'}")
        differing = files_under(self.scratch / "staged").items() ^ files_under(root).items()
        self.assertEqual({path for path, _ in differing}, set())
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
        module = Module(
            "webcam",
            [source],
            include_directories=[prefix / "include"],
            dependencies=[root / "boot/modules/videobus.ko"],
        )
        flags = output_of(
            [find_program("pkgconf"), "--cflags", "--libs", "videobus"],
            env={
                "PKG_CONFIG_LIBDIR": str(prefix / "libdata/pkgconfig"),
                "PKG_CONFIG_SYSROOT_DIR": str(root),
            },
        )
        program = compile_c(tree, self.scratch / "webcam", source, *shlex.split(flags))
        return [build(module, tree, self.scratch), program]


class CargoInstall(TestCase):
    def test_videobusctl_from_a_clone(self) -> None:
        if not (ROOT / ".git").exists():
            skip("this is not a git checkout")
        # The dev profile reuses what is built already. NewUser runs a release build.
        options = ["--locked", "--debug", f"--root={self.scratch}", f"--target-dir={ROOT}/target"]
        run_quietly(["cargo", "install", f"--git={ROOT.as_uri()}", *options, "videobusctl"])
        listing = output_of([ROOT / "tools/run", "--", self.scratch / "bin/videobusctl", "list"])
        self.assertIn("/dev/video2", listing)
