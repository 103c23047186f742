// SPDX-License-Identifier: BSD-2-Clause
//! Copies to and from another process's memory.

use std::os::fd::AsRawFd;
use std::sync::Once;
use std::{fs, io};

use libc::pid_t;
use videobus::{Errno, Result};

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    Read,
    Write,
}

/// # Safety
/// `ours` is valid for `size` bytes: to write for [`Access::Read`], and otherwise to read.
pub unsafe fn copy(pid: pid_t, access: Access, ours: *mut u8, theirs: u64, size: usize) -> Result {
    let local = libc::iovec { iov_base: ours.cast(), iov_len: size };
    let remote = libc::iovec { iov_base: theirs as *mut _, iov_len: size };
    let transfer = match access {
        Access::Read => libc::process_vm_readv,
        Access::Write => libc::process_vm_writev,
    };
    // SAFETY: the caller vouches for our side, and Linux checks the other.
    let mut moved = counted(unsafe { transfer(pid, &local, 1, &remote, 1, 0) });
    if moved.as_ref().is_err_and(|error| error.raw_os_error() == Some(libc::ENOSYS)) {
        // SAFETY: as promised.
        moved = unsafe { copy_through_proc(pid, access, ours, theirs, size) };
    }
    if let Some(error) =
        moved.as_ref().err().filter(|e| e.kind() == io::ErrorKind::PermissionDenied)
    {
        static EXPLAIN: Once = Once::new();
        EXPLAIN.call_once(|| {
            eprintln!("videobus-hosted: cannot reach a caller's memory: {error}");
            eprintln!("videobus-hosted: that takes the right to ptrace it; see docs/hosted.md");
        });
    }
    Errno::EFAULT.unless(moved.is_ok_and(|moved| moved == size))
}

fn counted(returned: isize) -> io::Result<usize> {
    usize::try_from(returned).map_err(|_| io::Error::last_os_error())
}

/// For qemu-user, and kernels without CONFIG_CROSS_MEMORY_ATTACH.
///
/// # Safety
/// As for [`copy`].
unsafe fn copy_through_proc(
    pid: pid_t,
    access: Access,
    ours: *mut u8,
    theirs: u64,
    size: usize,
) -> io::Result<usize> {
    // The file serves debuggers, and so ignores a page's protection.
    let maps = fs::read(format!("/proc/{pid}/maps"))?;
    let size = allowed(&String::from_utf8_lossy(&maps), access, theirs).min(size as u64) as usize;
    let file = fs::File::options().read(true).write(true).open(format!("/proc/{pid}/mem"))?;
    let (fd, at) = (file.as_raw_fd(), theirs as libc::off_t);
    // SAFETY: as promised.
    counted(unsafe {
        match access {
            Access::Read => libc::pread(fd, ours.cast(), size, at),
            Access::Write => libc::pwrite(fd, ours.cast(), size, at),
        }
    })
}

/// How many bytes from `address` on allow the access, by the text of `/proc/PID/maps`.
fn allowed(maps: &str, access: Access, address: u64) -> u64 {
    let right = if access == Access::Read { 'r' } else { 'w' };
    let ranges = maps.lines().filter_map(|line| {
        let mut words = line.split([' ', '-']).map(|word| u64::from_str_radix(word, 16));
        let range = words.next()?.ok()?..words.next()?.ok()?;
        line.split(' ').nth(1)?.contains(right).then_some(range)
    });
    ranges.fold(address, |end, range| if range.contains(&end) { range.end } else { end }) - address
}

#[cfg(test)]
mod tests {
    use std::ptr;

    use rustix::mm::{self, MapFlags, MprotectFlags, ProtFlags};

    use super::*;

    #[test]
    fn a_copy_through_proc_stops_at_a_protected_page() {
        let (page, all) = (rustix::param::page_size(), ProtFlags::READ | ProtFlags::WRITE);
        // SAFETY: the pages are new, and only their address is used.
        let start = unsafe {
            let start = mm::mmap_anonymous(ptr::null_mut(), 3 * page, all, MapFlags::PRIVATE);
            let start = start.unwrap();
            mm::mprotect(start.byte_add(page), page, MprotectFlags::READ).unwrap();
            mm::mprotect(start.byte_add(2 * page), page, MprotectFlags::empty()).unwrap();
            start as u64
        };
        let copy = |access, bytes: &mut [u8; 4], theirs| {
            let pid = std::process::id() as pid_t;
            // SAFETY: the array has four bytes.
            unsafe { copy_through_proc(pid, access, bytes.as_mut_ptr(), theirs, 4) }.unwrap()
        };
        let (mut bytes, page) = (*b"abcd", page as u64);
        assert_eq!(copy(Access::Write, &mut bytes, start + page - 3), 3);
        assert_eq!(copy(Access::Read, &mut bytes, start + page - 2), 4);
        assert_eq!(&bytes, b"bc\0\0");
        assert_eq!(copy(Access::Read, &mut bytes, start + 2 * page - 1), 1);
        assert_eq!(copy(Access::Read, &mut bytes, 0), 0);
    }
}
