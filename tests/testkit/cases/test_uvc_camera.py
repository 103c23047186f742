# SPDX-License-Identifier: BSD-2-Clause
"""Holds the camera model against Linux's uvcvideo, so that it cannot share our driver's errors."""

import unittest

from ..cards import uvc
from ..vm import linux
from .support import require_debian

# The failed packet after each isochronous batch costs Linux a frame, so a batch has several.
ISOCHRONOUS = "--burst 3"
# The model's options, and the clips to capture.
CAMERAS = {
    f"{ISOCHRONOUS} --uvc 1.0": ("YUYV-320x240", "MJPG-320x240", "H264-320x240"),
    f"{ISOCHRONOUS} --selector --microframes": ("YUYV-640x480", "YUYV-160x120"),
    f"{ISOCHRONOUS} --speed super": ("YUYV-160x120", "MJPG-640x480"),
    "--bulk --uvc 1.5": ("YUYV-320x240", "MJPG-320x240"),
}
FRAMES = 60
PROLOGUE = f"""
set -e
exec 3<>/dev/ttyS2
order() {{ echo "$@" >&3; read -r answer <&3; echo "$answer"; }}
plug() {{
	order unplug; while [ -e /dev/video0 ]; do sleep 0.1; done
	order plug "$@"; until [ -e /dev/video1 ]; do sleep 0.1; done
}}
capture() {{
	v4l2-ctl -v "pixelformat=$1,width=$2,height=$3" -p 30
	v4l2-ctl --stream-mmap=8 --stream-count={FRAMES} --stream-to="$4"
}}
until [ -e /dev/video1 ]; do sleep 0.1; done
v4l2-ctl --list-formats-ext --list-ctrls-menus
v4l2-ctl -c brightness=-7,pan_absolute=3600
order status
"""


class UvcvideoTest(unittest.TestCase):
    def test_linux_accepts_the_model_and_captures_its_frames(self) -> None:
        require_debian()
        script, clips = [PROLOGUE], {}
        for number, (options, names) in enumerate(CAMERAS.items()):
            script.append(f"plug {options}")
            for name in names:
                fourcc, size = name.split("-")
                clips[f"{number}-{name}"] = name
                script.append(f"capture {fourcc} {size.replace('x', ' ')} {number}-{name}")
        with uvc.running() as wiring:
            result = linux.run(
                "\n".join(script),
                modules=["xhci-pci", "uvcvideo"],
                programs=["v4l2-ctl"],
                get=list(clips),
                wiring=[wiring],
            )

        output = result.stdout.decode()
        self.assertEqual(result.status, 0, output + result.stderr.decode() + result.kernel_log)
        for version in ("1.00", "1.10", "1.50"):
            self.assertIn(f"Found UVC {version} device Model camera", result.kernel_log)
        self.assertNotRegex(result.kernel_log, "non compliance|Failed to|[Ii]nvalid .*descriptor")
        for fact in ("Aperture Priority Mode", "min=2800 max=6500", "brightness=-7", "pan=3600"):
            self.assertIn(fact, output)
        footage = uvc.frames()
        for file, name in clips.items():
            with self.subTest(file):
                frames = [frame.read_bytes() for frame in (footage / name).iterdir()]
                self.assert_made_of(frames, result.files[file])

    def assert_made_of(self, frames: list[bytes], captured: bytes) -> None:
        """Nothing but whole frames, and most of them: a slow guest may skip some."""
        seen, offset = set(), 0
        while offset < len(captured):
            found = [frame for frame in frames if captured.startswith(frame, offset)]
            self.assertTrue(found, f"what was captured at byte {offset} is none of the frames")
            seen.add(found[0])
            offset += len(found[0])
        self.assertGreater(len(seen), len(frames) * 3 // 4)
