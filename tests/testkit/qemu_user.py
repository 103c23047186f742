# SPDX-License-Identifier: BSD-2-Clause
"""The hosted runtime's tests, built for Linux on arm64 and run under qemu-user."""

import os
import shutil
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from devkit import bsdmake, cargo, debian
from devkit.cache import cached
from devkit.host import BUILD, ROOT
from devkit.process import ToolError, run_quietly, scratch_directory

from . import fixtures, libtest
from .tally import LEFT_TO, Tally

PAGE_SIZES = (4096, 16384, 65536)
PRODUCTS = ("--package=videobus-hosted", "--package=videobus-preload", "--package=videobusctl")
# These give the arm64 preload library to this machine's own programs.
NEED_HOST_PROGRAMS = (
    *("browsers::", "clients::", "runtime::", "ls_and_find", "survives_dup_fork_and_exec"),
    "still_cancellation_points",
)
# These look in /proc for an arm64 system call, and find the emulator's.
WATCH_SYSTEM_CALLS = (
    "several_threads_can_sleep_on_one_descriptor",
    "a_signal_interrupts_a_call_unless_it_restarts",
    "a_call_keeps_its_file_open",
)
C_LIBRARY = "/usr/aarch64-linux-gnu"
# The start of a 64-bit, little-endian ELF file for machine 183, and the bits that matter.
MAGIC = r"\x7fELF\x02\x01\x01" + r"\x00" * 9 + r"\x02\x00\xb7\x00"
MASK = r"\xff" * 7 + r"\x00" * 9 + r"\xfe\xff\xff\xff"


def run(tally: Tally, page_size: int, test_arguments: Sequence[str]) -> None:
    if os.geteuid() != 0:
        raise ToolError("this needs root, to give a user namespace every user")
    debian.install_missing()
    debian.install(["gcc-aarch64-linux-gnu", "libc6-dev-arm64-cross"])
    builder = cargo.for_arm64_linux()
    built = builder.build("build", *PRODUCTS)
    suite = builder.build("test", "--no-run", "--package=videobus-tests", "--test=blackbox")
    native = cargo.for_host().build("build", "--package=videobus-preload")["videobus_preload"]
    with _namespace() as enter, scratch_directory() as directory:

        def emulate(label: str, command: Sequence[str | Path], cwd: Path) -> None:
            settings = [f"QEMU_LD_PREFIX={C_LIBRARY}", f"QEMU_PAGESIZE={page_size}"]
            libtest.run(tally, label, [*enter, "env", f"--chdir={cwd}", *settings, *command], cwd)

        shutil.copy(debian.footage(), directory / "footage.mp4")
        shutil.copy(suite["blackbox"], directory / "blackbox")
        _provide_fixtures(builder, directory)
        # Of two libraries with one name, each program's linker takes the one that suits it.
        # So this machine's own ffmpeg and shell see the nodes too.
        command: list[str | Path] = [built["videobus-hosted"], "--preload", native, "--", "env"]
        with _libraries(built["videobus_preload"], native) as search_path:
            command += [f"LD_PRELOAD={native.name}", f"LD_LIBRARY_PATH={search_path}"]
            command += [f"PATH={built['videobusctl'].parent}:{os.environ['PATH']}"]
            command += [directory / "blackbox", "--test-threads=1", *test_arguments]
            emulate("the black-box suite", command, directory)
        if not test_arguments:
            for name in (*NEED_HOST_PROGRAMS, *WATCH_SYSTEM_CALLS):
                tally.skip(name, f"{LEFT_TO}an arm64 machine, in groups")
            emulate("the runtime's own tests", _own_tests(builder), ROOT)


def _provide_fixtures(builder: cargo.Cargo, directory: Path) -> None:
    built = builder.build("build", "--package=libvideobus-c", "--package=webcam-rs")
    compiler = f"{bsdmake.c_toolchain(None)['CC']} --target={cargo.ARM64_LINUX}"
    build, settings = BUILD / "qemu-user", [f"CC={compiler}", f"LIBRARY={built['videobus']}"]
    bsdmake.run(None, fixtures.TESTS, build, "programs", *settings)
    for file in [built["webcam-rs"], *(build / "obj/tests").iterdir()]:
        shutil.copy(file, directory)


def _own_tests(builder: cargo.Cargo) -> list[str]:
    """The target is in the environment, for the tests themselves build the preload library."""
    env = {**builder.env, "CARGO_BUILD_TARGET": cargo.ARM64_LINUX}
    test = [builder.program, "test", "--package=videobus-hosted", "--tests", "--no-fail-fast"]
    skips = [f"--skip={name}" for name in (*NEED_HOST_PROGRAMS, *WATCH_SYSTEM_CALLS)]
    return [*(f"{name}={value}" for name, value in env.items()), *test, "--", *skips]


@contextmanager
def _libraries(*libraries: Path) -> Iterator[str]:
    """A search path that has copies of them, which every user can read."""
    with scratch_directory() as parent:
        parent.chmod(0o755)
        directories = [parent / str(index) for index in range(len(libraries))]
        for library, directory in zip(libraries, directories, strict=True):
            directory.mkdir()
            shutil.copy(library, directory)
        yield ":".join(map(str, directories))


def _emulator() -> Path:
    """Static, so that it ignores LD_PRELOAD. Installing it would register it everywhere."""
    package = "qemu-user-static"
    root = cached(package, [], lambda root: debian.unpack([package], root))
    return root / "usr/bin/qemu-aarch64-static"


@contextmanager
def _namespace() -> Iterator[list[str]]:
    """Yield a prefix with which a command can run arm64 programs. The machine is not changed."""
    holding = ["unshare", "--user", "--mount", "sh", "-c", "echo && exec cat"]
    with subprocess.Popen(holding, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout
        if not holder.stdout.readline():
            raise ToolError("cannot make a user namespace")
        for kind in ("uid", "gid"):
            Path(f"/proc/{holder.pid}/{kind}_map").write_text(f"0 0 {2**32 - 1}\n")
        enter = ["nsenter", f"--target={holder.pid}", "--user", "--mount"]
        # Before Linux 6.7 a namespace has no handlers of its own, and the mount fails.
        script = 'mount -t binfmt_misc none "$1" && printf %s "$2" >"$1/register"'
        handler = f":arm64:M::{MAGIC}:{MASK}:{_emulator()}:F"
        run_quietly([*enter, "sh", "-c", script, "sh", "/proc/sys/fs/binfmt_misc", handler])
        yield enter
