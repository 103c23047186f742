# SPDX-License-Identifier: BSD-2-Clause
"""A boot ROM for bhyve on arm64, from Debian's u-boot source package.

Debian's binary for QEMU will not do: it has its stack and device tree at 1 GiB, and bhyve's memory
starts at 4.
"""

import os
import re
from pathlib import Path

from devkit import debian
from devkit.cache import cached
from devkit.process import ToolError, run_quietly, say, scratch_directory

PACKAGES = ("bc", "bison", "flex", "gcc-aarch64-linux-gnu", "libssl-dev", "libgnutls28-dev")
MEMORY = 1 << 32
DEVICE_TREE = MEMORY + (1 << 20)
LOADER = MEMORY + (32 << 20)
BOOT = (
    # The loader sees only the disks that have been looked at, and in that order.
    "virtio info",
    f"load virtio 3:1 {LOADER:x} EFI/BOOT/BOOTAA64.EFI",
    f"bootefi {LOADER:x} $fdtcontroladdr",
)
# Those that are no settings.
ADDRESSES = {
    "board/emulation/qemu-arm/qemu-arm.c": (r"\w+_SYS_SDRAM_BASE", DEVICE_TREE),
    "include/configs/qemu-arm.h": (r"(?<=_SYS_SDRAM_BASE\t\t)0x40000000", MEMORY),
}
SETTINGS = {
    "CUSTOM_SYS_INIT_SP_ADDR": hex(MEMORY + (16 << 20)),
    "SYS_LOAD_ADDR": hex(LOADER),
    "BOOTCOMMAND": f'"{" && ".join(BOOT)}"',
    "BOOTDELAY": "0",
    "ENV_IS_NOWHERE": "y",
}
# bhyve has none of the hardware, and the ROM must end below the device tree.
LEFT_OUT = (
    *("DEBUG_UART", "ENV_IS_IN_FLASH", "MTD", "DM_MTD", "MTD_NOR_FLASH", "CFI_FLASH", "CMD_MTD"),
    *("CMD_MTDPARTS", "SYS_MTDPARTS_RUNTIME", "CMD_DFU", "DFU_TFTP", "DFU_MTD", "DFU_RAM", "NET"),
    *("SET_DFU_ALT_INFO", "USB", "CMD_USB", "TPM", "SCSI", "SCSI_AHCI", "AHCI", "AHCI_PCI"),
    *("NVME_PCI", "USE_PREBOOT", "FIT", "EFI_SECURE_BOOT", "CMD_BOOTEFI_SELFTEST", "VIRTIO_NET"),
    "E1000",
)


def boot_rom() -> Path:
    return cached("u-boot", [Path(__file__).read_bytes()], _build) / "u-boot.bin"


def _build(directory: Path) -> None:
    say("building U-Boot for bhyve")
    debian.install(PACKAGES)
    with scratch_directory() as scratch:
        source = debian.fetch_source("u-boot", scratch)
        for name, (pattern, address) in ADDRESSES.items():
            code, count = re.subn(pattern, hex(address), (source / name).read_text())
            if not count:
                raise ToolError(f"this U-Boot's {name} has no {pattern}")
            (source / name).write_text(code)
        with (source / "configs/qemu_arm64_defconfig").open("a") as config:
            config.writelines(f"CONFIG_{name}={value}\n" for name, value in SETTINGS.items())
            config.writelines(f"# CONFIG_{name} is not set\n" for name in LEFT_OUT)
        make = ["make", f"-j{os.cpu_count()}", "CROSS_COMPILE=aarch64-linux-gnu-"]
        for target in ("qemu_arm64_defconfig", "u-boot.bin"):
            run_quietly([*make, target], cwd=source, env={"MAKEFLAGS": ""})
        (directory / "u-boot.bin").write_bytes((source / "u-boot.bin").read_bytes())
