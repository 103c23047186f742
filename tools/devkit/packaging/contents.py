# SPDX-License-Identifier: BSD-2-Clause
"""What is installed, and where."""

import gzip
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..host import ROOT, workspace_property
from ..process import ToolError

NAME = "videobus"
SONAME = "libvideobus.so.1"
USUAL_PREFIX = Path("/usr/local")
USUAL_KMODDIR = Path("/boot/modules")
# Not what building an example in place leaves behind.
EXAMPLE_SOURCES = ("Makefile", "Cargo.toml", "*.md", "*.rs", "*.c")
EXECUTABLE = 0o755


@dataclass(frozen=True)
class Places:
    """Directories of the system that will run videobus."""

    prefix: Path = USUAL_PREFIX
    kmoddir: Path = USUAL_KMODDIR

    def __post_init__(self) -> None:
        # They are pasted into shell scripts and the pkg-config file.
        for name, path in (("PREFIX", self.prefix), ("KMODDIR", self.kmoddir)):
            if not re.fullmatch(r"/[\w.+/-]*", str(path)) or ".." in path.parts:
                raise ToolError(
                    f"{name}={path} must be an absolute path of letters, digits and ._+-, "
                    "with no .. in it"
                )


@dataclass(frozen=True)
class Binaries:
    modules: Sequence[Path]
    library: Path
    videobusctl: Path


@dataclass(frozen=True)
class Item:
    """A file, or a symbolic link to `data`."""

    path: Path
    data: bytes
    mode: int = 0o644
    is_link: bool = False


def version() -> str:
    return workspace_property("version")


def gather(binaries: Binaries, places: Places) -> list[Item]:
    items = [*built_items(binaries, places), *_templates(places.prefix), *_copies(places.prefix)]
    return sorted(items, key=lambda item: item.path)


def built_items(binaries: Binaries, places: Places) -> Iterator[Item]:
    for module in binaries.modules:
        yield Item(places.kmoddir / module.name, module.read_bytes(), 0o444)
        # A driver's directory may hold the devd(8) rule that loads it.
        if (rule := ROOT / module.stem / f"{module.stem}.conf").exists():
            yield Item(places.prefix / "etc/devd" / rule.name, rule.read_bytes())
    yield Item(places.prefix / "bin/videobusctl", binaries.videobusctl.read_bytes(), EXECUTABLE)
    yield Item(places.prefix / "lib" / SONAME, binaries.library.read_bytes())
    yield Item(places.prefix / "lib/libvideobus.so", SONAME.encode(), EXECUTABLE, is_link=True)


def _templates(prefix: Path) -> Iterator[Item]:
    def filled(template: str) -> bytes:
        text = (ROOT / template).read_text()
        return text.replace("@PREFIX@", str(prefix)).replace("@VERSION@", version()).encode()

    yield Item(prefix / "etc/rc.d/videobus", filled("packaging/videobus.in"), EXECUTABLE)
    yield Item(prefix / "libdata/pkgconfig/videobus.pc", filled("lib/videobus/videobus.pc.in"))


def _copies(prefix: Path) -> Iterator[Item]:
    def copies(directory: str, patterns: Sequence[str], destination: str) -> Iterator[Item]:
        for pattern in patterns:
            for file in (ROOT / directory).glob(pattern):
                name = file.relative_to(ROOT / directory)
                yield Item(prefix / destination / name, file.read_bytes())

    yield from copies("include", ["**/*.h"], "include")
    yield from copies("lib/videobus", ["videobus.conf.sample"], "etc")
    yield from copies(".", ["LICENSE"], f"share/doc/{NAME}")
    yield from copies("docs", ["*.md"], f"share/doc/{NAME}")
    yield from copies("packaging", ["devfs.rules"], f"share/examples/{NAME}")
    examples = [f"**/{pattern}" for pattern in EXAMPLE_SOURCES]
    yield from copies("examples", examples, f"share/examples/{NAME}")
    for manual in ROOT.glob("docs/*.[1-9]"):
        path = prefix / f"share/man/man{manual.suffix[1:]}/{manual.name}.gz"
        yield Item(path, gzip.compress(manual.read_bytes(), mtime=0))
