# SPDX-License-Identifier: BSD-2-Clause
"""Cross-builds a kernel module from C sources and an optional Rust package."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .. import llvm
from ..cache import digest, locked, stamp
from ..host import BUILD, ROOT
from ..process import run
from ..tree import Tree
from . import checks, headers, rust
from .debugging import Debugging

# What sys/conf/kmod.mk and kern.mk use on amd64.
KERNEL_CFLAGS = (
    *("-O2", "-std=gnu17", "-D_KERNEL", "-DKLD_MODULE", "-nostdinc", "-ffreestanding"),
    *("-fno-common", "-fno-pic", "-fno-strict-aliasing", "-fwrapv", "-fstack-protector"),
    *("-fno-omit-frame-pointer", "-mno-omit-leaf-frame-pointer", "-fno-asynchronous-unwind-tables"),
    *("-mcmodel=kernel", "-mno-red-zone", "-mno-mmx", "-mno-sse", "-mno-aes", "-mno-avx"),
    *("-msoft-float", "-D__printf__=__freebsd_kprintf__"),
)
CHECKING_CFLAGS = (
    *("-Wall", "-Wextra", "-Werror", "-Wstrict-prototypes", "-Wmissing-prototypes"),
    *("-Wpointer-arith", "-Wcast-qual", "-Wundef", "-Wno-pointer-sign", "-fstack-size-section"),
)


@dataclass(frozen=True)
class Module:
    name: str
    c_sources: Sequence[Path]
    rust_package: str | None = None
    exports: Sequence[str] = ()
    include_directories: Sequence[Path] = ()
    # Built modules whose exports this one uses.
    dependencies: Sequence[Path] = ()
    # Kernel interfaces whose headers are generated, such as "dev/pci/pci_if.m".
    interfaces: Sequence[str] = ()
    # Headers of kernel options, such as "opt_usb.h". As with bsd.kmod.mk, they are empty.
    option_headers: Sequence[str] = ()
    cflags: Sequence[str] = ()
    workspace: Path = ROOT


def read_exports(symbol_list: Path) -> list[str]:
    """Read a file in the format of bsd.kmod.mk's EXPORT_SYMS."""
    lines = symbol_list.read_text().splitlines()
    return [line.strip() for line in lines if line.strip() and not line.startswith("#")]


def build(
    module: Module, tree: Tree | None, directory: Path = BUILD, *, for_any_kernel: bool = False
) -> Path:
    """Return `directory`/NAME.ko, up to date. A module that fails a check never gets that name.

    Unless it is `for_any_kernel`, it takes on the debugging of the tree's kernel, and needs that.
    """
    product = directory / f"{module.name}.ko"
    objects = directory / f"{module.name}.objects"
    with locked(objects / "lock"):
        debugging = Debugging() if for_any_kernel else Debugging.of(tree)
        archive = None
        if module.rust_package:
            archive = rust.build_archive(module.rust_package, module.workspace, debugging.rustflags)
        providers = [tree.kernel, *module.dependencies] if tree else []
        inputs = _digest_inputs(module, debugging, [*providers, *([archive] if archive else [])])
        built_from = objects / "inputs"
        if product.exists() and built_from.exists() and built_from.read_text() == inputs:
            return product
        product.unlink(missing_ok=True)
        parts = _compile(module, tree, debugging, objects)
        if archive:
            rust.extract_reached(archive, parts, module.exports, objects / "rust.o")
            parts.append(objects / "rust.o")
        candidate = objects / product.name
        _link(parts, module.exports, debugging, candidate)
        checks.verify(candidate, module.exports, providers, debugging.kasan)
        built_from.write_text(inputs)
        return candidate.replace(product)


def _digest_inputs(module: Module, debugging: Debugging, binaries: Sequence[Path]) -> str:
    directories = {*module.include_directories, *(source.parent for source in module.c_sources)}
    own_headers = sorted(header for directory in directories for header in directory.rglob("*.h"))
    builder = sorted(path for path in Path(__file__).parent.iterdir() if path.is_file())
    files = [*module.c_sources, *own_headers, *builder, *binaries]
    return digest([module, debugging, *map(stamp, files)])


def _compile(module: Module, tree: Tree | None, debugging: Debugging, objects: Path) -> list[Path]:
    headers.generate_interfaces(module.interfaces, tree, objects)
    for name in module.option_headers:
        (objects / name).touch()
    flags = [
        *KERNEL_CFLAGS,
        *CHECKING_CFLAGS,
        *debugging.cflags,
        *(f"-I{directory}" for directory in module.include_directories),
        *headers.compiler_flags(tree, objects),
        *module.cflags,
    ]
    outputs = [objects / f"{source.name}.o" for source in module.c_sources]
    for source, output in zip(module.c_sources, outputs, strict=True):
        run([llvm.tool("clang"), *flags, "-c", source, "-o", output])
    return outputs


def _link(
    parts: Sequence[Path], exports: Sequence[str], debugging: Debugging, output: Path
) -> None:
    script = Path(__file__).with_name("sections.ld")
    link = [llvm.tool("ld.lld"), "-m", "elf_x86_64_fbsd", "--relocatable", "--warn-common"]
    run([*link, "--script", script, "-o", output, *parts])
    kept = [f"--keep-global-symbol={name}" for name in exports]
    visibility = kept or ["--wildcard", "--localize-symbol=*"]
    renames = [f"--redefine-sym={old}={new}" for old, new in debugging.interceptors.items()]
    run([llvm.tool("llvm-objcopy"), "--strip-debug", *visibility, *renames, output])
