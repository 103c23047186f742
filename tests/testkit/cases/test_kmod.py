# SPDX-License-Identifier: BSD-2-Clause
"""A sound module passes the checks, and each check refuses the fault it is there for."""

from collections.abc import Sequence
from pathlib import Path
from unittest import mock

from devkit import tree
from devkit.kmod import checks, product
from devkit.kmod.build import Module, build
from devkit.kmod.debugging import Debugging
from devkit.kmod.elf import Elf
from devkit.process import ToolError

from .support import DATA, TestCase, tree_or_skip, with_rust

SOUND_C = "int videobus_one(void); int videobus_one(void) { return 1; }"


class CModules(TestCase):
    def build(
        self, source: str, exports: Sequence[str] = (), cflags: Sequence[str] = (), name: str = "m"
    ) -> Path:
        cflags = ["-Wno-missing-prototypes", *cflags]
        module = Module(name, [self.write(f"{name}.c", source)], exports=exports, cflags=cflags)
        return build(module, tree.find(), self.scratch)

    def assert_refused(
        self, problem: str, source: str, exports: Sequence[str] = (), cflags: Sequence[str] = ()
    ) -> None:
        with self.assertRaisesRegex(ToolError, problem):
            self.build(source, exports, cflags)
        self.assertFalse((self.scratch / "m.ko").exists())

    def test_only_listed_symbols_are_exported(self) -> None:
        source = SOUND_C + "int helper(void) { return 2; }"
        self.assertEqual(Elf(self.build(source, ["videobus_one"])).exported(), {"videobus_one"})
        self.assertEqual(Elf(self.build(source)).exported(), set())

    def test_builds_against_ziglang_without_a_tree(self) -> None:
        module = build(Module("m", [DATA / "faulty.c"]), None, self.scratch)
        self.assertIn("sysctl_handle_string", Elf(module).undefined())

    def test_builds_a_pci_driver(self) -> None:
        source = """
            #include <sys/param.h>
            #include <sys/bus.h>
            #include <dev/pci/pcivar.h>
            int videobus_probe(device_t);
            int videobus_probe(device_t card) { return pci_read_config(card, 0, 2); }
        """
        interfaces = ["kern/bus_if.m", "kern/device_if.m", "dev/pci/pci_if.m"]
        module = Module("m", [self.write("m.c", source)], interfaces=interfaces)
        built = build(module, tree_or_skip(), self.scratch)
        self.assertIn("pci_read_config_desc", Elf(built).undefined())

    def test_rebuilds_only_when_a_source_or_header_changes(self) -> None:
        self.write("value.h", "#define VALUE 1\n")
        module = Module("m", [self.write("m.c", '#include "value.h"\nint value = VALUE;')])
        first = build(module, tree.find(), self.scratch).stat().st_mtime_ns
        self.assertEqual(build(module, tree.find(), self.scratch).stat().st_mtime_ns, first)
        self.write("value.h", "#define VALUE 22\n")
        self.assertNotEqual(build(module, tree.find(), self.scratch).stat().st_mtime_ns, first)

    def test_a_failed_rebuild_removes_the_old_module(self) -> None:
        self.build(SOUND_C)
        self.assert_refused("listed but not defined", SOUND_C, ["videobus_two"])

    def test_refuses_a_got_relocation(self) -> None:
        source = "extern int hz; int f(void) { return hz; }"
        self.assert_refused("relocation type (9|42) against hz", source, cflags=["-fPIC"])

    def test_refuses_the_small_code_model(self) -> None:
        source = "int x; int *f(void) { return &x; }"
        self.assert_refused("relocation type 10 ", source, cflags=["-mcmodel=small"])

    def test_refuses_a_symbol_nobody_exports(self) -> None:
        provider = self.build(SOUND_C + "int hidden;", ["videobus_one"], name="provider")
        source = "int videobus_one(void); extern int hidden; int f(void) { return %s; }"
        with mock.patch.object(tree, "find", return_value=None):
            checks.verify(self.build(source % "videobus_one()"), [], [provider])
            with self.assertRaisesRegex(ToolError, "undefined symbol hidden"):
                checks.verify(self.build(source % "hidden"), [], [provider])

    def test_refuses_a_symbol_the_kernel_lacks(self) -> None:
        tree_or_skip()
        source = "int no_such_call(void); int f(void) { return no_such_call(); }"
        self.assert_refused("undefined symbol no_such_call", source)

    def test_refuses_vector_and_fpu_instructions(self) -> None:
        for instruction in ("pxor %xmm0, %xmm0", "vpxor %ymm1, %ymm1, %ymm1", "emms", "fld1"):
            with self.subTest(instruction):
                source = f'void f(void) {{ __asm__("{instruction}"); }}'
                self.assert_refused("vector or FPU register in f", source)

    def test_refuses_a_private_memcpy(self) -> None:
        source = "void *memcpy(void *to) { return to; }"
        self.assert_refused("its own memcpy", source)

    def test_refuses_a_large_frame(self) -> None:
        source = "void f(int i) { volatile char bytes[%d]; bytes[i] = 0; (void)bytes; }"
        self.build(source % 1900)
        self.assert_refused(r"stack frame of f is 2\d\d\d bytes", source % 2100)

    def test_refuses_a_frame_of_unknown_size(self) -> None:
        source = "void f(int n) { volatile char bytes[n]; bytes[n / 2] = 0; (void)bytes; }"
        self.assert_refused("stack frame of f has no fixed size", source)

    def test_refuses_an_export_without_the_prefix(self) -> None:
        self.assert_refused("video_open does not start with", "int video_open;", ["video_open"])


class RustModules(TestCase):
    SOURCE = """
        #[unsafe(no_mangle)]
        extern "C" fn never_called(bytes: &[u8; 4], n: usize) -> u8 { bytes[n] }
        #[unsafe(no_mangle)]
        extern "C" fn from_c(to: &mut [u8; 4096], from: &[u8; 4096], n: usize) { let _ = n; BODY }
    """

    def build(self, body: str) -> Path:
        caller = self.write("m.c", "void from_c(void); void (*entry)(void) = from_c;")
        module = with_rust(Module("m", [caller]), self.SOURCE.replace("BODY", body))
        return build(module, tree.find(), self.scratch)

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


class Products(TestCase):
    def test_only_a_guests_module_needs_its_kernels_debugging(self) -> None:
        guest_tree = tree_or_skip()
        for module in product.build_to_ship(guest_tree):
            self.assertNotIn("witness_warn", Elf(module).undefined())
        imports = Elf(product.build_for_guest(guest_tree)).undefined()
        self.assertEqual("witness_warn" in imports, Debugging.of(guest_tree).witness)
