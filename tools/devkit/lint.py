# SPDX-License-Identifier: BSD-2-Clause
"""Every linter, over every file of its kind."""

import os
import re
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path

from . import cargo, pypi
from .host import BUILD, ROOT
from .process import Command, ToolError, find_program, run, say

TOOLS = ROOT / "tools"
GENERATED_DIRECTORIES = {".git", "build", "target", "__pycache__"}
SHELL_SHEBANG = re.compile(rb"#!.*\b(ba)?sh\b")
UNINSTALLED_MANUAL = re.compile(r"referenced manual not found: Xr (\S+) (\w+)")
# Higher statuses mean that mandoc itself failed.
MANDOC_VERDICTS = range(5)


def run_all() -> None:
    linters: dict[str, Callable[[], None]] = {
        "rustfmt": _rustfmt,
        "clippy": lambda: cargo.for_host().clippy("--workspace", "--all-targets"),
        # --all-targets leaves out a target with `test = false`.
        "clippy on the black-box suite": lambda: cargo.for_host().clippy(
            "--package=videobus-tests", "--test=blackbox"
        ),
        "clippy for the kernel": lambda: cargo.for_kernel().clippy("--package=videobus-shim"),
        "clippy on uvc.ko": lambda: cargo.for_kernel().clippy("--package=videobus-uvc"),
        "clippy on the USB camera suite": lambda: cargo.for_host().clippy(
            "--package=videobus-tests", "--test=uvc"
        ),
        "ruff": _ruff,
        "mypy": _mypy,
        "clippy on bktr.ko and meteor.ko": lambda: cargo.for_kernel().clippy(
            "--package=videobus-bktr", "--package=videobus-meteor"
        ),
        "clippy on the PCI card suites": lambda: cargo.for_host().clippy(
            "--package=videobus-tests", "--test=bt878", "--test=meteor"
        ),
        "shellcheck": _shellcheck,
        "mandoc": _mandoc,
    }
    failed = []
    for name, linter in linters.items():
        say(f"--- {name}")
        try:
            linter()
        except ToolError as error:
            say(str(error))
            failed.append(name)
    if failed:
        raise ToolError(f"lint failed: {', '.join(failed)}")


def _rustfmt() -> None:
    run(["cargo", "fmt", "--all", "--check"], cwd=ROOT)


def _ruff() -> None:
    for subcommand in (["check"], ["format", "--check"]):
        run([pypi.program("ruff"), *subcommand, "--no-cache", "."], cwd=TOOLS)


def _mypy() -> None:
    run([pypi.program("mypy"), "--strict", f"--cache-dir={BUILD / 'mypy'}", "devkit"], cwd=TOOLS)


def _shellcheck() -> None:
    scripts = []
    for parent, directories, names in os.walk(ROOT):
        directories[:] = set(directories) - GENERATED_DIRECTORIES
        for path in (Path(parent, name) for name in names):
            if path.is_file() and (path.suffix == ".sh" or SHELL_SHEBANG.match(path.read_bytes())):
                scripts.append(path)
    run([find_program("shellcheck"), *sorted(scripts)])


def _mandoc() -> None:
    if problems := manual_problems(sorted(ROOT.glob("docs/*.[1-9]"))):
        raise ToolError("\n".join(problems))


def manual_problems(manuals: Sequence[Path]) -> list[str]:
    """All that mandoc says, except that this host lacks FreeBSD's manuals, or these."""
    names = {manual.name for manual in manuals}

    def is_excused(message: str) -> bool:
        page = UNINSTALLED_MANUAL.search(message)
        return page is not None and ("videobus" not in page[1] or ".".join(page.groups()) in names)

    command: Command = [find_program("mandoc"), "-Tlint", *manuals]
    result = subprocess.run(
        command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False
    )
    if result.returncode not in MANDOC_VERDICTS:
        return [f"exit status {result.returncode} from mandoc", result.stdout, result.stderr]
    return [message for message in result.stdout.splitlines() if not is_excused(message)]
