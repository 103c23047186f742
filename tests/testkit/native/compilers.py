# SPDX-License-Identifier: BSD-2-Clause
"""Lends a guest the host's compilers, aimed at FreeBSD, in a directory that both have mounted.

The guest's relay.sh leaves a request there. It runs here with no network, and with the guest
tree's /usr/src over the host's, where Debian keeps Rust's library.
"""

import os
import shlex
import shutil
import subprocess
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from devkit import bsdmake, cargo, llvm
from devkit.process import output_of
from devkit.tree import Tree

from ..clients.ffmpeg import V4L2_HEADERS
from ..compiler import COMPAT

RELAY = Path(__file__).with_name("relay.sh")
# A release has these in its base system, and then uses its own.
BASE_TOOLS = ("cc", "ld", "nm", "objcopy")
POLL_SECONDS = 0.02
CONFINED = (
    # In a user namespace, root could not write to the directories of the guest's user.
    *("unshare", *(["--map-root-user"] if os.getuid() else []), "--mount", "--net", "sh", "-c"),
    # The guest's user must be able to replace what is made here.
    'umask 0 && mount -t overlay -o "lowerdir=$0:/usr/src" overlay /usr/src && exec "$@"',
)


def overlay(tree: Tree, root: Path) -> Path:
    """/packages holds what pkg(8) would install, for the guest to put in place when it is time."""
    rustc = cargo.with_library_sources().env["RUSTC"]
    core = Path(output_of([rustc, "--print=sysroot"]).strip(), "lib/rustlib/src/rust/library/core")
    llvm_libraries = Path(llvm.tool("clang")).resolve().parents[1] / "lib"
    files = {
        **{f"usr/bin/{name}": RELAY for name in BASE_TOOLS if not _has(tree, name)},
        **{f"packages/usr/local/bin/{name}": RELAY for name in ("cargo", "rustc")},
        f"packages{core}/Cargo.toml": core / "Cargo.toml",
        "packages/usr/local/llvm/lib/libclang.so": llvm_libraries / "libclang.so",
        "packages/usr/local/include/linux/videodev2.h": Path("/usr/include/linux/videodev2.h"),
    }
    for name, source in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(source, root / name)
    return root


def _has(tree: Tree, tool: str) -> bool:
    return (tree.root / "usr/bin" / tool).exists()


@contextmanager
def serving(tree: Tree, home: Path) -> Iterator[None]:
    requests, is_over = home / ".relay", threading.Event()
    requests.mkdir()
    for directory in (home, requests):
        directory.chmod(0o777)
    tools, env = _tools(tree), _env(tree, home)

    def serve() -> None:
        taken: dict[Path, threading.Thread] = {}
        while not is_over.wait(POLL_SECONDS):
            for ready in set(requests.glob("*/ready")) - taken.keys():
                taken[ready] = threading.Thread(target=_answer, args=(ready.parent, tools, env))
                taken[ready].start()
        for thread in taken.values():
            thread.join()

    server = threading.Thread(target=serve)
    server.start()
    try:
        yield
    finally:
        is_over.set()
        server.join()


def _tools(tree: Tree) -> dict[str, list[str]]:
    lines = {**bsdmake.c_toolchain(tree), **cargo.with_library_sources().env}
    confined = [*CONFINED, str(tree.root / "usr/src")]
    return {name.lower(): [*confined, *shlex.split(line)] for name, line in lines.items()}


def _env(tree: Tree, home: Path) -> dict[str, str]:
    """What makes cargo act as on FreeBSD, where bindgen reads FreeBSD's headers."""
    cross = dict(cargo.for_guest(tree).env)
    flags = cross.pop("CARGO_ENCODED_RUSTFLAGS").replace("\x1f", " ")
    headers = home / ".include"
    (headers / "linux").mkdir(parents=True)
    for name in V4L2_HEADERS:
        shutil.copy(Path("/usr/include/linux", name), headers / "linux")
    # No --target, which would override the one with which lib/abi reads them as for i386.
    system = [f"--sysroot={tree.root}", f"-D__FreeBSD__={tree.major_version}", "-U__linux__"]
    target = tree.architecture.rust_target.upper().replace("-", "_")
    return {
        **cross,
        "BINDGEN_EXTRA_CLANG_ARGS": " ".join([*system, f"-I{headers}", f"-I{COMPAT}"]),
        "CARGO_HOME": str(home / ".cargo"),
        f"CARGO_TARGET_{target}_RUSTFLAGS": flags,
        "PATH": os.environ["PATH"],
    }


def _answer(request: Path, tools: dict[str, list[str]], env: dict[str, str]) -> None:
    def words(name: str) -> list[str]:
        return os.fsdecode((request / name).read_bytes()).split("\0")[:-1]

    directory, tool, *arguments = words("command")
    guests_env = dict(setting.split("=", 1) for setting in words("env"))
    with (
        (request / "stdin").open() as stdin,
        (request / "stdout").open("w") as stdout,
        (request / "stderr").open("w") as stderr,
    ):
        status = subprocess.run(
            [*tools[tool], *arguments],
            # Outside the shared directory, the guest can only be asking for a version.
            cwd=directory if Path(directory).is_relative_to(request.parents[1]) else request,
            env=guests_env | env,
            stdin=stdin,
            stdout=stdout,
            stderr=stderr,
            check=False,
        ).returncode
    (request / "partial").write_text(f"{status}\n")
    (request / "partial").rename(request / "status")
