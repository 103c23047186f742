# SPDX-License-Identifier: BSD-2-Clause
"""Debian's own programs, unmodified, on the real modules under the Linuxulator."""

import hashlib
import itertools
import random
import re
from collections.abc import Sequence
from pathlib import Path

from devkit.cache import cached

from ..compiler import compile_c
from . import linux_scenes

FRAMES = [random.Random(seed).randbytes(160 * 120 * 2) for seed in range(16)]
V4L_UTILS = ("bin/v4l2-compliance", "bin/v4l2-ctl")
GSTREAMER = (
    "bin/gst-launch-1.0",
    *(f"lib/*/gstreamer-1.0/libgst{name}.so" for name in ("video4linux2", "rawparse")),
)
# libnuma and GLib ask for these whether or not there is a camera.
NUMA, SCHEDULER = "get_mempolicy", "sched_getattr"

LIBRARY = 'const char *greeting = "from a library";'
STRANGER = """
    #include <fcntl.h>
    #include <stdio.h>
    #include <sys/ioctl.h>
    #include <sys/utsname.h>
    #include <linux/videodev2.h>
    extern const char *greeting;
    int main(void) {
        struct utsname system;
        struct v4l2_event event;
        ioctl(open("/dev/null", O_RDONLY), VIDIOC_DQEVENT, &event);
        return uname(&system) || printf("%s %s", system.sysname, greeting) < 0;
    }
"""


class Programs(linux_scenes.Scenes):
    needs = {  # noqa: RUF012
        "own_program": (),
        "listing": V4L_UTILS,
        "compliance_of_the_card": V4L_UTILS,
        "compliance_of_the_producer_side": V4L_UTILS,
        "compliance_of_the_capture_side": V4L_UTILS,
        "ffmpeg_feeds": ("bin/ffmpeg",),
        "ffmpeg_reads": ("bin/ffmpeg",),
        "gstreamer_captures": GSTREAMER,
        "gstreamer_feeds": GSTREAMER,
        "opencv_captures": ("bin/python3", "lib/python3/dist-packages/cv2*"),
    }

    @classmethod
    def prepare(cls) -> Sequence[str]:
        (cls.directory / "frames.yuv").write_bytes(b"".join(FRAMES))
        return ["--put=frames.yuv", f"--linux={stranger()}", "--timeout=1200"]

    def assert_compliant(self, scene: str) -> None:
        self.assert_went_well(scene)
        report = self.log(scene)
        self.assertIn(", Failed: 0,", report)
        for test in ("read/write", "MMAP (select)", "MMAP (epoll)", "USERPTR (select)"):
            self.assertRegex(report, rf"test {re.escape(test)}: OK\n")

    def assert_every_frame_arrived(self, scene: str, *unimplemented: str) -> None:
        """The reader also gets the placeholder, first of all, and repeats."""
        self.assert_went_well(scene, *unimplemented)
        sums = re.findall(r"^0,.* (\w{32})$", self.left_by(scene, "data").decode(), re.MULTILINE)
        seen = [checksum for checksum, _ in itertools.groupby(sums) if checksum != sums[0]]
        self.assertEqual(seen, [hashlib.md5(frame).hexdigest() for frame in FRAMES])

    def test_a_program_from_elsewhere_runs_and_its_noise_is_heard(self) -> None:
        """Its ioctl is on another driver's node, so it is the Linuxulator's to complain of."""
        self.assertEqual(self.left_by("own_program", "data"), b"Linux from a library")
        with self.assertRaisesRegex(AssertionError, "stranger.*is not implemented"):
            self.assert_went_well("own_program")

    def test_v4l2_ctl_lists_the_devices(self) -> None:
        self.assert_went_well("listing")
        listing = re.findall(r"(.*) \(.*\):\s+(\S+)", self.left_by("listing", "data").decode())
        names = ("Test card 0", "Virtual camera 1", "Virtual camera 1")
        self.assertEqual(listing, [(name, f"/dev/video{n}") for n, name in enumerate(names)])

    def test_compliance_of_the_test_card(self) -> None:
        self.assert_compliant("compliance_of_the_card")

    def test_compliance_of_a_cameras_producer_side(self) -> None:
        self.assert_compliant("compliance_of_the_producer_side")

    def test_compliance_of_a_cameras_capture_side(self) -> None:
        self.assert_compliant("compliance_of_the_capture_side")

    def test_ffmpeg_feeds_a_native_reader(self) -> None:
        self.assert_every_frame_arrived("ffmpeg_feeds", NUMA)

    def test_ffmpeg_reads_a_native_producer(self) -> None:
        self.assert_every_frame_arrived("ffmpeg_reads", NUMA)

    def test_gstreamer_feeds_a_native_reader(self) -> None:
        self.assert_every_frame_arrived("gstreamer_feeds", SCHEDULER)

    def test_gstreamer_captures_the_test_card(self) -> None:
        self.assert_went_well("gstreamer_captures", SCHEDULER)
        self.assert_shows_the_card(self.left_by("gstreamer_captures", "data"), 10)

    def test_opencv_captures_the_test_card(self) -> None:
        self.assert_went_well("opencv_captures", NUMA)
        self.assert_shows_the_card(self.left_by("opencv_captures", "data"), 10)


def stranger() -> Path:
    """A program that is not Debian's, with a library beside it. A new one would cost a new disk."""

    def build(directory: Path) -> None:
        (directory / "greeting.c").write_text(LIBRARY)
        (directory / "stranger.c").write_text(STRANGER)
        compile_c(None, directory / "libgreeting.so", "-shared", "-fPIC", directory / "greeting.c")
        linking = (f"-L{directory}", "-lgreeting", f"-Wl,-rpath,{directory}")
        compile_c(None, directory / "stranger", directory / "stranger.c", *linking)

    return cached("stranger", [LIBRARY, STRANGER], build) / "stranger"
