# SPDX-License-Identifier: BSD-2-Clause
"""A module that a test makes up, built as the real ones are."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from devkit import kmod
from devkit.host import ROOT
from devkit.tree import Tree

PACKAGE = "sample-driver"
MANIFEST = f"""
    [package]
    name = "{PACKAGE}"
    edition = "2024"
    [lib]
    path = "lib.rs"
    [workspace]
    [profile.kernel]
    inherits = "release"
    codegen-units = 1
    lto = true
"""
LOCK_FILE = f'version = 4\n[[package]]\nname = "{PACKAGE}"\nversion = "0.0.0"\n'
PRELUDE = """
    #![no_std]
    #[panic_handler]
    fn on_panic(_: &core::panic::PanicInfo) -> ! { loop {} }
"""


def write_package(directory: Path, rust: str) -> None:
    (directory / "Cargo.toml").write_text(MANIFEST)
    (directory / "Cargo.lock").write_text(LOCK_FILE)
    (directory / "lib.rs").write_text(PRELUDE + rust)


@dataclass(frozen=True)
class Sample:
    name: str
    source: Path
    # More lines for its makefile.
    settings: Sequence[str] = ()
    rust: str = ""

    def build(self, tree: Tree, directory: Path) -> Path:
        lines = [f"KMOD={self.name}", f"SRCS={self.source.name}", f".PATH: {self.source.parent}"]
        sources = directory / f"{self.name}.sources"
        sources.mkdir(parents=True, exist_ok=True)
        if self.rust:
            write_package(sources, self.rust)
            lines.append(f"RUST_PACKAGE={PACKAGE}")
        lines += [f'.include "{ROOT}/mk/init.mk"', *self.settings, f'.include "{ROOT}/mk/kmod.mk"']
        (sources / "Makefile").write_text("".join(f"{line}\n" for line in lines))
        kmod.make_for_guest(tree, sources, directory)
        return directory / f"{self.name}.ko"
