# SPDX-License-Identifier: BSD-2-Clause
"""Installs Debian's packages and fetches their sources."""

import os
import re
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

from .process import ToolError, output_of, run_quietly, say, scratch_directory

BUILD_PACKAGES = (
    *("build-essential", "clang-19", "libclang-19-dev", "lld-19", "llvm-19", "linux-libc-dev"),
    *("bmake", "libclang-rt-19-dev", "original-awk", "python3-venv"),
)
GUEST_PACKAGES = (
    *("dpkg-dev", "makefs", "pkgconf", "xz-utils"),
    *("ovmf", "qemu-system-x86", "qemu-efi-aarch64", "qemu-system-arm"),
)
LINT_PACKAGES = ("mandoc", "shellcheck")
CLIENT_PACKAGES = (
    *("chromium", "ffmpeg", "firefox-esr", "python3-imageio", "python3-opencv", "v4l-utils"),
    *("gstreamer1.0-plugins-base", "gstreamer1.0-plugins-good", "gstreamer1.0-tools"),
)
# What `make bench` times our conversion against.
BENCH_PACKAGES = ("libswscale-dev", "libyuv-dev")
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
    groups = (BUILD_PACKAGES, GUEST_PACKAGES, LINT_PACKAGES, CLIENT_PACKAGES, BENCH_PACKAGES)
    install(set(rust_packages()).union(*groups))


def _is_12() -> bool:
    return Path("/etc/debian_version").read_text().startswith("12")


def rust_packages() -> Sequence[str]:
    return RUST_WEB_PACKAGES if _is_12() else RUST_PACKAGES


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


def unpack(packages: Sequence[str], root: Path, apt: Sequence[str] = ("apt-get",)) -> None:
    """Put the files of binary packages under `root`, without installing them."""
    run_quietly([*apt, "download", *packages], cwd=root)
    for package in sorted(root.glob("*.deb")):
        run_quietly(["dpkg-deb", "--extract", package, root])
        package.unlink()


def unpack_recent(packages: Sequence[str], root: Path) -> None:
    """The same, but Debian 12's come from its backports."""
    with scratch_directory() as state:
        unpack(packages, root, _private_apt(state, "deb", "-backports" if _is_12() else ""))


def fetch_source(package: str, directory: Path) -> Path:
    """Unpack a source package."""
    run_quietly([*_private_apt(directory / "apt", "deb-src"), "source", package], cwd=directory)
    return next(path for path in directory.glob(f"{package}-*") if path.is_dir())


def _private_apt(state: Path, kind: str, suite_suffix: str = "") -> list[str]:
    """An apt-get for one suite of the host's own mirror, which leaves apt's settings alone."""
    if not shutil.which("apt-get"):
        raise ToolError("it comes from Debian, and this host has no apt-get")
    targets = ["indextargets", "--no-release-info", "--format=$(REPO_URI) $(RELEASE)"]
    codename = output_of(["sh", "-c", '. /etc/os-release && echo "$VERSION_CODENAME"']).strip()
    known = output_of(["apt-get", *targets]).splitlines()
    mirror = next((line for line in known if line.endswith(f" {codename}")), None)
    if mirror is None:
        raise ToolError(f"apt knows no mirror of Debian {codename}")
    (state / "lists/partial").mkdir(parents=True)
    keyring = "/usr/share/keyrings/debian-archive-keyring.gpg"
    source = f"{kind} [signed-by={keyring}] {mirror}{suite_suffix} main\n"
    (state / "sources.list").write_text(source)
    settings = {
        "Dir::Etc::SourceList": state / "sources.list",
        "Dir::Etc::SourceParts": "-",
        "Dir::State::Lists": state / "lists",
        "Dir::Cache": state,
    }
    apt = ["apt-get", "--quiet=2", *(f"-o{name}={value}" for name, value in settings.items())]
    run_quietly([*apt, "update"])
    return apt
