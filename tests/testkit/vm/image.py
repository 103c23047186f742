# SPDX-License-Identifier: BSD-2-Clause
"""The cached root disk: the guest tree, the V4L2 clients and the runner's own files."""

import os
import shutil
from collections.abc import Iterator, Sequence
from pathlib import Path

from devkit.cache import cached, stamp
from devkit.process import say
from devkit.tree import Tree

from ..compiler import compile_c
from . import ufs

GUEST_FILES = Path(__file__).with_name("guest")
LEFT_OUT = ("usr/src", "usr/tests", "usr/lib/debug", "usr/lib32", "boot/kernel")
DIRECTORIES = ("dev", "mnt", "root", "tmp", "var/run", "work", "boot/modules", "runner")
FREE_MIB = 256


def root_disk(tree: Tree, programs: Sequence[Path]) -> Path:
    recipe = [Path(__file__), Path(ufs.__file__), *sorted(GUEST_FILES.iterdir())]
    files = [path for path in _walk(tree) if path.is_symlink() or not path.is_dir()]
    files += _kernel_files(tree)
    inputs = [*map(Path.read_bytes, recipe), *map(stamp, [*programs, *files])]
    return cached("image", inputs, lambda entry: _make(tree, programs, entry)) / "root.img"


def _walk(tree: Tree) -> Iterator[Path]:
    left_out = {tree.root / name for name in LEFT_OUT}
    for parent, directories, files in os.walk(tree.root):
        directories[:] = sorted(name for name in directories if Path(parent, name) not in left_out)
        yield from (Path(parent, name) for name in [*directories, *sorted(files)])


def _kernel_files(tree: Tree) -> list[Path]:
    return sorted(path for path in tree.kernel.parent.iterdir() if path.is_file())


def _make(tree: Tree, programs: Sequence[Path], entry: Path) -> None:
    say("making the guest's root disk")
    root = entry / "root"
    root.mkdir()
    for source in _walk(tree):
        destination = root / source.relative_to(tree.root)
        if source.is_symlink():
            destination.symlink_to(source.readlink())
        elif source.is_dir():
            destination.mkdir()
            destination.chmod(source.stat().st_mode | 0o700)
        else:
            ufs.link_or_copy(source, destination)
    for name in DIRECTORIES:
        (root / name).mkdir(parents=True, exist_ok=True)
    (root / "tmp").chmod(0o1777)
    for file in _kernel_files(tree):
        ufs.link_or_copy(file.resolve(), root / "boot/kernel" / file.name)
    for program in programs:
        ufs.link_or_copy(program, root / "usr/local/bin" / program.name)
    _add_runner(tree, root)
    ufs.make_image(root, entry / "root.img", FREE_MIB)
    shutil.rmtree(root)


def _add_runner(tree: Tree, root: Path) -> None:
    ufs.link_or_copy(GUEST_FILES / "main.sh", root / "runner/main.sh")
    # Leaves /boot/loader.conf free for an overlay.
    ufs.link_or_copy(GUEST_FILES / "loader.conf", root / "boot/loader.conf.d/runner.conf")
    (root / "etc/fstab").unlink(missing_ok=True)
    (root / "etc/fstab").write_text("/dev/vtbd0 / ufs rw,noatime 0 0\n")
    compile_c(tree, root / "runner/relay", GUEST_FILES / "relay.c")
