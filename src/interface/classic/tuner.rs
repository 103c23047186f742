// SPDX-License-Identifier: BSD-2-Clause
//! The tuner and the audio switch.

use super::{Channel, ClassicFile};
use crate::base::abi;
use crate::base::platform::{Mutex, Platform};
use crate::base::{Call, Errno, Result};
use crate::bus::{NamedParam, ParamValue, PortId};
use crate::stream::Config;

/// Programs expect the status byte of a Philips or Temic tuner.
const PLL_LOCKED: u32 = 0x40;
const ON_STATION: u32 = 2;

fn tuner<P: Platform>(config: &Config<P>) -> Result<(PortId, NamedParam<'_>)> {
    config.bus.tuners().next().ok_or(Errno::ENOTTY)
}

impl<P: Platform> ClassicFile<P> {
    pub(super) fn frequency(&self) -> Result<u32> {
        let [_, current, _] = tuner(&*self.stream.configure()?)?.1.frequencies();
        Ok(current)
    }

    pub(super) fn set_frequency(&self, call: &Call<'_, P>, units: u32) -> Result {
        let config = self.configure_card(call)?;
        config.set_value(tuner(&config)?.1, NamedParam::hertz(units))
    }

    pub(super) fn channel(&self) -> Result<Channel> {
        let config = self.stream.configure()?;
        tuner(&config).map(|_| *self.channel.lock())
    }

    pub(super) fn set_channel(&self, call: &Call<'_, P>, number: u32) -> Result {
        let config = self.configure_card(call)?;
        let channel = Channel { number, ..*self.channel.lock() };
        config.set_value(tuner(&config)?.1, channel.hertz()?)?;
        *self.channel.lock() = channel;
        Ok(())
    }

    pub(super) fn choose_channel_set(&self, call: &Call<'_, P>, index: u32) -> Result {
        let config = self.configure_card(call)?;
        tuner(&config)?;
        self.channel.lock().choose_set(index)
    }

    pub(super) fn afc(&self) -> Result<u32> {
        Ok(tuner(&*self.stream.configure()?)?.1.live.get().automatic.into())
    }

    pub(super) fn set_afc(&self, call: &Call<'_, P>, automatic: bool) -> Result {
        let config = self.configure_card(call)?;
        let (_, frequency) = tuner(&config)?;
        let wanted = ParamValue { value: frequency.value(), automatic };
        config.set_param(frequency.device, frequency.index, wanted).map(drop)
    }

    pub(super) fn tuner_status(&self) -> Result<u32> {
        let config = self.stream.configure()?;
        let has_signal = config.bus.detect(tuner(&config)?.0)? != 0;
        Ok(PLL_LOCKED | if has_signal { ON_STATION } else { 0 })
    }

    pub(super) fn audio(&self) -> Result<u32> {
        let config = self.stream.configure()?;
        let source =
            config.bus.named(abi::VID_PARAM_AUDIO_INPUT).map(|source| source.value() as u32);
        let muted = config.bus.named(abi::VID_PARAM_MUTE).map(|mute| mute.value() as u32);
        source.or(muted)?;
        Ok(source.unwrap_or(abi::AUDIO_TUNER) | (muted.unwrap_or(0) * abi::AUDIO_MUTE))
    }

    pub(super) fn set_audio(&self, call: &Call<'_, P>, command: u32) -> Result {
        let (name, value): (&[u8], _) = match command {
            abi::AUDIO_TUNER..=abi::AUDIO_INTERN => (abi::VID_PARAM_AUDIO_INPUT, command as i32),
            abi::AUDIO_MUTE => (abi::VID_PARAM_MUTE, 1),
            abi::AUDIO_UNMUTE => (abi::VID_PARAM_MUTE, 0),
            _ => return Err(Errno::EINVAL),
        };
        self.set_param(call, name, |_| value)
    }
}
