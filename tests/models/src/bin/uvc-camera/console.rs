// SPDX-License-Identifier: BSD-2-Clause
//! Orders from the guest. Each is a line, and is answered by a line that starts `ok` or `error`.

use std::io;

use clap::Parser;

use crate::redir::Redirector;
use videobus_models::uvc::{Camera, Fault, Footage, Options};

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_subcommand = true, disable_help_flag = true)]
enum Order {
    /// Replaces the camera with a new one.
    Plug(Options),
    Unplug,
    /// Misbehaves in these ways from now on, and in no others.
    Fault {
        faults: Vec<Fault>,
    },
    /// Forgets its settings, as in a power cut that the host does not see.
    Forget,
    /// Answers with `NAME=VALUE` words.
    Status,
    /// Answers with the checksum of each frame of a clip such as `YUYV-320x240`.
    Checksums {
        clip: String,
    },
}

/// A serial port echoes our answers, unless it has been told not to.
pub fn is_order(line: &str) -> bool {
    !matches!(line.split_whitespace().next(), None | Some("ok" | "error:"))
}

pub fn obey<'a>(line: &str, port: &mut Redirector<'a>, footage: &'a Footage) -> io::Result<String> {
    let order = match Order::try_parse_from(line.split_whitespace()) {
        Ok(order) => order,
        Err(error) => {
            return Ok(error.to_string().split_whitespace().collect::<Vec<_>>().join(" "));
        }
    };
    let unplugged = "the camera is unplugged";
    let answer = match order {
        Order::Plug(options) => {
            port.plug(Camera::new(options, footage)).map(|()| Ok(Vec::new()))?
        }
        Order::Unplug => port.unplug().map(|()| Ok(Vec::new()))?,
        Order::Fault { faults } => port
            .camera()
            .map(|camera| camera.options.faults = faults)
            .map(|()| vec![])
            .ok_or(unplugged),
        Order::Forget => port.camera().map(Camera::forget).map(|()| vec![]).ok_or(unplugged),
        Order::Status => port.camera().map(|camera| camera.status()).ok_or(unplugged),
        Order::Checksums { clip } => footage.checksums(&clip).ok_or("there is no such clip"),
    };
    Ok(answer.map_or_else(|why| format!("error: {why}"), |words| format!("ok {}", words.join(" "))))
}
