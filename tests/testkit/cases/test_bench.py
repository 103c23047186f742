# SPDX-License-Identifier: BSD-2-Clause
"""The benchmarks run and their arithmetic is right. No test here judges a time."""

import unittest

from ..bench import figures, runs, tables
from ..bench.figures import Figure, at_least, at_most
from . import support


class Arithmetic(unittest.TestCase):
    def test_ratios_are_taken_round_by_round(self) -> None:
        of = figures.parse("a 2\nb 1\na 300\nb 100\na 40\nb 10\n")
        self.assertEqual(str(of["a"] / of["b"]), "3.00 (2.50 to 3.50)")

    def test_figures_have_three_digits_and_no_exponent(self) -> None:
        shown = [str(Figure([value])) for value in (0, 0.01234, 9.996, 99.96, 123456.7)]
        self.assertEqual(shown, ["0", "0.0123", "10.0", "100", "123457"])

    def test_a_verdict_follows_the_median(self) -> None:
        figure = Figure([1, 2, 3, 4, 5])
        verdicts = [target.verdict(figure) for target in (at_most(3), at_most(2.5), at_least(4.5))]
        self.assertEqual(verdicts, ["met", "missed, within the spread", "MISSED"])


class OneRound(support.TestCase):
    def test_on_the_host(self) -> None:
        of = figures.parse(runs.on_host(1, profile="dev"))
        self.assertRegex(tables.host(of), r"Allocations in a cycle +\| 0 +\| 0 +\| met")
        self.assertRegex(tables.conversion(of), r"BGR4 to 1080p YUYV +\| [\d.]+ ms")

    def test_in_both_guests(self) -> None:
        support.require_debian()
        guest_tree = support.tree_or_skip()
        ours = figures.parse(runs.in_freebsd(guest_tree, 1, self.scratch))
        theirs = figures.parse(runs.in_linux(1, self.scratch))
        self.assertRegex(tables.freebsd(ours), r"lent buffers +\| 0 +\| 0 +\| met")
        self.assertRegex(tables.peers(ours, theirs), r"overwritten.*\| 0% +\| 100% ")
