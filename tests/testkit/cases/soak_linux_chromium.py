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

    def test_a_page_lists_the_cameras_and_captures_the_test_card(self) -> None:
        log = self.left_by(SCENE, "data").decode(errors="replace")
        self.assertIn(f"page: cameras Test card 0, Virtual camera 1, {SCENE}.", log)
        pictures = b"".join(map(base64.b64decode, re.findall(r'page: frame ([^"]*)', log)))
        self.assert_shows_the_card(pictures, 10)
