# SPDX-License-Identifier: BSD-2-Clause
"""What is compared with what, as Markdown tables."""

from collections.abc import Iterable, Mapping, Sequence

from .figures import Figure, Target, at_least, at_most

Figures = Mapping[str, Figure]
Row = tuple[str, Figure, Target | None]

PEER_ROWS = {
    "empty_pair": "Two empty ioctls",
    "pair": "QBUF + DQBUF",
    "memory_file": "`write()` of the frame to a file in memory",
    "write": "`write()` to a mapped reader",
    "write_to_4": "`write()` to 4 mapped readers",
    "read": "`write()` to `read()`",
    "queue": "Mapped producer to a mapped reader",
}
CONVERSIONS = {
    "yuyv_yuyv": "1080p YUYV to 720p YUYV",
    "yuyv_yu12": "1080p YUYV to 720p YU12",
    "yu12_yu12": "1080p YU12 to 720p YU12",
    "bgr4_yuyv": "1080p BGR4 to 1080p YUYV",
}


def host(of: Figures) -> str:
    def assembler(size: str) -> Row:
        rate = of[f"memcpy_{size.lower()}"] / of[f"assembler_{size.lower()}"]
        return f"Assembler's rate / memcpy's, 3072-byte payloads, {size}", rate, at_least(0.9)

    cycle = of["cycle"].in_units(" ns")
    return _against_targets(
        assembler("1080p"),
        assembler("4K"),
        ("Core cycle: queue, borrow, complete, dequeue", cycle, at_most(250, " ns")),
        ("Allocations in a cycle", of["cycle.allocations"], at_most(0)),
        ("`write()` to a mapped reader / a bare copy, 1080p", of["write"] / of["bare"], None),
    )


def conversion(of: Figures) -> str:
    def row(name: str, title: str) -> Sequence[object]:
        ours, scalar, swscale, libyuv = (
            of[f"{name}.{rival}"] for rival in ("vector", "scalar", "swscale", "libyuv")
        )
        ratios = ours / swscale, at_most(1).verdict(ours / swscale), ours / libyuv, scalar / swscale
        return title, ours.in_units(" ms", 1e6), *ratios

    ratios = "Ours / libswscale's", "At most 1", "Ours / libyuv's", "Scalar / libswscale's"
    return _table(("Conversion", "Our time", *ratios), [row(*case) for case in CONVERSIONS.items()])


def freebsd(of: Figures) -> str:
    def tenfold(name: str, what: str, part: str, cost: str) -> Row:
        return f"10 times the {what}: {cost}", of[name + part] / of[f"single{part}"], at_most(10)

    scales = {"10_readers": "readers", "10_cameras": "cameras", "10_sizes": "frame size"}
    costs = {"": "time", ".memory": "memory"}
    fixed = of["send_tiny"] / of["bare_before_tiny"]
    write, lent = of["send_1080p"] / of["bare_1080p"], of["lent_4k"] / of["lent_tiny"]
    return _against_targets(
        ("QBUF + DQBUF / two empty ioctls", of["pair"] / of["empty_pair"], at_most(2.5)),
        ("The same pair through cuse(3) / ours", of["cuse_pair"] / of["pair"], at_least(15)),
        ("`write()` to a mapped reader / a bare copy, 1080p", write, at_most(1.05)),
        ("The same at 4K", of["send_4k"] / of["bare_4k"], None),
        ("A `write()` of 64x48 / the bare copy of 1080p before it", fixed, None),
        ("A lent buffer at 4K / at 64x48", lent, Target("0.9 to 1.1", 0.9, 1.1)),
        ("Copies for 16 readers of a shared ring of lent buffers", of["ring_copies"], at_most(0)),
        *(tenfold(*scale, *cost) for scale in scales.items() for cost in costs.items()),
    )


def peers(ours: Figures, theirs: Figures) -> str:
    def times(name: str, title: str) -> Sequence[object]:
        sides = [side[name].in_units(" µs", 1000) for side in (ours, theirs)]
        return title, *sides, Figure([sides[0].median / sides[1].median])

    def others(name: str, title: str, unit: str, size: int = 1) -> Sequence[object]:
        return title, *(side[name].in_units(unit, size) for side in (ours, theirs)), ""

    return _table(
        ("Measure", "videobus, FreeBSD", "v4l2loopback, Linux", "Ours / theirs"),
        [
            *(times(*row) for row in PEER_ROWS.items()),
            others("write_to_4.memory", "Kernel memory for 4 readers", " MiB", 1 << 20),
            others(
                "altered_percent", "A reader stalls for 4 frames: its frame is overwritten", "%"
            ),
            others("lost_percent", "A reader stalls for 4 frames: of those it loses", "%"),
            others("retries", "Samples taken again, in a round", ""),
        ],
    )


def _against_targets(*rows: Row) -> str:
    return _table(
        ("Measure", "Median (quartiles)", "Target", "Verdict"),
        [
            (title, figure, *((target.wording, target.verdict(figure)) if target else ("", "")))
            for title, figure, target in rows
        ],
    )


def _table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [[str(cell) for cell in row] for row in (headings, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, row, widths))} |" for row in cells)
