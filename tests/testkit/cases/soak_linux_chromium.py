# SPDX-License-Identifier: BSD-2-Clause
"""Debian's Chromium, unmodified, on the real modules under the Linuxulator."""

import base64
import re
from collections.abc import Sequence

from . import linux_scenes
from .support import DATA

SCENE = "chromium_captures"


class Chromium(linux_scenes.Scenes):
    needs = {SCENE: ("bin/chromium",)}  # noqa: RUF012

    @classmethod
    def prepare(cls) -> Sequence[str]:
        return [f"--put={DATA / 'camera.html'}", "--timeout=1500"]

    def page_says(self, topic: str) -> list[str]:
        log = self.left_by(SCENE, "data").decode(errors="replace")
        found = re.findall(rf'"page: {topic} ([^"]*)"', log)
        self.assertTrue(found, "\n".join(line[:200] for line in log.splitlines()))
        return found

    def test_it_lists_the_cameras(self) -> None:
        self.assertEqual(self.page_says("cameras"), [f"Test card 0, Virtual camera 1, {SCENE}"])

    def test_it_captures_the_test_card(self) -> None:
        self.assert_shows_the_card(b"".join(map(base64.b64decode, self.page_says("frame"))), 10)

    def test_it_hears_of_a_control_that_another_program_sets(self) -> None:
        self.assertEqual(self.page_says("brightness"), ["128", "100"])

    def test_no_ioctl_is_refused(self) -> None:
        """The Linuxulator has much to say of its other calls."""
        self.assertEqual(self.left_by(SCENE, "status"), b"0\n", self.log(SCENE))
        self.assertNotRegex(self.left_by(SCENE, "console").decode(), "ioctl|videobus")
