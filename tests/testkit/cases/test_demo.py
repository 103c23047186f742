# SPDX-License-Identifier: BSD-2-Clause
"""make demo, for real."""

import shutil
from pathlib import Path

from devkit.demo import RESULTS, SCENE
from devkit.host import ROOT
from devkit.process import attempt, output_of

from .support import TestCase


def _frame_checksums(file: Path) -> list[str]:
    report = output_of(["ffmpeg", "-v", "error", "-i", file, "-vsync", "0", "-f", "framemd5", "-"])
    return [line.split()[-1] for line in report.splitlines() if not line.startswith("#")]


class DemoTest(TestCase):
    def test_it_leaves_a_picture_and_a_moving_recording(self) -> None:
        shutil.rmtree(RESULTS, ignore_errors=True)
        result = attempt(["make", "demo"], cwd=ROOT)
        self.assertEqual(result.returncode, 0, result.stderr)
        self.assertEqual(result.stdout.count("watched by"), 2, result.stdout)
        picture, recording = sorted(RESULTS.iterdir())
        self.assertIn(f"Picture:   {picture}\nRecording: {recording}\n", result.stdout)
        self.assertGreater(picture.stat().st_size, 10_000, "a blank picture")
        checksums = _frame_checksums(recording)
        self.assertEqual(len(checksums), 300)
        self.assertGreater(len(set(checksums)), 10)

    def test_a_clip_that_cannot_be_played_is_an_error_and_leaves_no_camera(self) -> None:
        script = '! "$0" "$1" Makefile && echo /dev/video*'
        result = attempt(
            [ROOT / "tools/run", "--", "sh", "-c", script, SCENE, self.scratch], cwd=ROOT
        )
        self.assertIn("demo: the producer ended early", result.stderr)
        self.assertTrue(result.stdout.endswith("\n/dev/video0 /dev/video1 /dev/video2\n"))
