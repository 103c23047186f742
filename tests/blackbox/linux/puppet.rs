// SPDX-License-Identifier: BSD-2-Clause
//! A Linux process that makes whatever system calls the test wants. Every number here is Linux's.

use std::io::{Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};

use bytemuck::{Pod, bytes_of_mut, cast_slice};
use videobus_tests::*;

const fn by_machine(amd64: u64, arm64: u64) -> u64 {
    if cfg!(target_arch = "aarch64") { arm64 } else { amd64 }
}

pub const READ: u64 = by_machine(0, 63);
const WRITE: u64 = by_machine(1, 64);
const FSTAT: u64 = by_machine(5, 80);
const MMAP_CALL: u64 = by_machine(9, 222);
const RT_SIGACTION: u64 = by_machine(13, 134);
pub const IOCTL: u64 = by_machine(16, 29);
const GETPID: u64 = by_machine(39, 172);
const EPOLL_CTL: u64 = by_machine(233, 21);
const OPENAT: u64 = by_machine(257, 56);
const FSTATAT: u64 = by_machine(262, 79);
const PPOLL: u64 = by_machine(271, 73);
const EPOLL_PWAIT: u64 = by_machine(281, 22);
const EPOLL_CREATE1: u64 = by_machine(291, 20);
const STATX: u64 = by_machine(332, 291);

const AT_FDCWD: u64 = -100i64 as u64;
pub const O_RDONLY: u64 = 0;
pub const O_RDWR: u64 = 2;
pub const O_NONBLOCK: u64 = 0x800;
pub const SIGUSR1: u32 = 10;
pub const SA_RESTART: u64 = 0x1000_0000;
/// For poll and epoll alike.
pub const IN: u16 = 1;
pub const PRI: u16 = 2;
/// Where [`Puppet::inheriting`] leaves the node.
pub const INHERITED: u64 = 2;

/// Of a failure, Linux's errno.
pub type Answer<T> = std::result::Result<T, i32>;

/// FreeBSD's number of each error that videobus can give, and Linux's, where they differ.
pub const DIFFERENT_ERRORS: [(i32, i32); 4] =
    [(libc::EAGAIN, 11), (libc::EOPNOTSUPP, 95), (libc::ENOBUFS, 105), (libc::ETIMEDOUT, 110)];

pub fn linux_error(Errno(native): Errno) -> i32 {
    let different = DIFFERENT_ERRORS.iter().find(|pair| pair.0 == native);
    assert!(different.is_some() || native <= libc::ERANGE, "what is error {native} on Linux?");
    different.map_or(native, |pair| pair.1)
}

pub fn linux_command(native: u32) -> u64 {
    let direction = u32::from(copies_in(native)) | u32::from(copies_out(native)) << 1;
    (direction << 30 | native & 0x1fff_ffff).into()
}

/// Dropping it kills the process.
pub struct Puppet {
    process: std::process::Child,
    link: UnixStream,
    /// The address of 64 KiB, whose first page holds each call's data.
    pub memory: u64,
    handler: u64,
    /// How many it had caught by the end of its last call.
    pub signals: u64,
}

impl Puppet {
    pub fn start() -> Self {
        Self::spawn(&mut Command::new("./puppet"))
    }

    pub fn inheriting(node: &Node) -> Self {
        Self::spawn(Command::new("./puppet").stderr(node.as_fd().try_clone_to_owned().unwrap()))
    }

    pub fn spawn(command: &mut Command) -> Self {
        let (mut link, theirs) = UnixStream::pair().unwrap();
        let process = command.stdin(OwnedFd::from(theirs)).spawn().unwrap();
        command.stdin(Stdio::null());
        link.set_read_timeout(Some(PATIENCE)).unwrap();
        let mut greeting = [0u64; 2];
        link.read_exact(bytes_of_mut(&mut greeting)).expect("the puppet does not run");
        Self { process, link, memory: greeting[0], handler: greeting[1], signals: 0 }
    }

    pub fn pid(&self) -> u32 {
        self.process.id()
    }

    fn begin(&mut self, number: u64, arguments: &[u64], address: u64, data: &[u8]) {
        let mut request = [number, 0, 0, 0, 0, 0, 0, address, data.len() as u64];
        request[1..=arguments.len()].copy_from_slice(arguments);
        self.link.write_all(&[cast_slice(&request), data].concat()).unwrap();
    }

    /// Waits for the call that was begun, and gets its data back.
    pub fn finish(&mut self, data: &mut [u8]) -> Answer<u64> {
        let mut reply = [0i64; 2];
        self.link.read_exact(bytes_of_mut(&mut reply)).expect("the puppet has died or hangs");
        self.link.read_exact(data).unwrap();
        self.signals = reply[1] as u64;
        u64::try_from(reply[0]).map_err(|_| -reply[0] as i32)
    }

    /// `data` is at `memory` during the call.
    pub fn system_call(&mut self, number: u64, arguments: &[u64], data: &mut [u8]) -> Answer<u64> {
        self.begin(number, arguments, self.memory, data);
        self.finish(data)
    }

    pub fn poke(&mut self, address: u64, data: &[u8]) {
        self.begin(GETPID, &[], address, data);
        self.finish(&mut data.to_vec()).unwrap();
    }

    /// The process writes those bytes to the socket ahead of its reply.
    pub fn peek(&mut self, address: u64, size: usize) -> Vec<u8> {
        let mut data = vec![0; size];
        self.begin(WRITE, &[0, address, size as u64], 0, &[]);
        self.link.read_exact(&mut data).unwrap();
        assert_eq!(self.finish(&mut []), Ok(size as u64));
        data
    }

    /// An address for what an argument points to.
    pub fn aside(&self) -> u64 {
        self.memory + 4096
    }

    fn with_path(&mut self, number: u64, path: &str, rest: &[u64]) -> Answer<u64> {
        let arguments = [&[AT_FDCWD, self.memory], rest].concat();
        self.system_call(number, &arguments, &mut format!("{path}\0").into_bytes())
    }

    #[track_caller]
    pub fn open(&mut self, path: &str, flags: u64) -> u64 {
        self.with_path(OPENAT, path, &[flags]).unwrap()
    }

    /// `command` is the native one.
    pub fn ioctl(&mut self, fd: u64, command: u32, argument: &mut [u8]) -> Answer<()> {
        let result = self.system_call(IOCTL, &[fd, linux_command(command), self.memory], argument);
        result.map(|value| assert_eq!(value, 0))
    }

    pub fn call<T: Pod>(&mut self, fd: u64, command: u32, mut argument: T) -> Answer<T> {
        assert_eq!(argument_size(command), size_of::<T>());
        self.ioctl(fd, command, bytes_of_mut(&mut argument)).map(|()| argument)
    }

    pub fn get<T: Pod>(&mut self, fd: u64, command: u32) -> Answer<T> {
        self.call(fd, command, zeroed())
    }

    /// Returns once the process sleeps in the ioctl.
    pub fn block_in(&mut self, fd: u64, command: u32, argument: &[u8]) {
        self.begin(IOCTL, &[fd, linux_command(command), self.memory], self.memory, argument);
        let ps = format!("ps -o wchan= -p {}", self.pid());
        eventually("the ioctl sleeps", || Program::run(&ps).text().contains("video"));
    }

    pub fn subscribe(&mut self, fd: u64, id: u32, flags: u32) -> Answer<()> {
        let request = v4l2_event_subscription { type_: V4L2_EVENT_CTRL, id, flags, ..zeroed() };
        self.call(fd, VIDIOC_SUBSCRIBE_EVENT, request).map(drop)
    }

    /// Which of `events` hold now.
    pub fn poll(&mut self, fd: u64, events: u16) -> u16 {
        // A pollfd, and a timeout of zero.
        let mut data = [fd | u64::from(events) << 32, 0, 0];
        let arguments = [self.memory, 1, self.memory + 8];
        self.system_call(PPOLL, &arguments, bytes_of_mut(&mut data)).unwrap();
        (data[0] >> 48) as u16
    }

    /// Makes an epoll descriptor that watches `fd`.
    pub fn watch(&mut self, fd: u64, events: u16) -> u64 {
        const ADD: u64 = 1;
        let epoll = self.system_call(EPOLL_CREATE1, &[], &mut []).unwrap();
        let mut event = [u64::from(events), 0];
        let arguments = [epoll, ADD, fd, self.memory];
        self.system_call(EPOLL_CTL, &arguments, bytes_of_mut(&mut event)).unwrap();
        epoll
    }

    /// What an epoll descriptor reports now.
    pub fn watched(&mut self, epoll: u64) -> u16 {
        let mut event = [0u64; 2];
        self.system_call(EPOLL_PWAIT, &[epoll, self.memory, 1], bytes_of_mut(&mut event)).unwrap();
        event[0] as u16
    }

    pub fn map(&mut self, fd: u64, buffer: &v4l2_buffer) -> u64 {
        let (read_write, shared) = (3, 1);
        let offset = view::<u32, _>(&buffer.m).into();
        let arguments = [0, buffer.length.into(), read_write, shared, fd, offset];
        self.system_call(MMAP_CALL, &arguments, &mut []).unwrap()
    }

    pub fn catch(&mut self, signal: u32, flags: u64) {
        let mut action = [self.handler, flags, 0, 0];
        let arguments = [signal.into(), self.memory, 0, 8];
        self.system_call(RT_SIGACTION, &arguments, bytes_of_mut(&mut action)).unwrap();
    }

    pub fn signals_by_now(&mut self) -> u64 {
        self.system_call(GETPID, &[], &mut []).unwrap();
        self.signals
    }

    /// The major and minor in the stat structure at `aside`.
    fn stated_number(&mut self) -> [u32; 2] {
        let rdev = self.peek(self.aside() + by_machine(40, 32), 4);
        let rdev: u32 = bytemuck::pod_read_unaligned(&rdev);
        [rdev >> 8 & 0xfff, rdev & 0xff | rdev >> 20 << 8]
    }

    pub fn fstat(&mut self, fd: u64) -> Answer<[u32; 2]> {
        self.system_call(FSTAT, &[fd, self.aside()], &mut [])?;
        Ok(self.stated_number())
    }

    pub fn stat(&mut self, path: &str) -> [u32; 2] {
        self.with_path(FSTATAT, path, &[self.aside()]).unwrap();
        self.stated_number()
    }

    pub fn statx(&mut self, path: &str) -> [u32; 2] {
        const BASIC_STATS: u64 = 0x7ff;
        self.with_path(STATX, path, &[0, BASIC_STATS, self.aside()]).unwrap();
        bytemuck::pod_read_unaligned(&self.peek(self.aside() + 128, 8))
    }
}

impl Drop for Puppet {
    fn drop(&mut self) {
        self.link.shutdown(std::net::Shutdown::Both).ok();
        self.process.kill().ok();
        self.process.wait().ok();
    }
}
