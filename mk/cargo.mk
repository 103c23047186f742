# SPDX-License-Identifier: BSD-2-Clause
# How cargo builds for user space.  Naming the target lets a cross build leave
# its products where a native one does.

CARGO_TRIPLE?=	${MACHINE_ARCH:S/amd64/x86_64/}-unknown-freebsd
CARGO_PROFILE?=	${empty(WITH_DEBUG):?release:dev}
CARGO_ARGS=	--locked --profile=${CARGO_PROFILE} --target=${CARGO_TRIPLE} \
		--target-dir=${CARGO_TARGET_DIR}
CARGO_OUTPUT=	${CARGO_TARGET_DIR}/${CARGO_TRIPLE}/${CARGO_PROFILE:S/^dev$/debug/}
