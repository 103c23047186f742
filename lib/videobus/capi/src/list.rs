// SPDX-License-Identifier: BSD-2-Clause
//! Lists for C: a count and an array in one block from malloc(3).

use std::ffi::{c_char, c_int, c_void};
use std::mem::offset_of;

use libvideobus::c::{vid_devicelist, vid_modelist, vid_paramlist, vid_portlist, vid_videobuslist};
use libvideobus::{Error, Name, Result, abi, c};

use crate::library::required;

/// # Safety
///
/// The struct must start with an `int` count, and end with an array of `Item` at `ITEMS_AT`.
pub unsafe trait List {
    type Item;
    const ITEMS_AT: usize;
}

macro_rules! lists {
    ($($list:ty { $items:ident: $item:ty })*) => {$(
        // SAFETY: the header declares it so.
        unsafe impl List for $list {
            type Item = $item;
            const ITEMS_AT: usize = offset_of!($list, $items);
        }
    )*};
}

lists! {
    vid_videobuslist { vhl_videobus: c::vid_videobus }
    vid_devicelist { vdl_device: c::vid_device }
    vid_portlist { vpl_port: c::vid_portinfo }
    vid_paramlist { val_param: c::vid_paraminfo }
    vid_modelist { vml_mode: abi::vid_mode }
}

/// `text` is copied to the end of the block, and `describe` is told where that is.
pub fn give_with_text<L: List, T>(
    out: Option<&mut *mut L>,
    items: &[T],
    text: &[u8],
    mut describe: impl FnMut(&T, *const c_char) -> L::Item,
) -> Result {
    let (out, text_at) = (required(out)?, L::ITEMS_AT + items.len() * size_of::<L::Item>());
    // SAFETY: the block is aligned for any type, and has room for the count, items and text.
    unsafe {
        let block = libc::calloc(1, text_at + text.len());
        if block.is_null() {
            return Err(Error::from_errno(libc::ENOMEM));
        }
        block.cast::<c_int>().write(items.len() as c_int);
        let (first, copy) =
            (block.byte_add(L::ITEMS_AT).cast::<L::Item>(), block.byte_add(text_at));
        copy.cast::<u8>().copy_from_nonoverlapping(text.as_ptr(), text.len());
        for (at, item) in items.iter().enumerate() {
            first.add(at).write(describe(item, copy.cast()));
        }
        *out = block.cast();
    }
    Ok(())
}

pub fn give<L: List, T>(
    out: Option<&mut *mut L>,
    items: &[T],
    describe: impl Fn(&T) -> L::Item,
) -> Result {
    give_with_text(out, items, &[], |item, _| describe(item))
}

pub fn c_name(name: &Name) -> [c_char; abi::VID_NAME_SIZE as usize] {
    name.to_abi().map(|byte| byte as c_char)
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn vid_freelist(list: *mut c_void) {
    // SAFETY: it is null, or came from `give_with_text`.
    unsafe { libc::free(list) }
}
