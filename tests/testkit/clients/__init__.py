# SPDX-License-Identifier: BSD-2-Clause
"""Real V4L2 programs for the guest, cross-built from Debian's source packages."""

from pathlib import Path

from devkit.tree import Tree

from . import ffmpeg, recipe, v4l_utils


def provide(tree: Tree) -> list[Path]:
    return recipe.provide([ffmpeg.RECIPE, v4l_utils.RECIPE], tree)
