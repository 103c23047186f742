# SPDX-License-Identifier: BSD-2-Clause
"""Runs other programs and reports to the user. Standard output is left to the user's command."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

Command = Sequence[str | Path]

# As in env(1) and timeout(1): the tool failed, rather than the command it was given.
TOOL_FAILED = 125


class ToolError(Exception):
    """A failure whose message tells the user all there is to know."""


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def shout(message: str) -> None:
    """Report something that was left out, so that it stands out in a long log."""
    rule = "!" * 78
    say("\n".join([rule, *(f"!! {line}" for line in message.splitlines()), rule]))


def find_program(*names: str) -> Path:
    search_path = os.pathsep.join([*os.get_exec_path(), "/usr/sbin", "/sbin"])
    for name in names:
        if found := shutil.which(name, path=search_path):
            return Path(found)
    raise ToolError(f"{names[0]} is not installed; `make deps` installs it on Debian")


def run(
    command: Command,
    *,
    cwd: Path | None = None,
    env: Mapping[str, str] | None = None,
    stdout: int = 2,
    stderr: int | None = None,
) -> str:
    """Run a command that must succeed, with `env` added to the environment."""
    words = [str(word) for word in command]
    try:
        result = subprocess.run(
            words,
            cwd=cwd,
            env={**os.environ, **(env or {})},
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=stderr,
            text=True,
            errors="replace",
            check=False,
        )
    except OSError as error:
        raise ToolError(f"cannot run {words[0]}: {error.strerror}") from error
    if result.returncode != 0:
        log = result.stdout.splitlines()[-40:] if stderr == subprocess.STDOUT else []
        summary = f"exit status {result.returncode} from {shlex.join(words)[:300]}"
        raise ToolError("\n".join([summary, *log]))
    return result.stdout or ""


def output_of(
    command: Command, *, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> str:
    return run(command, cwd=cwd, env=env, stdout=subprocess.PIPE)


def run_quietly(
    command: Command, *, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> None:
    """Show the command's output only if it fails."""
    run(command, cwd=cwd, env=env, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)


def attempt(
    command: Command, *, cwd: Path | None = None, env: Mapping[str, str] | None = None
) -> subprocess.CompletedProcess[str]:
    """Run a command that may fail, and keep all that it prints."""
    env = {**os.environ, **(env or {})}
    return subprocess.run(
        command, cwd=cwd, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )


@contextmanager
def scratch_directory() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="videobus-") as directory:
        yield Path(directory)


def exit_with(main: Callable[[Sequence[str]], int]) -> NoReturn:
    # Unwinding, rather than dying on the spot, stops the guest and removes its disks.
    for signal_number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(signal_number, lambda number, _: sys.exit(128 + number))
    try:
        sys.exit(main(sys.argv[1:]))
    except ToolError as error:
        say(f"{Path(sys.argv[0]).name}: {error}")
        sys.exit(TOOL_FAILED)
    except BrokenPipeError:
        os._exit(128 + signal.SIGPIPE)
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
