# SPDX-License-Identifier: BSD-2-Clause
"""Follows a guest's serial console, and judges the kernel by what it prints."""

import contextlib
import os
import re
import select
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence

from devkit.process import Command, ToolError

POLL_SECONDS = 0.02
BOOT_LIMIT_SECONDS = 600

FATAL_REPORTS = {
    "the kernel panicked": r"panic: |Fatal (trap|double fault)",
    "the guest stopped at a boot prompt": r"mountroot> |Enter full pathname of shell",
    "the guest could not run the job": r"runner: failed",
}
SURVIVABLE_REPORTS = {
    "WITNESS reported a lock order reversal": r"lock order reversal|acquiring duplicate lock",
    "WITNESS reported a lock held where none may be": r"with the following .*locks held",
    "KASAN reported an invalid access": r"ASan: Invalid access",
    "kernel memory leaked": r"memory type \S+ leaked memory|Freed UMA keg .* was not empty",
}

TERMINAL_ESCAPE = re.compile(r"\x1b(\[[0-9;?=]*[A-Za-z]|c)|[\r\0]")
ENTER_DEBUGGER = b"\r~\x02"
DEBUGGER_PROMPT = "db> "


def complaints(text: str) -> list[str]:
    reports = FATAL_REPORTS | SURVIVABLE_REPORTS
    return [meaning for meaning, pattern in reports.items() if re.search(pattern, text)]


class Console:
    def __init__(self, keyboard: int, screen: int) -> None:
        self._keyboard = keyboard
        self._screen = screen
        self._received = b""
        self.text = ""
        self.is_closed = False
        self.is_dead = False

    def poll(self) -> None:
        """Wait a moment for more output."""
        time.sleep(POLL_SECONDS)
        if select.select([self._screen], [], [], 0)[0]:
            chunk = os.read(self._screen, 1 << 16)
            self.is_closed = not chunk
            self._received += chunk
            self.text = TERMINAL_ESCAPE.sub("", self._received.decode(errors="replace"))
            fatal = any(re.search(pattern, self.text) for pattern in FATAL_REPORTS.values())
            self.is_dead = fatal or self.is_closed

    def follow(self, limit_seconds: float, until: Callable[[], bool]) -> None:
        deadline = time.monotonic() + limit_seconds
        while not until() and time.monotonic() < deadline:
            self.poll()

    def await_boot(self) -> None:
        self.follow(BOOT_LIMIT_SECONDS, lambda: self.announced("ready") or self.is_dead)
        if complaints(self.text) or not self.announced("ready"):
            self.read_until_quiet()
            raise self.failure(["the guest did not boot", *complaints(self.text)])

    def announced(self, stage: str) -> bool:
        return f"runner: {stage}" in self.text

    def type(self, keys: bytes) -> None:
        with contextlib.suppress(BrokenPipeError):
            os.write(self._keyboard, keys)

    def read_until_quiet(self, quiet_seconds: float = 1, limit_seconds: float = 30) -> None:
        start = last_output = time.monotonic()
        while not self.is_closed:
            before = len(self._received)
            self.poll()
            now = time.monotonic()
            if len(self._received) > before:
                last_output = now
            if now - last_output > quiet_seconds or now - start > limit_seconds:
                return

    def describe_hang(self) -> None:
        """Add what ddb(4) knows to the console, if the kernel has it."""
        self.type(ENTER_DEBUGGER)
        self.read_until_quiet()
        if DEBUGGER_PROMPT in self.text:
            for command in (b"set $lines=0\r", b"show alllocks\r", b"alltrace\r"):
                self.type(command)
                self.read_until_quiet()

    def failure(self, reasons: list[str]) -> ToolError:
        # Idle kernel threads would bury the few stacks that matter.
        paragraphs = [
            paragraph
            for paragraph in self.text.split("\n\n")
            if not paragraph.startswith("Tracing command")
            or re.search("syscall|videobus|db> ", paragraph)
        ]
        console = "\n\n".join(paragraphs).strip()
        return ToolError(f"the guest's console:\n{console}\n\nFAILED: {'; '.join(reasons)}")


@contextlib.contextmanager
def attached_to(hypervisor: Command, descriptors: Sequence[int] = ()) -> Iterator[Console]:
    """Run a hypervisor whose standard streams are the console, and end it afterwards."""
    with subprocess.Popen(
        hypervisor,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        pass_fds=descriptors,
    ) as process:
        assert process.stdin and process.stdout
        try:
            yield Console(process.stdin.fileno(), process.stdout.fileno())
        finally:
            process.terminate()
