// SPDX-License-Identifier: BSD-2-Clause
//! Device numbers and `/sys`, as nodes, mounts and modules come and go.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::*;

const MAJOR: u32 = 81;

/// Dropping it unmounts the file system.
struct Mount(PathBuf);

impl Mount {
    fn new(kind: &str, path: &str) -> Self {
        fs::create_dir_all(path).unwrap();
        Program::run(&format!("mount -t {kind} {kind} {path}"));
        Self(fs::canonicalize(path).unwrap())
    }

    fn sys() -> Self {
        Self::new("linsysfs", "sys")
    }

    fn read(&self, path: &str) -> Option<String> {
        fs::read_to_string(self.0.join(path)).ok()
    }

    fn list(&self, path: &str) -> Vec<String> {
        let entries = fs::read_dir(self.0.join(path)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }
}

impl Drop for Mount {
    fn drop(&mut self) {
        try_to(&format!("umount -f {}", self.0.display()));
        fs::remove_dir(&self.0).ok();
    }
}

fn named_camera(name: &str) -> Bus {
    Bus::create(vb_create { name: c_name(name), ..camera_request(SMALL) }).unwrap()
}

#[test]
fn stream_nodes_have_major_81_while_the_module_is_loaded() {
    need!(has_linuxulator());
    let (module, card, mut puppet) = (Loaded::translator(), Television::bktr(), Puppet::start());
    let later = card.driver.unit;
    for (path, unit) in
        [(video_path(0), 0), (video_path(later), later), (card.vbi_path(), card.vbi_unit)]
    {
        let fd = puppet.open(&path, O_RDWR);
        let numbers = [puppet.stat(&path), puppet.statx(&path), puppet.fstat(fd).unwrap()];
        assert_eq!(numbers, [[MAJOR, unit]; 3], "{path}");
    }
    assert!([CONTROL_PATH, &card.classic_path].iter().all(|path| puppet.stat(path)[0] != MAJOR));
    drop(module);
    assert_ne!(puppet.stat("/dev/video0")[0], MAJOR);
}

/// If it succeeded, the Linuxulator would follow a null pointer.
#[test]
fn fstat_fails_once_the_node_has_gone() {
    need!(has_linuxulator());
    let (card, mut puppet) = (Bus::test_card(0), Puppet::start());
    let path = video_path(card.units[0]);
    let fd = puppet.open(&path, O_RDWR);
    drop(card);
    assert!(!Path::new(&path).exists());
    assert_eq!(puppet.fstat(fd), Err(libc::EBADF));
}

#[test]
fn another_drivers_node_is_left_to_the_linuxulator() {
    need!(has_linuxulator());
    let (_module, sys, mut puppet) = (Loaded::translator(), Mount::sys(), Puppet::start());
    {
        let _first = Override::new("hw.videobus.first_unit", 90);
        let _card = Bus::test_card(0);
        assert_eq!(puppet.stat("/dev/video90"), [MAJOR, 90]);
    }
    let _onlooker = Loaded::new("onlooker");
    assert_ne!(puppet.stat("/dev/video90")[0], MAJOR);
    assert_eq!(sys.read("dev/char/81:90/uevent"), None);
    let fd = puppet.open("/dev/video90", O_RDWR);
    // The Linuxulator passes on the first, and does not know the second.
    assert_eq!(puppet.get::<v4l2_capability>(fd, VIDIOC_QUERYCAP).err(), Some(libc::EDOM));
    assert_eq!(puppet.get::<v4l2_event>(fd, VIDIOC_DQEVENT).err(), Some(libc::EINVAL));
}

#[test]
fn sys_follows_the_nodes() {
    need!(has_linuxulator());
    let (_module, sys) = (Loaded::translator(), Mount::sys());
    let before = [sys.list("class/video4linux"), sys.list("dev/char")];
    assert_eq!(before[0], ["video0", "video1", "video2"]);

    for name in ["First", "Second"] {
        let camera = named_camera(name);
        let unit = camera.units[1];
        let (class, number) =
            (format!("class/video4linux/video{unit}"), format!("dev/char/81:{unit}"));
        let uevent = format!("MAJOR=81\nMINOR={unit}\nDEVNAME=video{unit}\n");
        assert_eq!(sys.read(&format!("{number}/uevent")), Some(uevent.clone()));
        assert_eq!(sys.list(&class), ["dev", "index", "name", "subsystem", "uevent"]);
        assert_eq!(
            ["dev", "index", "name", "uevent"].map(|file| sys.read(&format!("{class}/{file}"))),
            [format!("81:{unit}\n"), "0\n".into(), format!("{name}\n"), uevent].map(Some)
        );
        let subsystem = fs::canonicalize(sys.0.join(&number).join("subsystem")).unwrap();
        assert_eq!(subsystem, sys.0.join("class/video4linux"));

        drop(camera);
        assert_eq!([sys.list("class/video4linux"), sys.list("dev/char")], before);
        assert!(fs::read_link(sys.0.join(&class)).is_err());
        assert_eq!(sys.read(&format!("devices/virtual/video4linux/video{unit}/name")), None);
    }

    let card = Television::bktr();
    let vbi = sys.read(&format!("dev/char/81:{}/uevent", card.vbi_unit)).unwrap();
    assert!(vbi.trim_end().ends_with(&card.vbi_path().replace("/dev/", "DEVNAME=")), "{vbi}");
    let device = card.driver.add_device("second", &[port("buffer", VID_PORT_OUTPUT)], &[]).unwrap();
    let second = card.driver.add_stream(device, 0, &[mode(SMALL)]).unwrap();
    assert_eq!(sys.read(&format!("class/video4linux/video{second}/index")).unwrap(), "1\n");
}

#[test]
fn an_unload_leaves_sys_as_it_was_even_under_readers() {
    need!(has_linuxulator());
    let sys = Mount::sys();
    let listing = || ["class", "dev/char", "devices"].map(|path| sys.list(path));
    let (before, module) = (listing(), Loaded::translator());
    let open = fs::File::open(sys.0.join("class/video4linux/video0/name")).unwrap();
    let reader = Child::ready(|parent| {
        parent.send(0);
        loop {
            fs::read("sys/dev/char/81:0/name").ok();
            fs::read("sys/class/video4linux/video3/uevent").ok();
            fs::read_link("sys/dev/char/81:1").ok();
        }
    });
    (0..10).for_each(|_| drop(Bus::camera(SMALL)));
    drop(module);
    reader.kill();
    assert_eq!(listing(), before);
    assert!(std::io::read_to_string(open).is_err());
}

#[test]
fn a_jail_reads_only_the_names_of_nodes_that_it_has() {
    need!(has_linuxulator());
    let (_module, _sys) = (Loaded::translator(), Mount::new("linsysfs", "cell/sys"));
    let copy = Scratch("cell/puppet".into());
    fs::copy("puppet", &copy.0).unwrap();
    let root = format!("path={}", fs::canonicalize("cell").unwrap().display());
    let mut puppet = Puppet::spawn(Command::new("jail").args(["-c", &root, "command=/puppet"]));
    let mut read_name = || {
        let (fd, mut name) = (puppet.open("/sys/dev/char/81:0/name", O_RDONLY), [0; 64]);
        puppet.system_call(READ, &[fd, puppet.memory, 63], &mut name).map(|_| text(&name))
    };
    assert_eq!(read_name(), Err(libc::EACCES));
    let _dev = Mount::new("devfs", "cell/dev");
    assert_eq!(read_name(), Ok(text(&Node::open(0).capabilities().card) + "\n"));
}

#[test]
fn the_module_brings_videobus_and_keeps_it() {
    need!(has_linuxulator());
    let module = Loaded::translator();
    assert!(!try_to("kldunload videobus"));
    drop(module);

    Program::run("kldunload videobus");
    let module = Loaded::translator();
    let number = Puppet::start().stat("/dev/video2");
    drop(module);
    let has_gone = !Path::new(CONTROL_PATH).exists();
    Program::run("kldload -n videobus");
    assert_eq!((number, has_gone), ([MAJOR, 2], true));
}
