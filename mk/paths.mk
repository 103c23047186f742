# SPDX-License-Identifier: BSD-2-Clause
# Where things are, and where they go.

TOP:=		${.PARSEDIR:tA:H}
BUILD=		${TOP}/build

CARGO?=		cargo
CARGO_TARGET_DIR?= ${TOP}/target
RUSTC?=		rustc

LOCALBASE?=	/usr/local
PREFIX?=	/usr/local
KMODDIR?=	/boot/modules

# They are pasted into shell scripts and the pkg-config file.
.for place in PREFIX KMODDIR
.if ${${place}:tW:C,^/[-A-Za-z0-9_.+/]*$,,} != "" || ${${place}:M*/..*} != ""
.error ${place}=${${place}} must be an absolute path of letters, digits and\
    ._+-, with no .. in it
.endif
.endfor

# All that cargo may read.  Make must know, so that root's `make install` does
# not run cargo again.
RUST_SOURCES=	${TOP}/Cargo.toml ${TOP}/Cargo.lock \
		${:!find ${TOP}/include ${TOP}/lib ${TOP}/src ${RUST_DIRS} \
		    -name '*.rs' -o -name '*.h' -o -name Cargo.toml!}
