// SPDX-License-Identifier: BSD-2-Clause
//! The far end of QEMU's x-pci-proxy-dev, as of QEMU 7.2.

use std::io::{self, ErrorKind, IoSliceMut, Read, Write};
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;

use rustix::event::{PollFd, PollFlags, poll};
use rustix::net::{RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags, recvmsg};
use videobus_models::Card;

use crate::clock::Clock;
use crate::memory::GuestMemory;
use crate::qtest::Line;

const MEMORY_MAP: u64 = 0;
const REPLY: u64 = 1;
const CONFIG_WRITE: u64 = 2;
const CONFIG_READ: u64 = 3;
const WINDOW_WRITE: u64 = 4;
const WINDOW_READ: u64 = 5;
const INTERRUPT_FILES: u64 = 6;
const RESET: u64 = 7;

const MAX_REGIONS: usize = 8;
const MAX_PAYLOAD: usize = 3 * 8 * MAX_REGIONS;

struct Message {
    command: u64,
    payload: [u8; MAX_PAYLOAD],
    files: Vec<OwnedFd>,
}

fn number(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |high, &byte| high << 8 | u64::from(byte))
}

impl Message {
    fn receive(mut socket: &UnixStream) -> io::Result<Self> {
        let mut header = [0; 16];
        let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(MAX_REGIONS))];
        let mut extras = RecvAncillaryBuffer::new(&mut space);
        let parts = &mut [IoSliceMut::new(&mut header)];
        let received = recvmsg(socket, parts, &mut extras, RecvFlags::empty())?.bytes;
        socket.read_exact(&mut header[received..])?;

        let mut message =
            Self { command: number(&header[..4]), payload: [0; MAX_PAYLOAD], files: Vec::new() };
        for extra in extras.drain() {
            if let RecvAncillaryMessage::ScmRights(files) = extra {
                message.files.extend(files);
            }
        }
        let payload = message.payload.get_mut(..number(&header[8..]) as usize);
        socket
            .read_exact(payload.ok_or_else(|| io::Error::other("QEMU's message is too long"))?)?;
        Ok(message)
    }

    fn word(&self, at: usize) -> u32 {
        number(&self.payload[at..at + 4]) as u32
    }

    fn memory(&self) -> io::Result<GuestMemory> {
        let mut memory = GuestMemory::default();
        for (index, file) in self.files.iter().enumerate() {
            let column = |column| number(&self.payload[8 * (column * MAX_REGIONS + index)..][..8]);
            memory.add(file, column(2), column(0), column(1))?;
        }
        Ok(memory)
    }
}

struct Proxy<'a> {
    card: Card,
    socket: UnixStream,
    line: Line<'a>,
    memory: GuestMemory,
    clock: Clock,
}

/// Returns, once QEMU has gone, how many stray DMA transfers are on the bench's count.
pub fn serve(card: Card, socket: UnixStream, line: Line<'_>) -> io::Result<u32> {
    let mut proxy =
        Proxy { card, socket, line, memory: GuestMemory::default(), clock: Clock::start() };
    loop {
        match proxy.turn().map_err(|error| (error.kind(), error)) {
            Ok(()) | Err((ErrorKind::Interrupted, _)) => {}
            Err((
                ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset | ErrorKind::BrokenPipe,
                _,
            )) => {
                return Ok(proxy.card.bench.strays);
            }
            Err((_, error)) => return Err(error),
        }
    }
}

impl Proxy<'_> {
    fn turn(&mut self) -> io::Result<()> {
        if self.clock.until_next_step().is_zero() {
            self.clock.step(&mut self.card, &mut self.memory);
            self.update_line()?;
        }
        let timeout = self.clock.until_next_step().try_into().map_err(io::Error::other)?;
        if poll(&mut [PollFd::new(&self.socket, PollFlags::IN)], Some(&timeout))? > 0 {
            self.answer(&Message::receive(&self.socket)?)?;
        }
        Ok(())
    }

    fn update_line(&mut self) -> io::Result<()> {
        self.clock.watch(&self.card);
        self.line.set(self.card.interrupts())
    }

    fn answer(&mut self, message: &Message) -> io::Result<()> {
        let (card, word) = (&mut self.card, |at| message.word(at));
        let mut value = 0;
        match message.command {
            MEMORY_MAP => return message.memory().map(|memory| self.memory = memory),
            INTERRUPT_FILES => return Ok(()),
            // QEMU's main loop is waiting, and could not take a change of the line.
            RESET => {
                card.reset();
                return self.reply(0);
            }
            CONFIG_WRITE => card.write_config(word(0), word(8), word(4)),
            CONFIG_READ => value = card.read_config(word(0), word(8)),
            WINDOW_WRITE => card.write(word(0), word(16), word(8)),
            WINDOW_READ => value = card.read(word(0), word(16)),
            other => {
                return Err(io::Error::other(format!("QEMU sent the unknown command {other}")));
            }
        }
        if matches!(message.command, WINDOW_WRITE | WINDOW_READ) {
            self.clock.note_access(card, word(0));
        }
        // An acknowledged interrupt must be gone before the guest goes on.
        self.update_line()?;
        self.reply(value)
    }

    fn reply(&mut self, value: u32) -> io::Result<()> {
        self.socket.write_all([REPLY, 8, value.into()].map(u64::to_le_bytes).as_flattened())
    }
}
