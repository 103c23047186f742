# SPDX-License-Identifier: BSD-2-Clause
"""A measure's values, one for each round, and how they are shown."""

import math
import statistics
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    values: Sequence[float]
    unit: str = ""

    @property
    def median(self) -> float:
        return statistics.median(self.values)

    @property
    def quartiles(self) -> tuple[float, float]:
        if len(self.values) == 1:
            return self.median, self.median
        low, _, high = statistics.quantiles(self.values, method="inclusive")
        return low, high

    def __truediv__(self, other: "Figure") -> "Figure":
        """Round by round, so that what slows the machine for a while cancels out."""
        return Figure([a / b for a, b in zip(self.values, other.values, strict=True)])

    def in_units(self, unit: str, size: float = 1) -> "Figure":
        return Figure([value / size for value in self.values], unit)

    def __str__(self) -> str:
        low, median, high = map(_three_digits, (self.quartiles[0], self.median, self.quartiles[1]))
        return f"{median}{self.unit}" + ("" if low == high else f" ({low} to {high})")


@dataclass(frozen=True)
class Target:
    wording: str
    least: float = -math.inf
    most: float = math.inf

    def verdict(self, figure: Figure) -> str:
        """Of the figure as it is shown."""
        if self.least <= float(_three_digits(figure.median)) <= self.most:
            return "met"
        low, high = figure.quartiles
        return "missed, within the spread" if low <= self.most and high >= self.least else "MISSED"


def at_least(bound: float) -> Target:
    return Target(f"at least {bound}", least=bound)


def at_most(bound: float, unit: str = "") -> Target:
    return Target(f"at most {bound}{unit}" if bound else "0", most=bound)


def parse(output: str) -> dict[str, Figure]:
    values = defaultdict(list)
    for name, value in map(str.split, output.splitlines()):
        values[name].append(float(value))
    return {name: Figure(rounds) for name, rounds in values.items()}


def _three_digits(value: float) -> str:
    return f"{value:.0f}" if value >= 99.95 or value == 0 else f"{value:#.3g}"
