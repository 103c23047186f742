# SPDX-License-Identifier: BSD-2-Clause
"""Cross-builds the modules that this project ships."""

from dataclasses import dataclass
from pathlib import Path

from . import architecture, bsdmake
from .architecture import AMD64, Architecture
from .host import BUILD, ROOT
from .process import ToolError
from .tree import Tree

DRIVERS = ("bktr", "meteor", "uvc")
DIRECTORIES = {"videobus": ROOT / "shim", **{name: ROOT / name for name in DRIVERS}}
DIRECTORIES["videobus_linux"] = ROOT / "shim/linux"

# The cards' DMA has been tried nowhere else.
AMD64_ONLY = ("bktr", "meteor")


def directories(machine: Architecture) -> dict[str, Path]:
    """By the module's name, the core first."""
    left_out = () if machine == AMD64 else AMD64_ONLY
    return {name: path for name, path in DIRECTORIES.items() if name not in left_out}


@dataclass(frozen=True)
class Debugging:
    """A kernel's debugging options, which see only code that was built for them."""

    witness: bool = False
    kasan: bool = False

    @staticmethod
    def of(tree: Tree) -> "Debugging":
        # Searching the string tables is much quicker than reading the symbols.
        kernel = tree.kernel.read_bytes()
        return Debugging(b"\0witness_warn\0" in kernel, b"\0kasan_memcpy\0" in kernel)

    @property
    def options(self) -> list[str]:
        return [*(["WITNESS"] if self.witness else []), *(["KASAN"] if self.kasan else [])]


def guest_directory(tree: Tree) -> Path:
    """Make does not notice other flags or older headers, so the name has all that selects them."""
    return BUILD / "-".join([f"guest{tree.suffix}", *Debugging.of(tree).options]).lower()


def make_for_guest(tree: Tree, directory: Path, build: Path, *arguments: str) -> None:
    """The modules that this makes load in no kernel that lacks the debugging of the tree's."""
    options = Debugging.of(tree).options
    defines = " ".join(f"-D{option}" for option in options)
    settings = [f"KERN_OPTS_EXTRA={' '.join(options)}", f"CONF_CFLAGS={defines}"]
    bsdmake.run(tree, directory, build, *settings, *arguments)


def build_for_guest(tree: Tree, name: str = "videobus") -> Path:
    if name not in directories(tree.architecture):
        raise ToolError(f"{name}(4) is for amd64, and the tree is {tree.architecture.name}")
    build = guest_directory(tree)
    make_for_guest(tree, DIRECTORIES[name], build)
    return build / f"{name}.ko"


def shipping_directory(tree: Tree) -> Path:
    return BUILD / f"cross{tree.suffix}" if tree.suffix else BUILD


def build_to_ship(tree: Tree) -> list[Path]:
    """These suit every kernel of the tree's release."""
    build = shipping_directory(tree)
    bsdmake.run(tree, ROOT, build, "kmod")
    return [build / f"{name}.ko" for name in directories(tree.architecture)]


def make_rust(
    directory: Path, package: str, target: str = "rust.o", machine: Architecture = AMD64
) -> Path:
    """Make a target of mk/rust.mk, which needs no tree."""
    build = BUILD / "rust" / machine.name / package
    build.mkdir(parents=True, exist_ok=True)
    makefiles = [word for name in ("init", "rust") for word in ("-f", f"{ROOT}/mk/{name}.mk")]
    settings = [f"RUST_PACKAGE={package}", f"MAKEOBJDIR={build}"]
    settings.append(f"MACHINE_ARCH={machine.processor}")
    bsdmake.run(None, directory, build, *makefiles, *settings, target)
    return build / target


def make_every_rust(target: str = "rust.o") -> list[Path]:
    return [
        make_rust(path, f"videobus-{path.name}", target, machine)
        for machine in architecture.ALL
        for path in directories(machine).values()
        if (path / "Cargo.toml").exists()
    ]
