// SPDX-License-Identifier: BSD-2-Clause
//! Memory whose page faults do not end until they are allowed to, as on a dead NFS mount.

use std::os::fd::AsRawFd;

use crate::{Mapping, Node, READ_WRITE, Result, checked, page_size};

/// Its pages are zeros, once they come.
pub struct StalledMemory {
    pub pages: StalledPages,
    /// First, so that a thread that is stuck in the mapping does not hold up its end.
    pager: system::Pager,
    _mapping: Mapping,
}

/// For the thread that is to get stuck.
#[derive(Clone, Copy)]
pub struct StalledPages {
    pub address: u64,
    size: usize,
}

impl StalledMemory {
    /// `None`, and the test is skipped, where the system will not make such memory.
    pub fn new(size: usize) -> Option<Self> {
        let (mapping, pager) = system::map(size).inspect_err(|why| crate::skip(why)).ok()?;
        let pages = StalledPages { address: mapping.address(), size };
        Some(Self { pages, _mapping: mapping, pager })
    }

    pub fn let_pages_come(&mut self) {
        self.pager.resume();
    }
}

impl StalledPages {
    pub fn write_to(self, node: &Node) -> Result<usize> {
        // SAFETY: the system only reads the range, and checks it.
        checked(unsafe { libc::write(node.as_raw_fd(), self.address as _, self.size) })
    }

    pub fn read_from(self, node: &Node) -> Result<usize> {
        // SAFETY: the range is a mapping that holds no Rust value, and the system checks it.
        checked(unsafe { libc::read(node.as_raw_fd(), self.address as _, self.size) })
    }

    #[cfg(target_os = "freebsd")]
    pub fn read_sysctl(mut self, name: &str) -> Result<usize> {
        let (name, none) = (std::ffi::CString::new(name).unwrap(), std::ptr::null());
        let (to, size) = (self.address as _, &raw mut self.size);
        // SAFETY: as for `read_from`; the name and the size outlive the call.
        checked(unsafe { libc::sysctlbyname(name.as_ptr(), to, size, none, 0) })
    }

    /// An ioctl whose argument is `first` and then zeros. It needs two pages.
    pub fn call(self, node: &Node, command: u32, first: u32) -> Result<usize> {
        assert!(self.size >= 2 * page_size());
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        // SAFETY: the page that is replaced holds no Rust value, and the word is its last.
        unsafe {
            let page = libc::mmap(self.address as _, page_size(), READ_WRITE, flags, -1, 0);
            assert_ne!(page, libc::MAP_FAILED);
            let argument = page.byte_add(page_size()).cast::<u32>().sub(1);
            argument.write(first);
            checked(libc::ioctl(node.as_raw_fd(), command.into(), argument))
        }
    }
}

/// userfaultfd(2), with nobody to serve it.
#[cfg(target_os = "linux")]
mod system {
    use std::os::fd::{FromRawFd, OwnedFd};

    use crate::{Mapping, checked, page_size};

    const UFFDIO_API: libc::c_ulong = 0xc018_aa3f;
    const UFFDIO_REGISTER: libc::c_ulong = 0xc020_aa00;
    const API: u64 = 0xaa;
    const MISSING_PAGES: u64 = 1;

    pub struct Pager(Option<OwnedFd>);

    impl Pager {
        pub fn resume(&mut self) {
            self.0 = None;
        }
    }

    pub fn map(size: usize) -> Result<(Mapping, Pager), String> {
        let mapping = Mapping::anonymous(size);
        let length = size.next_multiple_of(page_size()) as u64;
        let (mut api, mut range) = ([API, 0, 0], [mapping.address(), length, MISSING_PAGES, 0]);
        // SAFETY: each array has its ioctl's layout, and the new descriptor is ours alone.
        unsafe {
            let file = checked(libc::syscall(libc::SYS_userfaultfd, libc::O_CLOEXEC));
            let file = file.map_err(|error| format!("userfaultfd(2) gives {error:?}"))? as i32;
            checked(libc::ioctl(file, UFFDIO_API, &mut api)).unwrap();
            checked(libc::ioctl(file, UFFDIO_REGISTER, &mut range)).unwrap();
            Ok((mapping, Pager(Some(OwnedFd::from_raw_fd(file)))))
        }
    }
}

/// A file on a disk that ggatel(8) serves, with that program stopped.
#[cfg(target_os = "freebsd")]
mod system {
    use std::os::fd::AsRawFd;
    use std::process::Command;

    use crate::{Mapping, READ_WRITE};

    const MAKE_FILE: &str = "
        truncate -s 16m /tmp/stall.img; mkdir /tmp/stall
        ggatel create -u 99 -t 600 /tmp/stall.img
        until [ -e /dev/ggate99 ]; do sleep 0.1; done
        newfs -n /dev/ggate99; mount /dev/ggate99 /tmp/stall
        head -c $0 /dev/zero >/tmp/stall/file
        umount /tmp/stall; mount -r /dev/ggate99 /tmp/stall";
    const REMOVE: &str = "
        umount -f /tmp/stall; ggatel destroy -f -u 99
        while pgrep -qf '^ggatel create -u 99'; do sleep 0.1; done
        rm -r /tmp/stall /tmp/stall.img";

    fn shell(script: &str, argument: usize) {
        let output = Command::new("sh").args(["-ec", script, &argument.to_string()]).output();
        assert!(output.as_ref().unwrap().status.success(), "{script}: {output:?}");
    }

    pub struct Pager;

    impl Pager {
        pub fn resume(&mut self) {
            shell("pkill -CONT -f '^ggatel create -u 99'", 0);
        }
    }

    impl Drop for Pager {
        fn drop(&mut self) {
            self.resume();
            shell(REMOVE, 0);
        }
    }

    pub fn map(size: usize) -> Result<(Mapping, Pager), String> {
        if !Command::new("kldload").args(["-n", "geom_gate"]).status().unwrap().success() {
            return Err("geom_gate.ko does not load".into());
        }
        shell(MAKE_FILE, size);
        let file = std::fs::File::open("/tmp/stall/file").unwrap();
        let mapping = Mapping::map(file.as_raw_fd(), 0, size, READ_WRITE, libc::MAP_PRIVATE);
        shell("pkill -STOP -f '^ggatel create -u 99'", 0);
        Ok((mapping.unwrap(), Pager))
    }
}
