# SPDX-License-Identifier: BSD-2-Clause
"""A sound module passes the checks, and each check refuses the fault it is there for."""

import shutil
import time
from collections.abc import Sequence
from pathlib import Path

from devkit import kmod, llvm
from devkit.architecture import AMD64, ARM64
from devkit.process import ToolError, run

from ..kmod import checks, sample
from ..kmod.elf import Elf
from ..kmod.sample import Sample
from .support import TestCase, tree_or_skip

SOUND_C = "int videobus_one(void); int videobus_one(void) { return 1; }"


class Makefiles(TestCase):
    def build(self, source: str, *settings: str) -> Path:
        directory = self.scratch / f"build{len(settings)}"
        return Sample("m", self.write("m.c", source), settings).build(tree_or_skip(), directory)

    def test_only_listed_symbols_are_exported(self) -> None:
        source = SOUND_C + "int helper;"
        listed = self.build(source, "EXPORT_SYMS=videobus_one")
        self.assertEqual(Elf(listed).exported(), {"videobus_one"})
        self.assertEqual(Elf(self.build(source)).exported(), set())

    def test_what_wextra_finds_is_an_error(self) -> None:
        with self.assertRaisesRegex(ToolError, "Werror,-Wunused-parameter"):
            self.build("int f(int); int f(int unused) { return 0; }")

    def test_rebuilds_only_when_a_source_or_header_changes(self) -> None:
        self.write("value.h", "#define VALUE 1\n")
        module = Sample("m", self.write("m.c", '#include "value.h"\nint value = VALUE;'))

        def build() -> tuple[int, bytes]:
            built = module.build(tree_or_skip(), self.scratch)
            return built.stat().st_mtime_ns, built.read_bytes()

        first = build()
        self.assertEqual(build(), first)
        # Make's clock counts whole seconds.
        time.sleep(1.1)
        self.write("value.h", "#define VALUE 22\n")
        self.assertNotEqual(build()[1], first[1])

    def test_a_module_that_fails_a_check_is_still_built(self) -> None:
        source = "void f(int); void f(int i) { volatile char b[3000]; b[i] = 0; (void)b; }"
        built = self.build(source)
        with self.assertRaisesRegex(ToolError, "stack frame of f"):
            checks.verify(built, [], [])

    def test_only_a_guests_module_needs_its_kernels_debugging(self) -> None:
        guest_tree = tree_or_skip()
        for module in kmod.build_to_ship(guest_tree):
            self.assertNotIn("witness_warn", Elf(module).undefined())
        imports = Elf(kmod.build_for_guest(guest_tree)).undefined()
        self.assertEqual("witness_warn" in imports, kmod.Debugging.of(guest_tree).witness)


class CModules(TestCase):
    CFLAGS: Sequence[str]

    def build(self, source: str, cflags: Sequence[str] = (), name: str = "m") -> Path:
        flags = [*self.CFLAGS, "-w", "-fstack-size-section", *cflags]
        run([llvm.tool("clang"), *flags, "-c", self.write(f"{name}.c", source)], cwd=self.scratch)
        return self.scratch / f"{name}.o"

    def assert_refused(
        self,
        problem: str,
        source: str,
        exports: Sequence[str] | None = None,
        cflags: Sequence[str] = (),
    ) -> None:
        with self.assertRaisesRegex(ToolError, problem):
            checks.verify(self.build(source, cflags), exports, [])


class CChecks(CModules):
    CFLAGS = (
        *("--target=x86_64-unknown-freebsd", "-O2", "-ffreestanding", "-mcmodel=kernel"),
        *("-mno-red-zone", "-fno-pic"),
    )

    def test_refuses_a_missing_export(self) -> None:
        checks.verify(self.build(SOUND_C), ["videobus_one"], [])
        self.assert_refused("listed but not defined", SOUND_C, ["videobus_two"])

    def test_refuses_a_got_relocation(self) -> None:
        source = "extern int hz; int f(void) { return hz; }"
        self.assert_refused("relocation type (9|42) against hz", source, cflags=["-fPIC"])

    def test_refuses_the_small_code_model(self) -> None:
        source = "int x; int *f(void) { return &x; }"
        self.assert_refused("relocation type 10 ", source, cflags=["-mcmodel=small"])

    def test_refuses_a_symbol_nobody_exports(self) -> None:
        provider = self.build(SOUND_C + "static volatile int hidden = 1;", name="provider")
        source = "int videobus_one(void); extern int hidden; int f(void) { return %s; }"
        checks.verify(self.build(source % "videobus_one()"), None, [provider])
        with self.assertRaisesRegex(ToolError, "undefined symbol hidden"):
            checks.verify(self.build(source % "hidden"), None, [provider])

    def test_refuses_a_symbol_the_kernel_lacks(self) -> None:
        module = self.build("int no_such_call(void); int f(void) { return no_such_call(); }")
        with self.assertRaisesRegex(ToolError, "undefined symbol no_such_call"):
            checks.verify(module, None, [tree_or_skip().kernel])

    def test_refuses_vector_and_fpu_instructions(self) -> None:
        for instruction in ("pxor %xmm0, %xmm0", "vpxor %ymm1, %ymm1, %ymm1", "emms", "fld1"):
            with self.subTest(instruction):
                source = f'void f(void) {{ __asm__("{instruction}"); }}'
                self.assert_refused("vector or FPU register in f", source)

    def test_allows_vector_kernels_but_not_a_stray_call_of_one(self) -> None:
        kernel = '__attribute__((noinline)) void vbv_f(void) { __asm__("pxor %xmm0, %xmm0"); }'
        checks.verify(self.build(kernel), None, [])
        self.assert_refused("g calls vbv_f", kernel + "void g(void) { vbv_f(); }")

    def test_refuses_a_private_memcpy(self) -> None:
        source = "void *memcpy(void *to) { return to; }"
        self.assert_refused("its own memcpy", source)

    def test_refuses_a_large_frame(self) -> None:
        source = "void f(int i) { volatile char bytes[%d]; bytes[i] = 0; (void)bytes; }"
        checks.verify(self.build(source % 1900), None, [])
        self.assert_refused(r"stack frame of f is 2\d\d\d bytes", source % 2100)

    def test_refuses_a_frame_of_unknown_size(self) -> None:
        source = "void f(int n) { volatile char bytes[n]; bytes[n / 2] = 0; (void)bytes; }"
        self.assert_refused("stack frame of f has no fixed size", source)

    def test_refuses_an_export_without_the_prefix(self) -> None:
        self.assert_refused("video_open does not start with", "int video_open;", ["video_open"])


class Arm64Checks(CModules):
    CFLAGS = (
        *("--target=aarch64-unknown-freebsd", "-O2", "-ffreestanding", "-fPIC"),
        *("-ffixed-x18", "-mbranch-protection=standard"),
    )
    CALLER = "int g(void); int videobus_f(void) { return g() + 1; }"

    def build(self, source: str, cflags: Sequence[str] = (), name: str = "m") -> Path:
        module = self.scratch / f"{name}.ko"
        run([llvm.tool("ld.lld"), "-shared", super().build(source, cflags, name), "-o", module])
        return module

    def assembly(self, instruction: str) -> str:
        return f'void f(void) {{ __asm__(".arch armv8.1-a\\n{instruction}"); }}'

    def test_accepts_calls_and_tables_of_pointers(self) -> None:
        source = "static int h(void) { return 2; } int (*videobus_table[])(void) = { h, g };"
        checks.verify(self.build(self.CALLER + source), ["videobus_f"], [])

    def test_refuses_a_relocation_of_thread_local_storage(self) -> None:
        source = "extern __thread int x; int f(void) { return x; }"
        self.assert_refused("relocation type 1031 against x", source)

    def test_refuses_floating_point(self) -> None:
        self.assert_refused("FPU register in f", "double f(double x) { return x * 3; }")
        for instruction in ("ldr q0, [x0]", "ld1 {v1.16b}, [x0]", "mrs x0, fpcr"):
            with self.subTest(instruction):
                self.assert_refused("FPU register in f", self.assembly(instruction))

    def test_x18_may_be_read_but_not_changed(self) -> None:
        for read in ("mov x0, x18", "ldr x0, [x18, #8]", "str x18, [x0]", "cmp x18, x0"):
            with self.subTest(read):
                checks.verify(self.build(self.assembly(read)), None, [])
        writes = (
            *("mov x18, x0", "add w18, w0, #1", "ldp x0, x18, [sp]", "ldadd x0, x18, [x1]"),
            *("stxr w18, x0, [x1]", "ldr x0, [x18], #8", "str x0, [x18, #8]!"),
        )
        for write in writes:
            with self.subTest(write):
                self.assert_refused("f changes x18", self.assembly(write))

    def test_refuses_each_lack_of_branch_protection(self) -> None:
        attribute = '__attribute__((target("branch-protection=%s")))'
        self.assert_refused("not all of it", SOUND_C, cflags=["-mbranch-protection=bti"])
        caller = "int g(void); %s int f(void) { return g() + 1; }"
        self.assert_refused("f saves its return address unsigned", caller % (attribute % "bti"))
        table = "%s static int h(void) { return 2; } int (*table[])(void) = { h };"
        self.assert_refused("h is called through a pointer", table % (attribute % "none"))

    def test_refuses_a_large_frame(self) -> None:
        source = "void f(int i) { volatile char bytes[%d]; bytes[i] = 0; (void)bytes; }"
        checks.verify(self.build(source % 1900), None, [])
        self.assert_refused(r"stack frame of f is 2\d\d\d bytes", source % 2100)


class RustChecks(TestCase):
    MACHINE = AMD64
    SOURCE = """
        pub fn never_called(bytes: &[u8; 4], n: usize) -> u8 { bytes[n] }
        #[unsafe(no_mangle)]
        extern "C" fn from_c(to: &mut [u8; 4096], from: &[u8; 4096], n: usize) { let _ = n; BODY }
    """

    def build(self, body: str) -> Path:
        sample.write_package(self.scratch, self.SOURCE.replace("BODY", body))
        half = kmod.make_rust(self.scratch, sample.PACKAGE, machine=self.MACHINE)
        half = Path(shutil.move(half, self.scratch / "built.o"))
        checks.verify(half, None, [])
        return half

    def test_links_only_what_is_reached_and_leaves_memcpy_to_the_kernel(self) -> None:
        elf = Elf(self.build("*to = *from;"))
        self.assertEqual([function.name for function in elf.functions()], ["from_c"])
        self.assertEqual(elf.undefined(), {"memcpy"})

    def test_refuses_a_panic_and_names_its_caller(self) -> None:
        for body in ("to[0] = from[n];", "to[0] = from[..n].len() as u8;"):
            with self.subTest(body), self.assertRaisesRegex(ToolError, "from_c calls core::"):
                self.build(body)

    def test_refuses_a_large_frame(self) -> None:
        with self.assertRaisesRegex(ToolError, r"stack frame of from_c is \d+ bytes"):
            self.build("*to = core::hint::black_box(*from);")

    def test_refuses_arithmetic_for_which_the_kernel_has_no_routine(self) -> None:
        half = self.build("to[0] = (u128::MAX / (n as u128 | 1) >> 32) as u8;")
        with self.assertRaisesRegex(ToolError, "undefined symbol __udivti3"):
            checks.verify(half, None, [tree_or_skip().kernel])


class Arm64RustChecks(RustChecks):
    MACHINE = ARM64
