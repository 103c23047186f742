// SPDX-License-Identifier: BSD-2-Clause
//! A process's open files, which all its threads use at once.

use std::os::fd::AsRawFd;
use std::sync::Mutex;

use videobus_tests::*;

use crate::caller::Caller;
use crate::video::Video;
use crate::{classic, control};

const SLOTS: usize = 5;

#[derive(Clone, Copy)]
pub enum Kind {
    /// With its buffer type.
    Video(u32),
    Classic,
    Control,
}

#[derive(Clone)]
pub struct File {
    pub node: Node,
    pub kind: Kind,
}

impl File {
    /// Any node that is likely to exist.
    pub fn open(caller: &mut Caller) -> Result<Self> {
        let dice = &mut caller.dice;
        let (path, kind) = match dice.below(16) {
            0..2 => (CONTROL_PATH.to_owned(), Kind::Control),
            2 => (format!("/dev/vbi{}", dice.below(2)), Kind::Video(VBI)),
            3..8 => {
                let name = dice.pick(&["bktr", "bktr", "meteor", "meteor", "tuner"]);
                (format!("/dev/{name}{}", dice.below(3) / 2), Kind::Classic)
            }
            _ => (video_path(dice.below(control::BUSY_UNITS + 4)), Kind::Video(CAPTURE)),
        };
        let access = dice.pick(&[libc::O_RDWR, libc::O_RDWR, libc::O_RDWR, libc::O_RDONLY]);
        let flags = access | dice.pick(&[0, libc::O_NONBLOCK]);
        let node = caller.counted(Node::open_path(&path, flags))?;
        let is_output = |found: v4l2_capability| found.device_caps & V4L2_CAP_VIDEO_OUTPUT != 0;
        let kind = match kind {
            Kind::Video(_) if is_output(caller.call(&node, VIDIOC_QUERYCAP, zeroed())?) => {
                Kind::Video(OUTPUT)
            }
            other => other,
        };
        Ok(Self { node, kind })
    }

    pub fn act(&self, caller: &mut Caller) -> Result {
        let node = &self.node;
        match (caller.dice.below(64), self.kind) {
            (0..3, _) => caller.send_nonsense(node),
            (3, _) => caller.read(node, SMALL_SIZE as u32).map(drop),
            (4, _) => caller.write(node, SMALL_SIZE as u32),
            (5, _) => caller.map(node, 0, SMALL_SIZE as u32, true).map(drop),
            (6, _) => caller.wait(node, Ready::ToWrite).map(drop),
            (7, _) => {
                let command = caller.dice.pick(&[libc::FIONBIO, libc::FIOASYNC]) as u32;
                caller.send_index(node, command)
            }
            (_, Kind::Video(type_)) => Video { caller, node, type_ }.act(),
            (_, Kind::Classic) => classic::act(caller, node),
            (_, Kind::Control) => control::act(caller, node),
        }
    }
}

#[derive(Default)]
pub struct Files(Mutex<[Option<File>; SLOTS]>);

impl Files {
    pub fn any(&self, caller: &mut Caller) -> Option<File> {
        self.0.lock().unwrap()[caller.dice.below(SLOTS as u32) as usize].clone()
    }

    /// One step of a thread's life.
    pub fn act(&self, caller: &mut Caller) {
        let slot = caller.dice.below(SLOTS as u32) as usize;
        let file = self.0.lock().unwrap()[slot].clone();
        let Some(file) = file else { return self.replace(slot, File::open(caller).ok()) };
        match caller.dice.below(40) {
            0..3 => self.replace(slot, None),
            3 => caller.read_old_mapping(),
            // This closes the file under the threads that are in its calls.
            4 => {
                if let Ok(other) = File::open(caller) {
                    // SAFETY: both descriptors are open, and stay so.
                    unsafe { libc::dup2(other.node.as_raw_fd(), file.node.as_raw_fd()) };
                    self.replace(slot, Some(File { kind: other.kind, ..file }));
                }
            }
            _ if file.act(caller) == Err(Errno::ENODEV) && caller.dice.one_in(2) => {
                self.replace(slot, None);
            }
            _ => {}
        }
    }

    fn replace(&self, slot: usize, file: Option<File>) {
        let old = std::mem::replace(&mut self.0.lock().unwrap()[slot], file);
        // Unlocked, for a close can wait.
        drop(old);
    }
}
