# SPDX-License-Identifier: BSD-2-Clause
"""What several tests need."""

import shutil
import unittest
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from devkit import tree
from devkit.host import BUILD
from devkit.kmod.build import Module
from devkit.process import scratch_directory

from ..tally import NO_TREE, forbids_skip

DATA = Path(__file__).with_name("data")
RUST_MANIFEST = """
    [package]
    name = "sample-driver"
    edition = "2024"
    [lib]
    path = "lib.rs"
    [workspace]
    [profile.kernel]
    inherits = "release"
    codegen-units = 1
    lto = true
    panic = "abort"
"""
RUST_PRELUDE = """
    #![no_std]
    #[panic_handler]
    fn on_panic(_: &core::panic::PanicInfo) -> ! { loop {} }
"""


class TestCase(unittest.TestCase):
    def setUp(self) -> None:
        self.scratch = self.enterContext(scratch_directory())

    def write(self, name: str, contents: str | bytes) -> Path:
        path = self.scratch / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return path


def with_rust(module: Module, source: str) -> Module:
    workspace = BUILD / "test-workspace"
    workspace.mkdir(parents=True, exist_ok=True)
    (workspace / "Cargo.toml").write_text(RUST_MANIFEST)
    (workspace / "lib.rs").write_text(RUST_PRELUDE + source)
    return replace(module, rust_package="sample-driver", workspace=workspace)


def skip(reason: str) -> NoReturn:
    if forbids_skip(reason):
        raise AssertionError(f"VIDEOBUS_STRICT=1 allows no skip: {reason}")
    raise unittest.SkipTest(reason)


def require_debian() -> None:
    if not shutil.which("apt-get"):
        skip("the Linux guest is made of Debian's packages")


def tree_or_skip() -> tree.Tree:
    return tree.find() or skip(NO_TREE)
