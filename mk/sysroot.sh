#!/bin/sh
# SPDX-License-Identifier: BSD-2-Clause
#
# usage: sysroot.sh DIRECTORY TARGET FLAG...
#
# Prints a sysroot that has core and alloc, compiled with the kernel's flags.
# Cargo could build them too, but would fetch all that std depends on.
set -eu

rustc=${RUSTC:-rustc}
directory=$1 target=$2
shift 2
version=$("$rustc" -vV)
sysroot=$directory/sysroot-$(echo "$version $target $*" | cksum | cut -d' ' -f1)

if [ ! -d "$sysroot" ]; then
	library=$("$rustc" --print=sysroot)/lib/rustlib/src/rust/library
	edition=$(sed -n 's/^edition = "\(.*\)"/\1/p' "$library/core/Cargo.toml")
	partial=$sysroot.$$
	trap 'rm -rf "$partial"' EXIT
	mkdir -p "$partial/lib/rustlib/$target/lib"
	for crate in core compiler_builtins alloc; do
		source=$library/$crate/src/lib.rs
		[ $crate != compiler_builtins ] || source=$(dirname "$0")/$crate.rs
		echo "compiling $crate for the kernel" >&2
		"$rustc" --crate-name=$crate --crate-type=rlib --edition="$edition" \
		    --target="$target" --sysroot="$partial" --cap-lints=allow \
		    -Copt-level=3 -Cpanic=abort -Clinker-plugin-lto \
		    -Zforce-unstable-if-unmarked "$@" \
		    --out-dir="$partial/lib/rustlib/$target/lib" "$source"
	done
	[ -d "$sysroot" ] || mv "$partial" "$sysroot"
fi
echo "$sysroot"
