// SPDX-License-Identifier: BSD-2-Clause
//! What videobus promises, seen through its device nodes only. `tools/suite` runs these tests
//! hosted, and `tools/suite --vm` in FreeBSD. They share settings, so they run one at a time.

#![forbid(unsafe_code)]

mod blanking;
mod buffers;
mod camera;
mod classic;
mod clients;
#[cfg(target_arch = "x86_64")]
mod compat32;
mod controls;
mod copies;
#[cfg(target_os = "freebsd")]
mod devd;
#[cfg(target_os = "freebsd")]
mod devfs;
mod drivers;
mod formats;
#[cfg(target_os = "freebsd")]
mod jails;
#[cfg(target_os = "freebsd")]
mod kmod;
mod lending;
mod library;
mod limits;
mod links;
#[cfg(target_os = "freebsd")]
mod linux;
mod memory;
mod modes;
#[cfg(target_os = "freebsd")]
mod notes;
mod polling;
mod producers;
mod programs;
mod reading;
mod removal;
mod reports;
#[cfg(target_os = "freebsd")]
mod revoke;
mod ring;
mod secrecy;
mod sharing;
mod stalls;
#[cfg(target_os = "freebsd")]
mod sysctls;
mod television;
mod testcard;
mod userland;
mod userland_frames;
mod vbctl;
mod vectors;
mod videobusctl;
mod waiting;
