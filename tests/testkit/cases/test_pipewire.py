# SPDX-License-Identifier: BSD-2-Clause
"""Debian's PipeWire takes what `videobusctl list --pipewire` prints, and captures with it."""

import json
import os
import shutil
from pathlib import Path

from devkit import debian
from devkit.cache import cached
from devkit.host import ROOT
from devkit.process import Command, ToolError, run_quietly

from .support import DATA, TestCase, skip

LIBRARIES = ("libpipewire-0.3-0", "libpipewire-0.3-modules", "libspa-0.2-modules")
PACKAGES = (*LIBRARIES, "gstreamer1.0-pipewire", "pipewire-bin")
WIDTH, HEIGHT = 64, 48


def environment(root: Path) -> dict[str, str]:
    libraries = next(root.glob("usr/lib/*/spa-0.2")).parent
    return {
        "PATH": os.pathsep.join([str(root / "usr/bin"), *os.get_exec_path()]),
        "LD_LIBRARY_PATH": str(libraries),
        "GST_PLUGIN_PATH": str(libraries / "gstreamer-1.0"),
        "PIPEWIRE_MODULE_DIR": str(libraries / "pipewire-0.3"),
        "SPA_PLUGIN_DIR": str(libraries / "spa-0.2"),
    }


class PipeWire(TestCase):
    def test_it_lists_the_cameras_and_captures_from_one(self) -> None:
        try:
            root = cached("pipewire", PACKAGES, lambda entry: debian.unpack_recent(PACKAGES, entry))
        except ToolError as error:
            skip(f"PipeWire 1.4 could not be downloaded: {error}")
        shutil.copytree(root / "usr/share/pipewire", self.scratch / "pipewire")
        script: Command = [ROOT / "tools/run", "--", "sh", DATA / "pipewire.sh"]
        run_quietly(["timeout", "600", *script], cwd=self.scratch, env=environment(root))

        objects = json.loads((self.scratch / "objects").read_text())
        properties = [entry.get("info", {}).get("props", {}) for entry in objects]
        cameras = [each for each in properties if each.get("media.class") == "Video/Source"]
        self.assertEqual(
            {camera["node.name"]: camera["node.description"] for camera in cameras},
            {
                "videobus.video0": "Test card 0",
                "videobus.video2": "Virtual camera 1",
                "videobus.video4": 'Say "{cheese}", #1 \\ é',
            },
        )
        frames, size = (self.scratch / "frames").read_bytes(), 2 * WIDTH * HEIGHT
        self.assertEqual(len(frames), 5 * size)
        # The test card numbers its frames below its bars.
        pictures = [frames[at : at + size] for at in range(0, len(frames), size)]
        self.assertEqual(len(set(pictures)), 5)
        first_row = (self.scratch / "direct").read_bytes()[: 2 * WIDTH]
        self.assertGreater(len(set(first_row)), 8)
        self.assertEqual({frozenset(p[: 2 * WIDTH]) for p in pictures}, {frozenset(first_row)})
