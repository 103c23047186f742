# SPDX-License-Identifier: BSD-2-Clause
"""Builds the fuzz targets in tests/core with coverage counters, and runs them under libFuzzer."""

import os
import re
import resource
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from devkit import llvm
from devkit.cargo import Cargo
from devkit.host import BUILD, IS_FREEBSD
from devkit.process import ToolError, output_of, say

DEFAULT_MINUTES = 15
WORK = BUILD / "fuzz"
# Tracing comparisons would halve the speed, and the seeds have the magic numbers already.
COVERAGE = ("level=3", "inline-8bit-counters", "pc-table")
REPEATABLE = ("-seed=1", "-reload=0", "-entropic=0")
SHORT_RUN = 3000
# libFuzzer's status after SIGINT, which is what the program makes of running out of CPU time.
INTERRUPTED = 72


@dataclass(frozen=True)
class Outcome:
    target: str
    cpu_seconds: float
    executions: int
    edges: int
    finding: str | None

    def __str__(self) -> str:
        return (
            f"{self.target:16} {self.cpu_seconds:6.0f} CPU s {self.executions:11} executions "
            f"{self.edges:6} edges  {self.finding or 'no finding'}"
        )


def build() -> Path:
    rustflags = ["-Cpasses=sancov-module"]
    rustflags += [f"-Cllvm-args=-sanitizer-coverage-{option}" for option in COVERAGE]
    # Naming the target keeps these flags from build scripts.
    host = output_of(["rustc", "--print=host-tuple"]).strip()
    options = ["--profile=fuzz", f"--target={host}", "--features=libfuzzer"]
    cargo = Cargo(options=options, env={"CARGO_ENCODED_RUSTFLAGS": "\x1f".join(rustflags)})
    libraries = [_libfuzzer(), "-lc++" if IS_FREEBSD else "-lstdc++", "-lm", "-lc", "-lgcc_s"]
    linking = [f"-Clink-arg={library}" for library in libraries]
    program = ["--package=videobus-core-tests", "--bin=fuzz"]
    return cargo.build("rustc", *program, "--", *linking)["fuzz"]


def _libfuzzer() -> Path:
    resources = Path(output_of([llvm.tool("clang"), "-print-resource-dir"]).strip())
    for name in (f"-{os.uname().machine.replace('amd64', 'x86_64')}", ""):
        for archive in resources.glob(f"lib/*/libclang_rt.fuzzer_no_main{name}.a"):
            return archive
    raise ToolError("libFuzzer is not installed; `make deps` installs it on Debian")


def fuzz(
    program: Path, target: str, directory: Path, options: Sequence[str], cpu_seconds: int
) -> Outcome:
    """Run until the options, the CPU time or a finding end it. The corpus stays in `directory`."""
    (directory / "corpus").mkdir(parents=True, exist_ok=True)
    max_size = int(output_of([program, target, "--prepare"], cwd=directory))
    seeds = ",".join(sorted(f"seeds/{seed.name}" for seed in (directory / "seeds").iterdir()))
    command = [
        *("sh", "-c", f'ulimit -S -t {cpu_seconds} && exec "$@"', "sh", str(program), target),
        *(f"-max_len={max_size}", "-dict=words.dict", f"-seed_inputs={seeds}", "-timeout=600"),
        *("-print_final_stats=1", "-print_funcs=0", "-report_slow_units=600", *options, "corpus"),
    ]
    log = directory / "log"
    before = _cpu_seconds()
    with log.open("w") as file:
        status = subprocess.run(command, cwd=directory, stderr=file, check=False).returncode
    spent, text = _cpu_seconds() - before, log.read_text(errors="replace")

    def last(pattern: str) -> str:
        return str(["", *re.findall(pattern, text)][-1])

    finding = None
    if status not in (0, INTERRUPTED):
        saved = last(r"Test unit written to (\S+)")
        finding = f"FOUND {directory / saved if saved else f'status {status}'}; see {log}"
        say(last(r"(?s)panicked at .{0,1000}?(?=\nnote:|\nstack backtrace:|\n==|\Z)"))
    executions = int(last(r"number_of_executed_units: (\d+)") or 0)
    edges = int(last(r" cov: (\d+)") or 0)
    if not edges and not finding:
        raise ToolError(f"libFuzzer saw no coverage in {target}; see {log}")
    return Outcome(target, spent, executions, edges, finding)


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_briefly() -> None:
    """The same few executions every time, from the seeds alone."""
    shutil.rmtree(WORK / "short", ignore_errors=True)
    _run_each("", WORK / "short", [*REPEATABLE, f"-runs={SHORT_RUN}"], 300)


def run(chosen: str, minutes: float) -> None:
    _run_each(chosen, WORK, [], max(1, round(minutes * 60)))


def _run_each(chosen: str, directory: Path, options: Sequence[str], cpu_seconds: int) -> None:
    program = build()
    targets = output_of([program]).split()
    if unknown := set(chosen.split()) - set(targets):
        raise ToolError(f"there is no target {min(unknown)}; there are {', '.join(targets)}")
    failed = []
    for target in chosen.split() or targets:
        outcome = fuzz(program, target, directory / target, options, cpu_seconds)
        say(str(outcome))
        if outcome.finding:
            failed.append(target)
    if failed:
        raise ToolError(f"the fuzzer found a fault in {', '.join(failed)}")
