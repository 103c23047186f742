// SPDX-License-Identifier: BSD-2-Clause
//! Attaches the card models to QEMU, and judges captured frames; see `docs/device-models.md`.

mod clock;
mod memory;
mod proxy;
mod qtest;
mod verdict;

use std::error::Error;
use std::os::fd::{FromRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::process::ExitCode;
use std::thread;

use clap::{Parser, ValueEnum};
use videobus_models::{bt848, meteor};

type Result<T = ()> = std::result::Result<T, Box<dyn Error + Send + Sync>>;

#[derive(Parser)]
#[command(name = "videobus-card", about = "Attaches the card models to QEMU, and judges frames")]
enum Command {
    /// Play cards for QEMU's x-pci-proxy-dev until it exits. Fails if there was stray DMA
    Serve {
        /// An inherited socket to QEMU's qtest object, which carries the interrupts
        #[arg(long, value_name = "FD")]
        qtest: RawFd,
        /// bt878 or meteor, its inherited socket, and its pin on the I/O APIC
        #[arg(required = true, value_name = "NAME:FD:PIN", value_parser = Slot::parse)]
        cards: Vec<Slot>,
    },
    /// Check that a file of raw frames shows the models' picture, and print each frame's number
    Judge(verdict::Options),
}

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Model {
    Bt878,
    Meteor,
}

#[derive(Clone, Copy)]
struct Slot {
    model: Model,
    socket: RawFd,
    pin: u8,
}

impl Slot {
    fn parse(text: &str) -> Result<Self> {
        let [name, socket, pin] = text.split(':').collect::<Vec<_>>()[..] else {
            return Err("expected NAME:FD:PIN".into());
        };
        Ok(Self {
            model: Model::from_str(name, false)?,
            socket: socket.parse()?,
            pin: pin.parse()?,
        })
    }
}

fn serve(qtest: RawFd, slots: &[Slot]) -> Result {
    let mut taken = vec![0, 1, 2];
    let mut inherit = |descriptor: RawFd| -> Result<UnixStream> {
        if descriptor < 0 || taken.contains(&descriptor) {
            return Err(format!("descriptor {descriptor} is not free for a socket").into());
        }
        taken.push(descriptor);
        // SAFETY: this process has opened nothing yet, and takes each descriptor only once.
        let socket = unsafe { UnixStream::from_raw_fd(descriptor) };
        match socket.local_addr() {
            Ok(_) => Ok(socket),
            Err(error) => {
                std::mem::forget(socket);
                Err(format!("descriptor {descriptor}: {error}").into())
            }
        }
    };
    let qtest = &qtest::Qtest::new(inherit(qtest)?);
    let sockets = slots.iter().map(|slot| inherit(slot.socket)).collect::<Result<Vec<_>>>()?;
    thread::scope(|scope| {
        let play = |(slot, socket): (&Slot, UnixStream)| {
            let Slot { model, pin, .. } = *slot;
            let card = match model {
                Model::Bt878 => bt848::card(bt848::Board::BT878),
                Model::Meteor => meteor::card(true),
            };
            scope.spawn(move || match proxy::serve(card, socket, qtest.line(pin))? {
                0 => Ok(()),
                strays => {
                    Err(format!("the {model:?} model refused {strays} stray DMA transfers").into())
                }
            })
        };
        let threads: Vec<_> = slots.iter().zip(sockets).map(play).collect();
        threads.into_iter().try_for_each(|thread| thread.join().map_err(|_| "a model panicked")?)
    })
}

fn main() -> ExitCode {
    let result = match Command::parse() {
        Command::Serve { qtest, cards } => serve(qtest, &cards),
        Command::Judge(options) => verdict::run(&options),
    };
    result.map_or_else(
        |error| {
            eprintln!("videobus-card: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
