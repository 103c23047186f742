// SPDX-License-Identifier: BSD-2-Clause
//! Inputs, standards and the state of the signal.

use super::ClassicFile;
use crate::base::abi;
use crate::base::platform::{Platform, SleepLock};
use crate::base::{Call, Errno, Name, Result};
use crate::bus::{PortId, Route};
use crate::stream::Config;

/// The numbers that an ioctl has for standards; for a standard, the first that touches it counts.
/// An empty set stands for "that of the signal".
pub(super) type Numbering = &'static [(u32, u64)];

pub(super) const METEOR_STANDARDS: Numbering = &[
    (abi::METEOR_FMT_NTSC, abi::HOST_STD_NTSC),
    (abi::METEOR_FMT_PAL, abi::HOST_STD_PAL),
    (abi::METEOR_FMT_SECAM, abi::HOST_STD_SECAM),
    (abi::METEOR_FMT_AUTOMODE, 0),
    // The rest can only be read, as whichever has as many lines.
    (abi::METEOR_FMT_NTSC, abi::HOST_STD_525_60),
    (abi::METEOR_FMT_PAL, u64::MAX),
];

pub(super) const BT848_STANDARDS: Numbering = &[
    (abi::BT848_IFORM_F_AUTO, 0),
    (abi::BT848_IFORM_F_NTSCM, abi::HOST_STD_NTSC),
    (abi::BT848_IFORM_F_NTSCJ, abi::HOST_STD_NTSC),
    (abi::BT848_IFORM_F_PALBDGHI, abi::HOST_STD_PAL),
    (abi::BT848_IFORM_F_PALM, abi::HOST_STD_PAL_M),
    (abi::BT848_IFORM_F_PALN, abi::HOST_STD_PAL_N),
    (abi::BT848_IFORM_F_SECAM, abi::HOST_STD_SECAM),
    (abi::BT848_IFORM_F_RSVD, abi::HOST_STD_PAL_Nc),
];

/// The inputs by their numbers: the first composite one, the tuner, and the other composite ones.
fn inputs<P: Platform>(config: &Config<P>) -> impl Iterator<Item = (u32, PortId)> {
    let named = |prefix: &[u8]| {
        let (prefix, ports) = (Name::new(prefix), config.bus.signal_ports(true));
        ports.filter(move |(_, port)| port.name.bytes().starts_with(prefix.bytes())).map(|p| p.0)
    };
    let numbered = (named(abi::VID_PORT_COMPOSITE).take(1))
        .chain(named(abi::VID_PORT_TUNER).take(1))
        .chain(named(abi::VID_PORT_COMPOSITE).skip(1));
    let numbers = (0..4).map(|device| abi::METEOR_INPUT_DEV0 << device);
    let svideo = named(abi::VID_PORT_SVIDEO).map(|id| (abi::METEOR_INPUT_DEV_SVIDEO, id));
    numbers.zip(numbered).chain(svideo)
}

/// The standards that the current input's signal could be in.
fn detect<P: Platform>(config: &Config<P>) -> Result<u64> {
    config.bus.arbiter.main(true).map_or(Ok(0), |port| config.bus.detect(port))
}

impl<P: Platform> ClassicFile<P> {
    /// 0 for an input that has no number.
    pub(super) fn input(&self) -> Result<u64> {
        let config = self.stream.configure()?;
        let current = inputs(&config).find(|&(_, id)| Some(id) == config.bus.arbiter.main(true));
        Ok(current.map_or(0, |(number, _)| number.into()))
    }

    pub(super) fn set_input(&self, call: &Call<'_, P>, number: u32) -> Result {
        let _no_read_meanwhile = self.session.lock()?;
        let mut config = self.stream.configure()?;
        // The old drivers took 0 for the first input, and ignored the other bits.
        let number = (number & 0xf000).max(abi::METEOR_INPUT_DEV0);
        let (_, id) = inputs(&config).find(|input| input.0 == number).ok_or(Errno::EINVAL)?;
        if config.bus.arbiter.main(true) == Some(id) {
            return Ok(());
        }
        config.admit_normal_change(call.caller)?;
        config.bus.route(id, Route::Select)?;
        drop(config);
        self.discard_frames();
        Ok(())
    }

    pub(super) fn standard(&self, numbering: Numbering) -> Result<u64> {
        let standard = self.stream.configure()?.bus.standard;
        let found = numbering.iter().find(|(_, standards)| standards & standard != 0);
        Ok(found.map_or(0, |&(number, _)| number.into()))
    }

    pub(super) fn set_standard(&self, call: &Call<'_, P>, of: Numbering, number: u32) -> Result {
        let &(_, wanted) = of.iter().find(|entry| entry.0 == number).ok_or(Errno::EINVAL)?;
        let mut session = self.session.lock()?;
        let mut config = self.stream.configure()?;
        let wanted = if wanted == 0 { detect(&config)? } else { wanted };
        // With no signal to go by, automatic means no change.
        if wanted == 0 || wanted & config.bus.standard != 0 {
            return Ok(());
        }
        let port = config.bus.arbiter.main(true).ok_or(Errno::EINVAL)?;
        let chosen = config.bus.choose_standard(config.bus.port(port)?.standards, wanted)?;
        config.admit_normal_change(call.caller)?;
        Errno::EBUSY.unless(!session.is_busy() || self.suits(&session.geometry, chosen))?;
        self.while_paused(&mut session, &mut config, call, |_, config| config.set_standard(chosen))
    }

    pub(super) fn status(&self) -> Result<u16> {
        let config = self.stream.configure()?;
        let (lock, likely) = match detect(&config)? {
            0 => (abi::METEOR_STATUS_HCLK, config.bus.standard),
            possible if possible & config.bus.standard != 0 => (0, config.bus.standard),
            possible => (0, possible),
        };
        let rate = if likely & abi::HOST_STD_525_60 == 0 { 0 } else { abi::METEOR_STATUS_FIDT };
        Ok((lock | rate) as u16)
    }
}
