# SPDX-License-Identifier: BSD-2-Clause
# Makes rust.o, for a module's OBJS, from the library RUST_PACKAGE in ${.CURDIR}.

.if !defined(NEWEST_SOURCE)
.include "paths.mk"
.endif

RUST_DIRS?=	${.CURDIR}
KERNEL_TARGET_DIR?= ${CARGO_TARGET_DIR}/kernel
RUST_WORK=	${KERNEL_TARGET_DIR}${KERN_OPTS:MKASAN:S/KASAN/-kasan/}

.if ${MACHINE_ARCH} == amd64
RUST_TARGET=	x86_64-unknown-none
# The target defaults to PIE and to calls through a GOT, which kldload rejects.
RUST_MACHINE=	-Crelocation-model=static -Zplt=yes
KASAN_SHADOW=	0xdffff7c000000000
.elif ${MACHINE_ARCH} == aarch64
RUST_TARGET=	aarch64-unknown-none-softfloat
# A module is a shared object, and x18 points to the processor's own data.
RUST_MACHINE=	-Crelocation-model=pic -Zfixed-x18 \
		-Zbranch-protection=bti,pac-ret
KASAN_SHADOW=	0xdfff208000000000
.else
.error videobus runs on amd64 and arm64, and this is ${MACHINE_ARCH}
.endif

RUST_FLAGS=	${RUST_MACHINE} -Cforce-frame-pointers=yes -Zemit-stack-sizes \
		${KERN_OPTS:MKASAN:@o@${RUST_KASAN:S/^/-Cllvm-args=-asan-/}@} \
		${KERN_OPTS:MKASAN:S/KASAN/-Zsanitizer=kernel-address/}
# As in kern.mk, but Rust does not know FreeBSD's shadow.  Registering the
# statics would keep all of the standard library in the module.
RUST_KASAN=	mapping-offset=${KASAN_SHADOW} globals=false stack=true \
		use-after-scope=true instrumentation-with-call-threshold=0 \
		instrument-byval=false
KASAN_CHECKED=	memcpy memmove memset memcmp

# A user's own flags are not meant for the kernel.
RUST_ENV=	unset CARGO_ENCODED_RUSTFLAGS; export RUSTC_BOOTSTRAP=1; \
		sysroot=$$(RUSTC=${RUSTC} ${TOP}/mk/sysroot.sh ${RUST_WORK} \
		    ${RUST_TARGET} ${RUST_FLAGS}) || exit; cd ${.CURDIR}; \
		RUSTFLAGS="--sysroot=$$sysroot ${RUST_FLAGS}"
RUST_ARGS=	--locked --package=${RUST_PACKAGE} --lib --profile=kernel \
		--target=${RUST_TARGET} --target-dir=${RUST_WORK}

# Link-time optimisation leaves only what the library's C functions reach.
# Under -j one shell runs all the lines, so a cd needs a subshell.
rust.o: ${NEWEST_SOURCE} ${TOP}/mk/rust.mk
	@(${RUST_ENV} ${CARGO} rustc ${RUST_ARGS} --crate-type=staticlib)
	${LD} -r -o ${.TARGET} --whole-archive \
	    ${RUST_WORK}/${RUST_TARGET}/kernel/lib${RUST_PACKAGE:S/-/_/g}.a
	${OBJCOPY} --strip-debug -R .llvmbc -R .llvmcmd ${.TARGET} \
	    ${KERN_OPTS:MKASAN:@o@${KASAN_CHECKED:C/.*/--redefine-sym=&=kasan_&/}@}

clippy: .PHONY .NOTMAIN
	@${RUST_ENV} ${CARGO}-clippy clippy ${RUST_ARGS} -- -D warnings
