// SPDX-License-Identifier: BSD-2-Clause
//! The list of buses, and handles to them.

use std::ffi::{c_char, c_int};

use libvideobus::c::{
    VID_BUS_BLANKED, VID_BUS_CONVERT, VID_BUS_STABLE, VID_BUS_V4L2LOOPBACK, vid_videobus,
    vid_videobuslist,
};
use libvideobus::{Bus, Colors, Target};

use crate::handles::{Handle, NO_HANDLE};
use crate::library::{answer, required, status, string};
use crate::list::give_with_text;

/// The bus's name and location as two C strings.
pub fn strings(bus: &Bus) -> Vec<u8> {
    [bus.name.bytes(), b"\0", bus.location.bytes(), b"\0"].concat()
}

/// `strings` is where those of [`strings`] are kept.
pub fn describe(bus: &Bus, strings: *const c_char) -> vid_videobus {
    let flag = |bit, set| if set { bit } else { 0 };
    vid_videobus {
        vvb_name: strings,
        vvb_indx: bus.index,
        vvb_flags: bus.flags
            | flag(VID_BUS_STABLE, bus.stable)
            | flag(VID_BUS_BLANKED, bus.blanked)
            | flag(VID_BUS_CONVERT, bus.converts)
            | flag(VID_BUS_V4L2LOOPBACK, bus.like_v4l2loopback),
        vvb_location: strings.wrapping_add(bus.name.bytes().len() + 1),
        vvb_kind: bus.kind as u32,
        vvb_owner: bus.owner,
        vvb_colors: bus.colors.0,
        ..vid_videobus::default()
    }
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_getvideobuslist(out: Option<&mut *mut vid_videobuslist>) -> c_int {
    status(|library| {
        let (buses, mut used) = (library.system.buses()?, 0);
        let text: Vec<_> = buses.iter().flat_map(strings).collect();
        give_with_text(out, &buses, &text, |bus, text| {
            let own = text.wrapping_add(used);
            used += strings(bus).len();
            describe(bus, own)
        })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_openvideobus(index: u32) -> Handle {
    answer(NO_HANDLE, |library| {
        let bus = library.system.bus_with_index(index)?;
        Ok(library.buses.insert(Target { bus, node: None }))
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_findvideobus(device: *const c_char) -> Handle {
    // SAFETY: it is null or a C string.
    let device = unsafe { string(device) };
    answer(NO_HANDLE, |library| Ok(library.buses.insert(library.system.find(required(device)?)?)))
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_closevideobus(bus: Handle) -> c_int {
    status(|library| library.buses.remove(bus).map(drop))
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_setconvert(bus: Handle, on: c_int) -> c_int {
    status(|library| {
        library.buses.with(bus, |target| library.system.set_conversion(&target.bus, on != 0))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn vid_setcolors(bus: Handle, colors: u32) -> c_int {
    status(|library| {
        library.buses.with(bus, |target| library.system.set_colors(&target.bus, Colors(colors)))
    })
}
