# SPDX-License-Identifier: BSD-2-Clause
"""Installs Debian's packages and fetches their sources."""

import os
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from .process import ToolError, output_of, run_quietly, say

BUILD_PACKAGES = (
    *("build-essential", "clang-19", "libclang-19-dev", "lld-19", "llvm-19", "linux-libc-dev"),
    *("libclang-rt-19-dev", "python3-venv"),
)
GUEST_PACKAGES = ("dpkg-dev", "makefs", "ovmf", "pkgconf", "qemu-system-x86", "xz-utils")
LINT_PACKAGES = ("bmake", "mandoc", "shellcheck")
CLIENT_PACKAGES = (
    *("chromium", "ffmpeg", "python3-imageio", "v4l-utils"),
    *("gstreamer1.0-plugins-base", "gstreamer1.0-plugins-good", "gstreamer1.0-tools"),
)
# Debian 12's plain rustc is too old, and its -web packages are the current one.
RUST_WEB_PACKAGES = ("cargo-web", "rust-web-clippy", "rust-web-src", "rustc-web", "rustfmt-web")
RUST_PACKAGES = ("cargo", "rust-clippy", "rust-src", "rustc", "rustfmt")
FOOTAGE = Path("/usr/lib/python3/dist-packages/imageio/resources/images/cockatoo.mp4")


def footage() -> Path:
    if not FOOTAGE.exists():
        raise ToolError(f"{FOOTAGE} is missing; `make deps` installs it on Debian")
    return FOOTAGE


def install_missing() -> None:
    if not shutil.which("apt-get"):
        say("this is not Debian: install the prerequisites in docs/building.md yourself")
        return
    install({*BUILD_PACKAGES, *GUEST_PACKAGES, *LINT_PACKAGES, *CLIENT_PACKAGES, *rust_packages()})


def rust_packages() -> Sequence[str]:
    is_debian_12 = Path("/etc/debian_version").read_text().startswith("12")
    return RUST_WEB_PACKAGES if is_debian_12 else RUST_PACKAGES


def install(wanted: Iterable[str]) -> None:
    """Install those that are missing."""
    states = output_of(["dpkg-query", "--show", "--showformat=${Package} ${db:Status-Status}\n"])
    missing = sorted(set(wanted) - set(re.findall(r"^(\S+) installed$", states, re.MULTILINE)))
    if missing:
        say(f"installing {' '.join(missing)}")
        sudo = [] if os.geteuid() == 0 else ["sudo"]
        apt = [*sudo, "env", "DEBIAN_FRONTEND=noninteractive", "apt-get"]
        run_quietly([*apt, "update"])
        run_quietly([*apt, "install", "--yes", "--no-install-recommends", *missing])


def dependencies(package: str, pattern: str) -> list[str]:
    """Name those of a package's dependencies that match a regular expression."""
    return re.findall(f"Depends: ({pattern})", output_of(["apt-cache", "depends", package]))


def unpack(packages: Sequence[str], root: Path) -> None:
    """Put the files of binary packages under `root`, without installing them."""
    run_quietly(["apt-get", "download", *packages], cwd=root)
    for package in sorted(root.glob("*.deb")):
        run_quietly(["dpkg-deb", "--extract", package, root])
        package.unlink()


def fetch_source(package: str, directory: Path) -> Path:
    """Unpack a source package from the host's own mirror, leaving apt's settings as they are."""
    if not shutil.which("apt-get"):
        raise ToolError("its source comes from Debian, and this host has no apt-get")
    targets = ["indextargets", "--no-release-info", "--format=$(REPO_URI) $(RELEASE)"]
    codename = output_of(["sh", "-c", '. /etc/os-release && echo "$VERSION_CODENAME"']).strip()
    known = output_of(["apt-get", *targets]).splitlines()
    mirror = next((line for line in known if line.endswith(f" {codename}")), None)
    if mirror is None:
        raise ToolError(f"apt knows no mirror of Debian {codename}")
    state = directory / "apt"
    (state / "lists/partial").mkdir(parents=True)
    keyring = "/usr/share/keyrings/debian-archive-keyring.gpg"
    (state / "sources.list").write_text(f"deb-src [signed-by={keyring}] {mirror} main\n")
    settings = {
        "Dir::Etc::SourceList": state / "sources.list",
        "Dir::Etc::SourceParts": "-",
        "Dir::State::Lists": state / "lists",
        "Dir::Cache": state,
    }
    apt = ["apt-get", "--quiet=2", *(f"-o{name}={value}" for name, value in settings.items())]
    run_quietly([*apt, "update"])
    run_quietly([*apt, "source", package], cwd=directory)
    return next(path for path in directory.glob(f"{package}-*") if path.is_dir())
