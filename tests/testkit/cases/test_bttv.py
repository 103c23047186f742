# SPDX-License-Identifier: BSD-2-Clause
"""Linux's bttv, which was written for real cards, captures the right picture from our Bt878."""

from dataclasses import dataclass
from pathlib import Path

from devkit.process import output_of

from ..cards import pci
from ..vm import linux
from .support import TestCase, require_debian

MEMORY_MIB = 512
SIZES = {"ntsc": (640, 480), "pal": (768, 576), "secam": (768, 576)}
FORMATS = ("YUYV", "UYVY", "422P", "411P", "YU12", "YV12", "YUV9", "GREY")
RGB_FORMATS = ("RGBO", "RGBP", "BGR3", "BGR4", "RGB4")
# As bttv numbers the inputs of a Hauppauge card.
TUNER, COMPOSITE, SVIDEO = range(3)
# In thousandths of the width. bttv takes 768 samples of an NTSC line, where the picture has 754.
NTSC_SLACK = 10
FRAMES = 6
# bttv has one field's time to switch buffers, which an emulated CPU can miss. This sets the bench's
# fault PATIENT, so that the signal waits for it.
BE_PATIENT = r"printf '\200\0\0\0' | dd of=/sys/bus/pci/devices/0000:00:10.0/config bs=4 seek=33"


@dataclass(frozen=True)
class Capture:
    standard: str
    format: str
    width: int
    height: int
    field: str = "interlaced"
    input: int = COMPOSITE
    source: int = 0
    megahertz: float | None = None

    def command(self, file: str) -> str:
        tuning = f"v4l2-ctl --set-freq={self.megahertz} && " if self.megahertz else ""
        shape = f"width={self.width},height={self.height},field={self.field}"
        return (
            f"v4l2-ctl -i {self.input} && v4l2-ctl -s {self.standard} && {tuning}"
            f"timeout 60 v4l2-ctl -v {shape},pixelformat={self.format} "
            f"--stream-mmap --stream-count={FRAMES} --stream-to={file}"
        )

    def judge(self, program: Path, frames: Path) -> list[int]:
        """Return the frames' numbers. It is an error if any frame is wrong."""
        slack = NTSC_SLACK if self.standard == "ntsc" else 0
        names = ("format", "width", "height", "field", "source")
        options = [f"--{name}={getattr(self, name)}" for name in names]
        return [
            *map(int, output_of([program, "judge", frames, f"--slack={slack}", *options]).split())
        ]


TUNED = [
    Capture("ntsc", "YUYV", 320, 480, input=TUNER, source=source, megahertz=megahertz)
    for source, megahertz in ((4, 507.25), (2, 61.25), (3, 187.25))
]
CAPTURES = [
    *TUNED,
    *(Capture(standard, "BGR4", *size) for standard, size in SIZES.items()),
    *(Capture("pal", name, 384, 576) for name in (*FORMATS, *RGB_FORMATS)),
    *(Capture("pal", "YUYV", 352, 288, field) for field in ("top", "bottom", "interlaced")),
    Capture("ntsc", "YU12", 176, 144, "bottom"),
    Capture("ntsc", "UYVY", 640, 480, input=SVIDEO, source=1),
]


class Bttv(TestCase):
    def check(self, driver: str, captures: list[Capture], last: str) -> linux.Result:
        require_debian()
        files = {f"capture{number}": capture for number, capture in enumerate(captures)}
        commands = [capture.command(file) for file, capture in files.items()]
        with pci.running(MEMORY_MIB) as slots:
            result = linux.run(
                " && ".join([BE_PATIENT, *commands, last]),
                modules=["tuner-simple", "tuner", driver],
                programs=["v4l2-ctl"],
                get=[*files, "vbi"],
                wiring=[slots, slots.holding(pci.BT878)],
                memory_mib=MEMORY_MIB,
            )
        log = result.kernel_log[result.kernel_log.find("bttv:") :]
        self.assertEqual(result.status, 0, result.stderr.decode() + log)
        self.assertIn("detected: Hauppauge WinTV", log)
        self.assertIn("tuner model is Philips FI1236 MK2", log)
        self.assertNotRegex(log, "OCERR|SCERR|PLL failed")
        judge = pci.program()
        for file, capture in files.items():
            with self.subTest(capture=capture):
                numbers = capture.judge(judge, self.write(file, result.files[file]))
                self.assertEqual((len(numbers), numbers), (FRAMES, sorted(set(numbers))))
        return result

    def test_pictures_and_vbi(self) -> None:
        read_vbi = "v4l2-ctl -s pal && timeout 60 dd if=/dev/vbi0 of=vbi bs=65536 count=1"
        vbi = self.check("bttv", CAPTURES, read_vbi).files["vbi"]
        # Each line of 2048 bytes spells its number, at 64 samples a bit.
        bits = [vbi[start + 32 : start + 640 : 64] for start in range(0, len(vbi), 2048)]
        numbers = [sum((level > 128) << n for n, level in enumerate(line)) for line in bits]
        self.assertEqual(numbers, [*range(7, 23), *range(320, 336)])

    def test_the_eeprom_by_the_hardware_i2c_master_that_bktr_uses(self) -> None:
        # This way bttv cannot send the empty message with which it would look for the tuner.
        self.check("bttv i2c_hw=1", [], "true")
