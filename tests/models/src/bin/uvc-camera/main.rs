// SPDX-License-Identifier: BSD-2-Clause
//! A USB camera for QEMU's usb-redir. `videobus_models::uvc` is the camera, and knows nothing of the transport,
//! which is `redir`. A guest gives it orders through `console`.

#![forbid(unsafe_code)]

mod console;
mod redir;

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use clap::Parser;

use redir::{Message, Redirector};
use videobus_models::uvc::{Camera, Footage, Options};

/// How soon a frame goes out once it is due.
const TICK: Duration = Duration::from_millis(4);

#[derive(Parser)]
#[command(name = "uvc-camera", about = "A model of a USB camera, for QEMU's usb-redir")]
enum Arguments {
    /// Turn the start of a video into the frames of every format, using ffmpeg
    Prepare { video: PathBuf, frames: PathBuf },
    /// Be the camera until QEMU exits
    Serve {
        /// The directory that `prepare` filled
        frames: PathBuf,
        /// The socket on which QEMU's usb-redir device listens
        usb: PathBuf,
        /// The socket on which a serial port of the guest listens
        console: PathBuf,
    },
}

enum Event {
    Usb(Message),
    Order(String),
    Closed,
}

fn main() -> ExitCode {
    let result = match Arguments::parse() {
        Arguments::Prepare { video, frames } => Footage::prepare(&video, &frames),
        Arguments::Serve { frames, usb, console } => serve(&frames, &usb, &console),
    };
    match result {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            eprintln!("uvc-camera: {error}");
            ExitCode::FAILURE
        }
        _ => ExitCode::SUCCESS,
    }
}

/// Waits for QEMU to start, for as long as the socket's directory is there.
fn connect(socket: &Path) -> io::Result<UnixStream> {
    loop {
        match UnixStream::connect(socket) {
            Err(_) if socket.parent().is_some_and(Path::exists) => thread::sleep(10 * TICK),
            result => return result,
        }
    }
}

fn serve(frames: &Path, usb: &Path, console: &Path) -> io::Result<()> {
    let footage = Footage::load(frames)?;
    let (usb, mut console) = (connect(usb)?, connect(console)?);
    let (sender, events) = mpsc::channel();
    let (messages, to_main) = (redir::messages(usb.try_clone()?), sender.clone());
    thread::spawn(move || {
        messages.map(Event::Usb).chain([Event::Closed]).try_for_each(|event| to_main.send(event))
    });
    let lines = BufReader::new(console.try_clone()?).split(b'\n').map_while(Result::ok);
    let orders = lines.map(|line| Event::Order(String::from_utf8_lossy(&line).into_owned()));
    thread::spawn(move || { orders }.try_for_each(|event| sender.send(event)));

    let mut port = Redirector::new(usb)?;
    port.plug(Camera::new(Options::default(), &footage))?;
    loop {
        match events.recv_timeout(TICK) {
            Ok(Event::Usb(message)) => port.handle(&message)?,
            Ok(Event::Order(line)) if !console::is_order(&line) => {}
            Ok(Event::Order(line)) => {
                writeln!(console, "{}", console::obey(&line, &mut port, &footage)?)?;
            }
            Err(RecvTimeoutError::Timeout) => {}
            Ok(Event::Closed) | Err(RecvTimeoutError::Disconnected) => return Ok(()),
        }
        port.pump()?;
    }
}
