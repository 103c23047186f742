# SPDX-License-Identifier: BSD-2-Clause
"""No failure goes unnoticed, and no skip counts as a pass."""

import contextlib
import functools
import io
import os
import unittest
from unittest import mock

from devkit.process import run

from .. import lanes, libtest, suite
from ..lanes import Lane, Stage
from ..stages import run_python
from ..tally import NO_TREE, Tally
from .support import TestCase, skip

RUST_TESTS = r"""
    use std::io::Write;
    fn skip(name: &str) { writeln!(std::io::stdout(), "SKIPPED {name}: no tool").unwrap() }
    #[test] fn passes() {}
    #[test] fn skips() { skip("skips") }
    #[test] #[ignore] fn ignored() {}
    #[test] #[ignore = "left to another run"] fn elsewhere() {}
    #[test] fn fails() {
        skip("fails");
        panic!("\nrunning 1 test\ntest result: ok. 1 passed; 0 failed; 0 ignored;");
    }
    #[test] fn z_crashes() { std::process::exit(0) }
"""


class Counts(TestCase):
    def setUp(self) -> None:
        super().setUp()
        self.tally = Tally()
        self.enterContext(mock.patch.dict(os.environ, VIDEOBUS_STRICT=""))
        self.enterContext(contextlib.redirect_stderr(io.StringIO()))
        self.output = self.enterContext(contextlib.redirect_stdout(io.StringIO()))

    def rust(self, *arguments: str) -> None:
        run(["rustc", "--test", self.write("sample.rs", RUST_TESTS)], cwd=self.scratch)
        libtest.run(self.tally, "t", ["./sample", "--test-threads=1", *arguments], self.scratch)

    def assert_report(self, *lines: str) -> None:
        self.tally.report()
        self.assertEqual(self.output.getvalue().splitlines()[-len(lines) :], [*lines])

    def test_every_stage_runs_and_the_failures_are_named(self) -> None:
        for name, program in zip("abc", ("false", "true", "false"), strict=True):
            self.tally.check(name, functools.partial(run, [program]))
        self.assert_report("FAILED a", "FAILED c", "1 passed, 2 failed, 0 skipped")

    def test_stages_side_by_side_keep_their_output_and_their_counts(self) -> None:
        def speak(word: str, program: str) -> Stage:
            script = f"echo {word}; sleep 0.2; echo {word} again >&2; {program}"
            return Stage(word, lambda tally: tally.check(word, lambda: run(["sh", "-c", script])))

        skipping = Stage("c", lambda tally: tally.skip("c", "no tool"))
        pair = Lane([speak("a", "true"), speak("b", "false")], width=2)
        lanes.run(self.tally, [pair, Lane([skipping], yields=True)])
        for word in "ab":
            self.assertIn(f"\n{word}\n{word} again\n", self.output.getvalue())
        self.assert_report("SKIPPED c: no tool", "FAILED b", "1 passed, 1 failed, 1 skipped")

    def test_the_last_line_says_how_to_get_a_guest(self) -> None:
        self.tally.skip("a suite", NO_TREE)
        self.tally.report()
        self.assertRegex(self.output.getvalue().splitlines()[-1], "1 skipped; .*`make guest ")

    def test_each_outcome_in_rust(self) -> None:
        self.rust("--skip", "crashes")
        self.assertIn("no tool\nskipped\n", self.output.getvalue())
        self.assertIn("FAILED. 1 passed; 1 failed; 3 ignored;", self.output.getvalue())
        skips = ("SKIPPED t, skips: no tool", "SKIPPED t, ignored: ignored")
        total = "1 passed, 1 failed, 2 skipped"
        self.assert_report("left to another run: 1", *skips, "FAILED t, fails", total)

    def test_strictness_spares_only_what_is_left_to_another_run(self) -> None:
        os.environ["VIDEOBUS_STRICT"] = "1"
        self.rust("passes", "skips", "ignored", "elsewhere")
        self.assert_report("1 passed, 2 failed, 0 skipped")

    def test_a_run_that_is_cut_short_or_empty_fails(self) -> None:
        self.rust("crashes")
        self.rust("no_such_test")
        self.assert_report("FAILED t: no test was selected", "0 passed, 2 failed, 0 skipped")

    def test_each_outcome_in_python(self) -> None:
        bodies = (lambda: None, self.fail, lambda: skip("no tool"), lambda: skip("left to others"))
        run_python(self.tally, unittest.TestSuite(map(unittest.FunctionTestCase, bodies)))
        self.assert_report("1 passed, 1 failed, 1 skipped")

    def test_the_black_box_suites_own_skip(self) -> None:
        program = suite.build("blackbox", None, self.scratch / "blackbox")
        for strict, total in (("0", "0 failed, 1 skipped"), ("1", "1 failed, 1 skipped")):
            command = ["env", "PATH=", f"VIDEOBUS_STRICT={strict}", str(program)]
            libtest.run(self.tally, "t", [*command, "ffmpeg_records_the_test_card"], self.scratch)
            self.assert_report(f"0 passed, {total}")
