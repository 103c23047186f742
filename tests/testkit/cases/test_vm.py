# SPDX-License-Identifier: BSD-2-Clause
"""The guest runner passes results on exactly, and notices every kind of kernel fault."""

import io
import random
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from devkit.kmod import Debugging, guest_directory
from devkit.process import ToolError

from .. import clients
from ..compiler import COMPAT, compile_c
from ..kmod.elf import Elf
from ..kmod.sample import Sample
from ..vm import runner
from ..vm.job import Job
from .support import DATA, TestCase, skip, tree_or_skip

FAULTY = Sample("videobus", DATA / "faulty.c")
DEPENDENT = """
    #include <sys/param.h>
    #include <sys/kernel.h>
    #include <sys/module.h>
    static int agree(module_t m __unused, int event __unused, void *a __unused) {{ return 0; }}
    static moduledata_t data = {{ "{name}", agree, NULL }};
    DECLARE_MODULE({name}, data, SI_SUB_DRIVERS, SI_ORDER_ANY);
    MODULE_VERSION({name}, 1);
    MODULE_DEPEND({name}, {needs}, 1, 1, 1);
"""
RUST_OVERRUN = """
    #[unsafe(no_mangle)]
    unsafe extern "C" fn rust_overrun(fault: u8, heap: *mut u8, size: usize) {
        let mut local = [0u8; 8];
        let bytes = if fault == b's' { core::hint::black_box(local.as_mut_ptr()) } else { heap };
        match fault {
            b'c' => unsafe { bytes.copy_from_nonoverlapping(c"too long".as_ptr().cast(), size) },
            _ => unsafe { bytes.add(size - 1).write_volatile(0) },
        }
    }
"""


class GuestTestCase(TestCase):
    def setUp(self) -> None:
        super().setUp()
        self.tree = tree_or_skip()
        self.clients = clients.provide(self.tree)
        self.module = FAULTY.build(self.tree, guest_directory(self.tree) / "faulty")

    def shell(self, script: str, *arguments: str, **options: Any) -> tuple[int, bytes, bytes]:
        job = replace(Job(["sh", "-c", script, "sh", *arguments], [self.module]), **options)
        stdout, stderr = io.BytesIO(), io.BytesIO()
        status = runner.run(self.tree, self.clients, job, stdout, stderr, self.scratch)
        return status, stdout.getvalue(), stderr.getvalue()


class Results(GuestTestCase):
    def test_streams_files_and_status_are_exact(self) -> None:
        noise = random.Random(0).randbytes(1_000_003)
        result = self.shell(
            r"cat 'in [1]'; printf 'panic: \0\r\n' >&2; cp in* out; : >/tmp/empty; exit 42",
            put=[self.write("in [1]", noise)],
            get=["out", "/tmp/empty"],
        )
        self.assertTrue(result == (42, noise, b"panic: \0\r\n"))
        self.assertTrue((self.scratch / "out").read_bytes() == noise)
        self.assertEqual((self.scratch / "empty").read_bytes(), b"")

    def test_arguments_are_exact(self) -> None:
        arguments = ["", "a b", "'\"$HOME`\\\n", "é"]
        expected = "".join(f"<{argument}>" for argument in arguments).encode()
        self.assertEqual(self.shell('printf "<%s>" "$@"', *arguments), (0, expected, b""))

    def test_death_by_signal_and_leftover_processes(self) -> None:
        self.assertEqual(self.shell("sleep 9999 & kill -KILL $$")[0], 128 + 9)

    def test_unknown_command(self) -> None:
        self.assertEqual(self.shell("", command=["no-such-program"])[0], 127)

    def test_missing_file_fails_the_run(self) -> None:
        with self.assertRaisesRegex(ToolError, "left no file absent"):
            self.shell("true", get=["absent"])

    def test_environment(self) -> None:
        script = """
            kenv hw.videobus.testcards; kenv hw.videobus.cameras
            sysctl -in debug.link_elf_leak_locals debug.link_elf_obj_leak_locals | uniq
            sysctl -n hw.ncpu
            stat -f %u /bin/sh /boot/modules/videobus.ko
            kldunload videobus && kldload videobus
        """
        self.assertEqual(self.shell(script), (0, b"1\n1\n0\n2\n0\n0\n", b""))

    def test_modules_that_the_command_loads(self) -> None:
        """pty(4) never unloads, and the kernel loads a dependency after the module that has it."""
        if not (self.tree.kernel.parent / "linux64.ko").exists():
            skip("the guest's kernel has no linux64.ko")
        for name, needs in (("upper", "lower"), ("lower", "linux_common")):
            source = self.write(f"{name}.c", DEPENDENT.format(name=name, needs=needs))
            Sample(name, source).build(self.tree, self.scratch)
        modules = [self.module, *self.scratch.glob("*.ko")]
        self.assertEqual(self.shell("kldload linux64 pty upper", modules=modules), (0, b"", b""))

    def test_simultaneous_runs_share_nothing(self) -> None:
        script = 'echo "$1" >>/etc/mark; sync; sleep 1; cat /etc/mark'
        with ThreadPoolExecutor() as pool:
            results = list(pool.map(lambda mark: self.shell(script, mark)[1], "ab"))
        self.assertEqual(results, [b"a\n", b"b\n"])

    def test_rc_loads_what_the_overlay_asks_for(self) -> None:
        self.write("overlay/etc/rc.conf", 'kld_list="videobus"\n')
        self.write("overlay/boot/loader.conf", 'from_overlay="yes"\n')
        script = "kldstat -q -m videobus && kenv from_overlay"
        result = self.shell(script, overlay=self.scratch / "overlay", use_rc=True)
        self.assertEqual(result, (0, b"yes\n", b""))

    def test_reboot_keeps_files_and_nothing_else(self) -> None:
        script = "echo $VIDEOBUS_BOOT $(kenv -q mark) >>log; kenv mark=stale >/dev/null; cat log"
        self.assertEqual(self.shell(script, reboot=True), (0, b"1\n1\n2\n", b""))

    def test_ffmpeg_has_v4l2_and_round_trips_a_picture(self) -> None:
        script = """
            ffmpeg -v error -devices | grep -c 'DE video4linux2'
            ffmpeg -v error -f lavfi -i testsrc=size=64x48 -frames:v 1 frame.png
            ffprobe -v error -show_entries stream=width,height -of csv=p=0 frame.png
        """
        self.assertEqual(self.shell(script), (0, b"1\n64,48\n", b""))

    def test_epoll_stand_in(self) -> None:
        program = compile_c(self.tree, self.scratch / "epoll", f"-I{COMPAT}", DATA / "epoll_user.c")
        self.assertEqual(self.shell("epoll", programs=[program]), (0, b"", b""))


class Faults(GuestTestCase):
    def assert_fails(self, fault: str, console: str, verdict: str, **options: Any) -> None:
        with self.assertRaisesRegex(ToolError, f"(?s){console}.*FAILED: .*{verdict}"):
            self.shell(f"sysctl debug.fault={fault}; true", **options)

    def require_witness(self) -> None:
        if not Debugging.of(self.tree).witness:
            skip("the guest's kernel is not a debug kernel")

    def test_panic(self) -> None:
        self.assert_fails("panic", "as requested.*commit_fault", "panicked")

    def test_lock_order_reversal(self) -> None:
        self.require_witness()
        self.assert_fails("reversal", "1st .* second", "lock order reversal")

    def test_malloc_with_a_lock_held(self) -> None:
        self.require_witness()
        self.assert_fails("malloc", "sleep mutex first", "lock held")

    def test_sleep_with_a_lock_held(self) -> None:
        self.require_witness()
        self.assert_fails("sleep", "sleep mutex first", "lock held")

    def test_a_modules_own_witness_warning(self) -> None:
        self.require_witness()
        self.assert_fails("warn", "commit_fault with the following", "lock held")

    def assert_overruns_are_found(self, module: Sample, function: str, *places: str) -> None:
        if not Debugging.of(self.tree).kasan:
            skip("left to a run with a KASAN kernel")
        modules = [module.build(self.tree, self.scratch)]
        for place in places:
            with self.subTest(place):
                console = f"ASan: Invalid access.*{function}"
                self.assert_fails(f"overrun-{place}", console, "KASAN", modules=modules)

    def test_overruns_in_c(self) -> None:
        self.assert_overruns_are_found(FAULTY, "commit_fault", "heap", "stack", "global", "copy")

    def test_overruns_in_rust(self) -> None:
        module = replace(
            FAULTY, settings=["CFLAGS+=-DRUST_OVERRUN=rust_overrun"], rust=RUST_OVERRUN
        )
        self.assert_overruns_are_found(module, "rust_overrun", "heap", "stack", "copy")

    def test_leak(self) -> None:
        self.assert_fails("leak", "videobus leaked", "memory leaked")

    def test_refused_unload(self) -> None:
        self.assert_fails("busy", "failed: kldunload videobus", "could not run")

    def test_hang(self) -> None:
        has_debugger = "db_command_loop" in Elf(self.tree.kernel).exported()
        console = "commit_fault" if has_debugger else "runner: started"
        self.assert_fails("hang", console, "hung", timeout_seconds=15)
