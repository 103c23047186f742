// SPDX-License-Identifier: BSD-2-Clause
//! The many ways in which programs find and open a node.

use std::ffi::{CStr, c_char};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::{env, fs, mem, ptr};

use libc::{O_RDONLY, c_int, dirent};
use videobus_tests::*;

use crate::support::*;

const CARD: *const c_char = c"/dev/video0".as_ptr();
const NODES: [&str; 4] = ["vbctl", "video0", "video1", "video2"];

unsafe extern "C" {
    fn __open_2(path: *const c_char, flags: c_int) -> c_int;
    fn __open64_2(path: *const c_char, flags: c_int) -> c_int;
    fn __openat_2(at: c_int, path: *const c_char, flags: c_int) -> c_int;
    fn __openat64_2(at: c_int, path: *const c_char, flags: c_int) -> c_int;
    fn alphasort();
    fn scandir(
        path: *const c_char,
        list: *mut *mut *mut dirent,
        filter: unsafe extern "C" fn(*const dirent) -> c_int,
        compare: unsafe extern "C" fn(),
    ) -> c_int;
}

fn is_node(name: &str) -> bool {
    name.starts_with("video") || name == "vbctl"
}

fn listed() -> Vec<String> {
    let names = fs::read_dir("/dev").unwrap().map(|entry| entry.unwrap().file_name());
    let mut nodes: Vec<_> = names.map(|name| name.into_string().unwrap()).collect();
    assert!(nodes.contains(&"null".into()));
    nodes.retain(|name| is_node(name));
    nodes.sort();
    nodes
}

#[test]
fn every_kind_of_open_works() {
    hosted(|| {
        let dev = fs::File::open("/dev").unwrap();
        let (dev, name) = (dev.as_raw_fd(), c"video0".as_ptr());
        env::set_current_dir("/dev").unwrap();
        let lowest_free = fs::File::open("null").unwrap().as_raw_fd();
        // SAFETY: the paths are C strings, and the ioctl's argument has the right type.
        unsafe {
            let opened = [
                libc::open(CARD, O_RDONLY),
                libc::open64(c"//dev/../dev/./video0".as_ptr(), O_RDONLY),
                libc::open(name, O_RDONLY),
                libc::openat(dev, name, O_RDONLY),
                libc::openat64(-1, CARD, O_RDONLY),
                libc::creat(CARD, 0),
                __open_2(CARD, O_RDONLY),
                __open64_2(CARD, O_RDONLY),
                __openat_2(dev, name, O_RDONLY),
                __openat64_2(dev, name, O_RDONLY),
                libc::fileno(libc::fopen(CARD, c"r".as_ptr())),
                libc::fileno(libc::fopen64(CARD, c"r+e".as_ptr())),
                libc::syscall(libc::SYS_openat, dev, name, O_RDONLY) as c_int,
            ];
            assert_eq!(opened[0], lowest_free);
            for fd in opened {
                let mut card: v4l2_capability = zeroed();
                assert_eq!(
                    libc::syscall(libc::SYS_ioctl, fd, VIDIOC_QUERYCAP as c_int, &mut card),
                    0
                );
                assert_eq!(text(&card.driver), "videobus");
            }
        }
    });
}

#[test]
fn opens_fail_as_on_a_device() {
    hosted(|| {
        refused!(Node::open_path("/dev/video3", libc::O_RDWR | libc::O_CREAT), ENOENT);
        refused!(Node::open_path("/dev/video00", O_RDONLY), ENOENT);
        refused!(Node::open_path("/dev/video0", libc::O_DIRECTORY), ENOTDIR);
        refused!(Node::open_path("/dev/video0", libc::O_CREAT | libc::O_EXCL), EEXIST);
        fs::write("video0", "a file").unwrap();
        assert_eq!(fs::read_to_string("./video0").unwrap(), "a file");
    });
}

#[test]
fn a_node_is_a_character_device_to_every_stat() {
    hosted(|| {
        let (path, file) = (c"/dev/video2".as_ptr(), fs::File::open("/dev/video2").unwrap());
        let expected = fs::metadata("/dev/video2").unwrap();
        assert!(expected.file_type().is_char_device());
        assert_eq!(expected.rdev(), libc::makedev(81, 2));
        assert_eq!(file.metadata().unwrap().ino(), expected.ino());
        assert_ne!(fs::metadata("/dev/video1").unwrap().ino(), expected.ino());
        // SAFETY: the paths are C strings, and there is room for each result.
        unsafe {
            let mut all: [libc::stat; 4] = mem::zeroed();
            libc::stat(path, &mut all[0]);
            libc::lstat(path, &mut all[1]);
            libc::fstat(file.as_raw_fd(), &mut all[2]);
            libc::fstatat(libc::AT_FDCWD, path, &mut all[3], 0);
            let expected = (expected.mode(), expected.rdev(), expected.ino());
            assert_eq!(all.map(|one| (one.st_mode, one.st_rdev, one.st_ino)), [expected; 4]);
            assert_eq!(libc::access(path, libc::R_OK | libc::W_OK), 0);
            refused!(checked(libc::access(path, libc::X_OK)), EACCES);
            refused!(checked(libc::access(c"/dev/video3".as_ptr(), libc::F_OK)), ENOENT);
        }
        assert_eq!(fs::canonicalize("/dev/./video2").unwrap().as_os_str(), "/dev/video2");
        let uevent = fs::read_to_string("/sys/dev/char/81:2/uevent").unwrap();
        assert_eq!(uevent, "MAJOR=81\nMINOR=2\nDEVNAME=video2\n");
    });
}

#[test]
fn the_listing_follows_the_devices() {
    hosted(|| {
        let camera = Bus::camera(SMALL);
        assert_eq!(listed(), [&NODES[..], &["video3", "video4"]].concat());
        drop(camera);
        assert_eq!(listed(), NODES);
        assert_eq!(fs::read_dir(".").unwrap().count(), 0);
    });
}

#[test]
fn scandir_and_glob_see_the_nodes() {
    unsafe extern "C" fn filter(entry: *const dirent) -> c_int {
        // SAFETY: scandir passes an entry.
        is_node(&unsafe { CStr::from_ptr((*entry).d_name.as_ptr()) }.to_string_lossy()).into()
    }
    // SAFETY: each result is read within the count that came with it.
    hosted(|| unsafe {
        let string = |text: *const c_char| CStr::from_ptr(text).to_str().unwrap();
        let mut list = ptr::null_mut();
        let count = checked(scandir(c"/dev/".as_ptr(), &mut list, filter, alphasort)).unwrap();
        let names: Vec<_> = (0..count).map(|at| string((**list.add(at)).d_name.as_ptr())).collect();
        assert_eq!(names, NODES);

        let mut found: libc::glob_t = mem::zeroed();
        assert_eq!(libc::glob(c"/dev/video[1-9]".as_ptr(), 0, None, &mut found), 0);
        assert_eq!(libc::glob(c"/dev/vbctl".as_ptr(), libc::GLOB_APPEND, None, &mut found), 0);
        let paths: Vec<_> = (0..found.gl_pathc).map(|at| string(*found.gl_pathv.add(at))).collect();
        assert_eq!(paths, ["/dev/video1", "/dev/video2", "/dev/vbctl"]);
    });
}

#[test]
fn ls_and_find_have_no_complaint() {
    let output =
        shell("ls -l /dev/video0; find /dev -maxdepth 1 -name vbctl -type c").output().unwrap();
    let listing = String::from_utf8_lossy(&output.stdout);
    assert_eq!(errors(&output), "");
    assert!(
        listing.starts_with("crw") && listing.ends_with("/dev/video0\n/dev/vbctl\n"),
        "{listing}"
    );
}
