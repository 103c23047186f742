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

# Make must know when cargo has work, so that root's `make install` does not run
# it again.  One file stands for all that cargo may read, since make tries every
# suffix rule on each source, which takes minutes over a slow mount.
NEWEST_SOURCE=	${:!find ${TOP}/Cargo.toml ${TOP}/Cargo.lock ${TOP}/include \
		    ${TOP}/lib ${TOP}/src ${RUST_DIRS} \( -name '*.rs' -o \
		    -name '*.h' -o -name 'Cargo.*' \) -exec ls -t {} +!:[1]}
