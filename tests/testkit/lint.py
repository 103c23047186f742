# SPDX-License-Identifier: BSD-2-Clause
"""Every linter, over every file of its kind."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from devkit import cargo, kmod, pypi
from devkit.host import BUILD, ROOT
from devkit.process import ToolError, attempt, find_program, run
from devkit.tree import Tree

from .tally import Tally

PYTHON = (
    *("tests/testkit", "tools/devkit", "tools/run", "tools/suite", "tools/task"),
    "tools/hosted/tests/hosted/browsers/send_picture.py",
)
FEATURES = "--features=videobus-core-tests/bench,videobus-core-tests/libfuzzer"
LINUX_ONLY = ROOT / "tests/linux-only-packages"
GENERATED_DIRECTORIES = {".git", "build", "target", "vendor", "__pycache__"}
SHELL_SHEBANG = re.compile(rb"#!.*\b(ba)?sh\b")
UNINSTALLED_MANUAL = re.compile(r"referenced manual not found: Xr (\S+) (\w+)")
# Higher statuses mean that mandoc itself failed.
MANDOC_VERDICTS = range(5)


def run_all(tally: Tally) -> None:
    linters: dict[str, Callable[[], object]] = {
        "rustfmt": _rustfmt,
        "clippy": lambda: _clippy(cargo.for_host(), "--all-targets", FEATURES),
        # --all-targets leaves out a target with `test = false`.
        "clippy on the suites": lambda: _clippy(cargo.for_host(), "--test=*", FEATURES),
        "clippy for the kernel": lambda: kmod.make_every_rust("clippy"),
        "ruff": _ruff,
        "mypy": _mypy,
        "shellcheck": _shellcheck,
        "mandoc": _mandoc,
    }
    for name, linter in linters.items():
        tally.check(name, linter)


def _rustfmt() -> None:
    run(["cargo", "fmt", "--all", "--check"], cwd=ROOT)


def _clippy(
    builder: cargo.Cargo, *targets: str, packages: Sequence[str] = ("--workspace",)
) -> None:
    # `cargo clippy` would take the first on the PATH, which may be another toolchain's.
    clippy = [f"{builder.program}-clippy", "clippy", "--quiet", *builder.options]
    run([*clippy, *packages, *targets, "--", "-D", "warnings"], cwd=ROOT, env=builder.env)


def clippy_for_freebsd(tree: Tree) -> None:
    """What `make test` compiles there, with the code that Linux leaves out."""
    lines = LINUX_ONLY.read_text().splitlines()
    excluded = [f"--exclude={line}" for line in lines if not line.startswith("#")]
    for targets in ("--all-targets", "--test=*"):
        _clippy(cargo.for_guest(tree), *excluded, targets)


def clippy_for_arm64_linux() -> None:
    """The hosted runtime, which no FreeBSD build has."""
    packages = ("--package=videobus-hosted", "--package=videobus-preload")
    _clippy(cargo.for_arm64_linux(), "--all-targets", packages=packages)


def _ruff() -> None:
    for subcommand in (["check"], ["format", "--check"]):
        run([pypi.program("ruff"), *subcommand, "--no-cache", *PYTHON], cwd=ROOT)


def _mypy() -> None:
    options = ["--strict", "--scripts-are-modules", f"--cache-dir={BUILD / 'mypy'}"]
    run([pypi.program("mypy"), *options, *PYTHON], cwd=ROOT)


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

    result = attempt([find_program("mandoc"), "-Tlint", *manuals])
    if result.returncode not in MANDOC_VERDICTS:
        return [f"exit status {result.returncode} from mandoc", result.stdout, result.stderr]
    return [message for message in result.stdout.splitlines() if not is_excused(message)]
