# SPDX-License-Identifier: BSD-2-Clause
"""Plays the scenes of data/linux_programs.sh in one guest, and judges what they leave."""

import shutil
import unittest
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar

from devkit.architecture import AMD64, of_host
from devkit.host import ROOT
from devkit.process import run_quietly, scratch_directory

from ..linuxulator import guest
from ..tally import ON_AMD64
from .support import DATA, skip, tree_or_skip

WIDTH, HEIGHT = 320, 240
PICTURE_BYTES = 3 * WIDTH * HEIGHT
# The test card's bars, in RGB.
BARS = [
    [191 * (primary in bar) for primary in "rgb"]
    for bar in ("rgb", "rg", "gb", "g", "rb", "r", "b", "")
]
TOLERANCE = 4


class Scenes(unittest.TestCase):
    """A scene is left out, and its test skipped, if this host lacks a file that it needs."""

    # For each scene, patterns for what it needs in /usr. Those in bin are brought in.
    needs: ClassVar[Mapping[str, Sequence[str]]]
    directory: ClassVar[Path]
    absences: ClassVar[dict[str, str]]

    @classmethod
    def setUpClass(cls) -> None:
        cls.directory = cls.enterClassContext(scratch_directory())
        cls.absences = {}

    @classmethod
    def prepare(cls) -> Sequence[str]:
        """Return more options for tools/run."""
        return []

    @classmethod
    def _play(cls) -> None:
        options = [*cls.prepare(), f"--put={DATA / 'linux_programs.sh'}", "--get=scenes.tar"]
        for scene, needs in cls.needs.items():
            if missing := [need for need in needs if not any(Path("/usr").glob(need))]:
                cls.absences[scene] = f"/usr/{missing[0]} is not installed"
            else:
                options += [f"--linux=/usr/{need}" for need in needs if need.startswith("bin/")]
        scenes = [scene for scene in cls.needs if scene not in cls.absences]
        (cls.directory / "scenes").mkdir()
        command = ["sh", "linux_programs.sh", *scenes]
        run_quietly([ROOT / "tools/run", "--vm", *options, "--", *command], cwd=cls.directory)
        shutil.unpack_archive(cls.directory / "scenes.tar", cls.directory)

    def setUp(self) -> None:
        """The first test boots the guest. A skip in setUpClass would count as one test."""
        tree = tree_or_skip()
        if tree.architecture != AMD64:
            skip(ON_AMD64)
        if not shutil.which("apt-get") or of_host() != AMD64:
            skip("the programs are those of a host with Debian for amd64")
        if reason := guest.obstacle(tree):
            skip(reason)
        if not (self.directory / "scenes").exists():
            self._play()

    def left_by(self, scene: str, name: str) -> bytes:
        if scene in self.absences:
            skip(self.absences[scene])
        return (self.directory / "scenes" / scene / name).read_bytes()

    def log(self, scene: str) -> str:
        return self.left_by(scene, "log").decode(errors="replace")

    def assert_went_well(self, scene: str, *unimplemented: str) -> None:
        """The console may say only that the Linuxulator lacks these system calls."""
        self.assertEqual(self.left_by(scene, "status"), b"0\n", self.log(scene))
        endings = tuple(f": syscall {name} not implemented" for name in unimplemented)
        console = self.left_by(scene, "console").decode().strip().splitlines()
        self.assertEqual([line for line in console if not line.endswith(endings)], [])

    def assert_shows_the_card(self, pictures: bytes, count: int) -> None:
        """Each RGB picture has a later number than the last, and the bars of that number."""
        self.assertEqual(len(pictures), count * PICTURE_BYTES)
        numbers = []
        for start in range(0, len(pictures), PICTURE_BYTES):
            picture = pictures[start : start + PICTURE_BYTES]
            bits = [_colour(picture, 8 * bit + 4, 46)[1] > 127 for bit in range(32)]
            number = sum(bit << place for place, bit in enumerate(reversed(bits)))
            for index, wanted in enumerate(BARS):
                seen = _colour(picture, (32 * index + 16 - number) % 256, 30)
                error = max(abs(one - other) for one, other in zip(seen, wanted, strict=True))
                self.assertLessEqual(error, TOLERANCE, f"frame {number}: {seen} for {wanted}")
            numbers.append(number)
        self.assertEqual(numbers, sorted(set(numbers)))


def _colour(picture: bytes, across: int, down: int) -> list[int]:
    """The place is in 256ths of the width and 48ths of the height."""
    start = 3 * (down * HEIGHT // 48 * WIDTH + across * WIDTH // 256)
    return list(picture[start : start + 3])
