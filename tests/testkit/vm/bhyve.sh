#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# usage: bhyve.sh CPUS MIB LOADER ROOT JOB OUTPUT
#
# Runs a guest, with its console on the standard streams, until a signal.
set -eu

cpus=$1 memory=${2}M loader=$3 root=$4 job=$5 output=$6
bootrom=${VIDEOBUS_BOOTROM:-/usr/local/share/u-boot/u-boot-bhyve-arm64/u-boot.bin}
name=videobus-$$
scratch=$(mktemp -d)

# The shell takes a signal only while it waits, and would give a background
# job /dev/null to read.
exec 3<&0
interruptibly() {
	"$@" <&3 &
	wait $!
}

boot() {
	interruptibly bhyve -c "$cpus" -m "$memory" -s 0,hostbridge \
	    -s "2,virtio-blk,$root" -s "3,virtio-blk,$job" \
	    -s "4,virtio-blk,$output" "$@" "$name"
}

boot_amd64() {
	interruptibly bhyveload -m "$memory" -d "$root" "$name" &&
	    boot -AHPu -s 31,lpc -l com1,stdio
}

boot_arm64() {
	boot -s "5,virtio-blk,$scratch/efi.img" -o bootrom="$bootrom" -o console=stdio
}

# arm64 has no bhyveload(8), and U-Boot reads no UFS.
make_efi_disk() {
	mkdir -p "$scratch/efi/EFI/BOOT" "$scratch/efi/EFI/freebsd"
	cp "$loader" "$scratch/efi/EFI/BOOT/BOOTAA64.EFI"
	echo rootdev=disk0: >"$scratch/efi/EFI/freebsd/loader.env"
	makefs -t msdos -o fat_type=16,sectors_per_cluster=1 -s 8m \
	    "$scratch/efi.fat" "$scratch/efi" >/dev/null
	mkimg -s gpt -p efi:="$scratch/efi.fat" -o "$scratch/efi.img"
}

# To bhyve, SIGTERM only presses the power button.
clean_up() {
	pkill -KILL -P $$ || :
	wait
	[ ! -e "/dev/vmm/$name" ] || bhyvectl --destroy --vm="$name"
	rm -rf "$scratch"
}

trap clean_up EXIT
trap exit HUP INT TERM
machine=$(uname -m)
if [ "$machine" = arm64 ]; then
	if [ ! -f "$bootrom" ]; then
		echo "there is no boot ROM at $bootrom: pkg install u-boot-bhyve-arm64"
		exit 1
	fi
	make_efi_disk
fi

# bhyve exits with 0 when the guest reboots.
while "boot_$machine"; do :; done
