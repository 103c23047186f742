// SPDX-License-Identifier: BSD-2-Clause
//! What kind of camera this is, and how it misbehaves.

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Speed {
    Full,
    High,
    Super,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Version {
    #[value(name = "1.0")]
    V1_0 = 0x0100,
    #[value(name = "1.1")]
    V1_1 = 0x0110,
    #[value(name = "1.5")]
    V1_5 = 0x0150,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub enum Fault {
    /// Totals, counts and sizes in the class's descriptors are wrong.
    WrongCounts,
    /// The maximum frame size is 0, in descriptors and in the probe.
    ZeroFrameSize,
    /// It is 4 GiB.
    HugeFrameSize,
    /// The probe gives a payload size of 0.
    ZeroPayloadSize,
    /// There are no format descriptors.
    NoFormats,
    /// The probe has the size of UVC 1.0, whatever the version.
    OldProbe,
    StallProbe,
    /// Requests for the contrast stall.
    StallControl,
    /// Requests for the saturation are never answered.
    MuteControl,
    /// Every fourth frame has the error bit in one payload.
    ErrorBit,
    /// Every fourth frame lacks a payload.
    LostPayload,
    /// Header-only payloads come in and between frames, and one carries the end-of-frame bit.
    HeaderOnly,
    EmptyPackets,
    NoEndOfFrame,
    StuckFrameId,
    /// The stream stops in the middle of a frame.
    Freeze,
    /// A bulk endpoint halts in the middle of every fourth frame.
    Halt,
}

#[derive(Clone, Parser)]
pub struct Options {
    #[arg(long, default_value = "high")]
    pub speed: Speed,
    #[arg(long, default_value = "1.1")]
    pub uvc: Version,
    /// Send a packet every 125 µs, as real cameras do, rather than every millisecond. That carries
    /// the large formats at their full rates, but an emulator on a busy host cannot keep up.
    #[arg(long)]
    pub microframes: bool,
    /// Use bulk endpoints rather than isochronous ones.
    #[arg(long)]
    pub bulk: bool,
    /// The most bytes in a bulk payload.
    #[arg(long, default_value_t = 16384, value_parser = clap::value_parser!(u32).range(64..))]
    pub payload: u32,
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u8).range(1..=2))]
    pub streams: u8,
    /// Add a composite input, and a selector.
    #[arg(long)]
    pub selector: bool,
    /// Send this many frames at a time.
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..=8))]
    pub burst: u32,
    pub faults: Vec<Fault>,
}

impl Default for Options {
    fn default() -> Self {
        Self::parse_from([""])
    }
}

/// An isochronous endpoint in one alternate setting.
#[derive(Clone, Copy)]
pub struct Bandwidth {
    pub packet_size: usize,
    /// Transactions in a microframe, or at SuperSpeed packets in a burst.
    pub packets: usize,
    pub bursts: usize,
}

impl Bandwidth {
    pub fn bytes(self) -> usize {
        self.packet_size * self.packets * self.bursts
    }
}

impl Speed {
    pub fn bulk_packet_size(self) -> usize {
        match self {
            Self::Full => 64,
            Self::High => 512,
            Self::Super => 1024,
        }
    }

    /// From alternate setting 1 onwards. They are out of order, as a host must not rely on any.
    pub fn bandwidths(self) -> Vec<Bandwidth> {
        let table: &[_] = match self {
            Self::Full => &[(512, 1, 1), (1023, 1, 1), (192, 1, 1)],
            Self::High => &[(1024, 1, 1), (192, 1, 1), (1024, 3, 1), (800, 2, 1), (512, 1, 1)],
            Self::Super => &[(1024, 4, 1), (1024, 8, 2), (1024, 1, 1)],
        };
        let entry = |&(packet_size, packets, bursts)| Bandwidth { packet_size, packets, bursts };
        table.iter().map(entry).collect()
    }
}

impl Options {
    pub fn has(&self, fault: Fault) -> bool {
        self.faults.contains(&fault)
    }

    /// The `bInterval` of the isochronous video endpoints, and what it means in units of 100 ns.
    pub fn service_interval(&self) -> (u8, usize) {
        match self.speed {
            Speed::Full => (1, 10_000),
            _ if self.microframes => (1, 1250),
            _ => (4, 10_000),
        }
    }

    /// What the camera claims for a frame that has at most `size` bytes.
    pub fn claimed_frame_size(&self, size: u32) -> u32 {
        match () {
            () if self.has(Fault::ZeroFrameSize) => 0,
            () if self.has(Fault::HugeFrameSize) => u32::MAX,
            () => size,
        }
    }
}
