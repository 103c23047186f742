# SPDX-License-Identifier: BSD-2-Clause
"""Turns a Debian source package into cached programs for the guest."""

import shutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from devkit import debian
from devkit.cache import cached, stamp
from devkit.host import CACHE
from devkit.process import ToolError, say, scratch_directory, shout
from devkit.tree import Tree


@dataclass(frozen=True)
class Recipe:
    package: str
    programs: Sequence[str]
    # Given the unpacked source, leaves the programs at its top.
    build: Callable[[Tree, Path], None]
    # Changing it rebuilds the programs.
    revision: int


def provide(recipes: Sequence[Recipe], tree: Tree, cache: Path = CACHE) -> list[Path]:
    """Return the programs that the tree lacks and that can be had. Warn about the rest."""
    provided = []
    for recipe in recipes:
        lacking = [name for name in recipe.programs if not _is_installed(name, tree)]
        if lacking:
            directory = _build(recipe, tree, cache)
            if (failure := directory / "download-failure").exists():
                shout(
                    f"MISSING FROM THE GUEST: {', '.join(lacking)}\n"
                    f"Debian's {recipe.package} source package could not be downloaded:\n"
                    f"{failure.read_text()}\nRemove {directory} to try again."
                )
            else:
                provided += [directory / name for name in lacking]
    return provided


def _is_installed(program: str, tree: Tree) -> bool:
    return (tree.root / "usr/local/bin" / program).exists()


def _build(recipe: Recipe, tree: Tree, cache: Path) -> Path:
    def fill(directory: Path) -> None:
        say(f"building {', '.join(recipe.programs)} for the guest")
        with scratch_directory() as scratch:
            try:
                source = debian.fetch_source(recipe.package, scratch)
            except ToolError as error:
                # Remembered, so that every run does not wait for the same refusal.
                (directory / "download-failure").write_text(str(error))
                return
            recipe.build(tree, source)
            for name in recipe.programs:
                shutil.copy(source / name, directory)

    return cached(
        recipe.package, [recipe.revision, stamp(tree.root / "lib/libc.so.7")], fill, cache
    )
