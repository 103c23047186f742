// SPDX-License-Identifier: BSD-2-Clause
//! Listings of `/dev`, in which the runtime's nodes and its `v4l` come last.

use std::ffi::{c_char, c_void};
use std::sync::Mutex;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::{mem, ptr};

use libc::{AT_FDCWD, DIR, c_int, dirent};
use rustix::io::Errno;

use crate::interpose::{Path, to_c};
use crate::links::{self, with_real_path};
use crate::node::{Node, bytes, is_dev};

const GLOB_ALTDIRFUNC: c_int = 1 << 9;

/// What is left to give a stream that has run out of the host's entries.
struct Tail {
    stream: usize,
    entries: Vec<dirent>,
    given: usize,
}

static TAILS: Mutex<Vec<Tail>> = Mutex::new(Vec::new());
/// Spares other streams the lock, which a forked child might find taken. Relaxed: it changes
/// under that lock, and a stream with a tail is only closed after the call that made the tail.
static TAIL_COUNT: AtomicUsize = AtomicUsize::new(0);

/// `glob_t`, with the members that the libc crate keeps private.
#[repr(C)]
pub struct Glob {
    results: [usize; 3],
    flags: c_int,
    closedir: *const (),
    readdir: *const (),
    opendir: *const (),
    lstat: *const (),
    stat: *const (),
}

type Filter = Option<unsafe extern "C" fn(*const dirent) -> c_int>;
type Compare = Option<unsafe extern "C" fn(*const c_void, *const c_void) -> c_int>;

interpose! {
    fn opendir [path: Path] -> *mut DIR, via next {
        with_real_path(AT_FDCWD, path, next)
    }
    fn chdir [path: Path] -> c_int, via next {
        with_real_path(AT_FDCWD, path, next)
    }
    fn readdir | readdir64 [stream: *mut DIR] -> *mut dirent, via next {
        loop {
            let entry = next(stream);
            let is_hidden = !entry.is_null() && is_ours(name_of(entry));
            if !(entry.is_null() || is_hidden) || !is_dev(libc::dirfd(stream), b"") {
                return entry;
            }
            if entry.is_null() {
                return next_in_tail(stream);
            }
        }
    }
    fn rewinddir [stream: *mut DIR] -> (), via next {
        forget_tail(stream);
        next(stream)
    }
    fn closedir [stream: *mut DIR] -> c_int, via next {
        forget_tail(stream);
        next(stream)
    }
    fn scandir | scandir64 [
        path: Path, list: *mut *mut *mut dirent, filter: Filter, compare: Compare
    ] -> c_int, via next {
        if is_dev(AT_FDCWD, bytes(path)) && !bytes(path).is_empty() {
            scan(path, list, filter, compare)
        } else {
            with_real_path(AT_FDCWD, path, |path| next(path, list, filter, compare))
        }
    }
    fn glob | glob64 [
        pattern: Path, flags: c_int, on_error: *const (), found: *mut Glob
    ] -> c_int, via next {
        if flags & GLOB_ALTDIRFUNC != 0 || found.is_null() {
            return next(pattern, flags, on_error, found);
        }
        // Left to itself, it would use the versions inside glibc.
        (*found).opendir = opendir as *const ();
        (*found).readdir = readdir as *const ();
        (*found).closedir = closedir as *const ();
        (*found).stat = crate::stat::stat as *const ();
        (*found).lstat = crate::stat::lstat as *const ();
        let result = next(pattern, flags | GLOB_ALTDIRFUNC, on_error, found);
        (*found).flags &= !GLOB_ALTDIRFUNC;
        result
    }
}

/// # Safety
/// `entry` is valid, though it may end where its name does.
unsafe fn name_of<'a>(entry: *const dirent) -> &'a [u8] {
    // SAFETY: as promised.
    unsafe { bytes((&raw const (*entry).d_name).cast()) }
}

fn is_ours(name: &[u8]) -> bool {
    name == links::DIRECTORY || Node::named(name).is_some()
}

fn entry(name: &[u8], d_ino: u64, d_type: u8) -> dirent {
    let mut d_name = [0; 256];
    d_name.iter_mut().zip(name).for_each(|(place, &byte)| *place = byte as c_char);
    dirent { d_ino, d_off: 0, d_reclen: size_of::<dirent>() as u16, d_type, d_name }
}

fn next_in_tail(stream: *mut DIR) -> *mut dirent {
    let mut tails = TAILS.lock().unwrap();
    let place = tails.iter().position(|tail| tail.stream == stream.addr()).unwrap_or_else(|| {
        let nodes = Node::all().into_iter();
        let nodes = nodes.map(|node| entry(node.name().as_bytes(), node.inode(), libc::DT_CHR));
        // Any inode number will do but 0, which stands for an empty slot.
        let entries = nodes.chain([entry(links::DIRECTORY, 1, libc::DT_DIR)]).collect();
        tails.push(Tail { stream: stream.addr(), entries, given: 0 });
        TAIL_COUNT.fetch_add(1, Relaxed)
    });
    let tail = &mut tails[place];
    tail.given += 1;
    tail.entries.get_mut(tail.given - 1).map_or(ptr::null_mut(), ptr::from_mut)
}

fn forget_tail(stream: *mut DIR) {
    if TAIL_COUNT.load(Relaxed) > 0 {
        let mut tails = TAILS.lock().unwrap();
        tails.retain(|tail| tail.stream != stream.addr());
        TAIL_COUNT.store(tails.len(), Relaxed);
    }
}

/// # Safety
/// As for scandir(3).
unsafe fn scan(path: Path, list: *mut *mut *mut dirent, filter: Filter, compare: Compare) -> c_int {
    // SAFETY: each block is copied from as many valid bytes as it has, and is the caller's to free.
    unsafe {
        let duplicate = |from: *const c_void, size: usize| {
            let block = libc::malloc(size.max(1));
            if block.is_null() { block } else { libc::memcpy(block, from, size) }
        };
        let stream = opendir(path);
        if stream.is_null() {
            return -1;
        }
        let entries =
            std::iter::repeat_with(|| readdir(stream)).take_while(|entry| !entry.is_null());
        let kept = entries.filter(|&entry| filter.is_none_or(|filter| filter(entry) != 0));
        let copies: Vec<_> =
            kept.map(|entry| duplicate(entry.cast(), (*entry).d_reclen.into())).collect();
        closedir(stream);
        let array = duplicate(copies.as_ptr().cast(), mem::size_of_val(copies.as_slice()));
        if array.is_null() || copies.contains(&ptr::null_mut()) {
            copies.into_iter().chain([array]).for_each(|block| libc::free(block));
            return to_c(Err(Errno::NOMEM));
        }
        if compare.is_some() {
            libc::qsort(array, copies.len(), size_of::<*mut dirent>(), compare);
        }
        list.write(array.cast());
        copies.len() as c_int
    }
}
