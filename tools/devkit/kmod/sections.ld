/* SPDX-License-Identifier: BSD-2-Clause */

/*
 * The kernel protects a module page by page, so code and constants each end on
 * a page boundary. Rust's one section an item would waste a header apiece.
 */
SECTIONS
{
	.text : { *(.text .text.*) . = ALIGN(4096); }
	.rodata : { *(.rodata .rodata.*) . = ALIGN(4096); }
	.data : { *(.data .data.*) }
	.bss : { *(.bss .bss.*) }
	/* KASAN's, which the kernel finds only under these exact names. */
	.init_array : { *(.init_array .init_array.*) }
	.fini_array : { *(.fini_array .fini_array.*) }
	/DISCARD/ : { *(.eh_frame .llvm_addrsig .llvmbc .llvmcmd) }
}
