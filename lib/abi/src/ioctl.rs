// SPDX-License-Identifier: BSD-2-Clause
//! Ioctl commands in the target's encoding. FreeBSD and Linux swap the two direction bits.

const FREEBSD_IN: u32 = 0x8000_0000;
const FREEBSD_OUT: u32 = 0x4000_0000;
const FREEBSD_VOID: u32 = 0x2000_0000;
const HOST_IS_FREEBSD: bool = super::HOST_IOC_IN == FREEBSD_IN;
const TARGET_IS_FREEBSD: bool = !cfg!(target_os = "linux");

/// Declares each command, and under `argument` its argument's type, from the parent's bindings.
macro_rules! each_command {
    ($($name:ident $number:ident $argument:ident;)*) => {
        $(pub const $name: u32 = for_target(super::$number);)*

        /// Every command, with its name.
        pub const COMMANDS: &[(&str, u32)] = &[$((stringify!($name), $name)),*];

        #[allow(non_camel_case_types)]
        pub mod argument {
            $(pub type $name = super::super::$argument;)*
        }
    };
}
pub(super) use each_command;

include!(concat!(env!("OUT_DIR"), "/commands.rs"));

pub(super) const fn for_target(command: u32) -> u32 {
    if HOST_IS_FREEBSD == TARGET_IS_FREEBSD { command } else { translate(command) }
}

/// Turns either system's encoding into the other's.
const fn translate(command: u32) -> u32 {
    match command & (FREEBSD_IN | FREEBSD_OUT) {
        0 => command ^ FREEBSD_VOID,
        FREEBSD_IN | FREEBSD_OUT => command ^ (FREEBSD_IN | FREEBSD_OUT),
        _ => command,
    }
}

pub(super) const fn on_freebsd(command: u32) -> u32 {
    if TARGET_IS_FREEBSD { command } else { translate(command) }
}

pub const fn argument_size(command: u32) -> usize {
    (command >> 16 & 0x1fff) as usize
}

pub const fn copies_in(command: u32) -> bool {
    on_freebsd(command) & FREEBSD_IN != 0
}

pub const fn copies_out(command: u32) -> bool {
    on_freebsd(command) & FREEBSD_OUT != 0
}

/// These report which control was at fault through their argument.
pub const fn copies_out_on_error(command: u32) -> bool {
    use super::i386::ioctl as i386;
    matches!(
        command,
        VIDIOC_G_EXT_CTRLS
            | VIDIOC_S_EXT_CTRLS
            | VIDIOC_TRY_EXT_CTRLS
            | i386::VIDIOC_G_EXT_CTRLS
            | i386::VIDIOC_S_EXT_CTRLS
            | i386::VIDIOC_TRY_EXT_CTRLS
    )
}
