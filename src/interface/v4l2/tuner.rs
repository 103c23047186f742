// SPDX-License-Identifier: BSD-2-Clause
//! Tuners and the audio switch, which are well-known params of the bus.

use super::VideoFile;
use crate::base::abi::{self, v4l2_audio, v4l2_frequency, v4l2_frequency_band, v4l2_tuner};
use crate::base::platform::Platform;
use crate::base::{Call, Errno, Name, Result};
use crate::bus::{NamedParam, PortId};
use crate::stream::{Config, ConfigGuard};

/// The values of the "audio mode" menu are V4L2's.
const AUDIO_MODES: [(u32, u32); 3] = [
    (abi::V4L2_TUNER_MODE_STEREO, abi::V4L2_TUNER_CAP_STEREO),
    (abi::V4L2_TUNER_MODE_LANG2, abi::V4L2_TUNER_CAP_LANG2),
    (abi::V4L2_TUNER_MODE_LANG1, abi::V4L2_TUNER_CAP_LANG1),
];

fn tuner<P: Platform>(config: &Config<P>, index: u32) -> Result<(PortId, NamedParam<'_>)> {
    Errno::ENOTTY.unless(config.bus.tuners().next().is_some())?;
    config.bus.tuners().nth(index as usize).ok_or(Errno::EINVAL)
}

fn offers(menu: &NamedParam<'_>, value: u32) -> bool {
    menu.live.param.menu_item(value as i32).is_some()
}

fn tuner_capabilities<P: Platform>(config: &Config<P>) -> u32 {
    let menu = config.bus.named(abi::VID_PARAM_AUDIO_MODE);
    let offered = AUDIO_MODES.iter().filter(|(mode, _)| menu.is_ok_and(|m| offers(&m, *mode)));
    let always = abi::V4L2_TUNER_CAP_NORM | abi::V4L2_TUNER_CAP_FREQ_BANDS;
    offered.fold(always, |all, (_, capability)| all | capability)
}

/// The values and names of the audio switch. V4L2 numbers them without gaps.
fn audio_inputs<P: Platform>(config: &Config<P>) -> impl Iterator<Item = (i32, Name)> {
    config.bus.named(abi::VID_PARAM_AUDIO_INPUT).into_iter().flat_map(|menu| {
        let values = 0..abi::VID_MAX_MENU as i32;
        values.filter_map(move |value| Some((value, menu.live.param.menu_item(value)?)))
    })
}

/// Every audio input goes with every video input.
pub(super) fn audio_set<P: Platform>(config: &Config<P>) -> u32 {
    audio_inputs(config).fold(0, |set, _| set << 1 | 1)
}

/// What QUERYCAP says of all this.
pub(super) fn capabilities<P: Platform>(config: &Config<P>) -> u32 {
    let audio = if audio_set(config) == 0 { 0 } else { abi::V4L2_CAP_AUDIO };
    audio | config.bus.tuners().next().map_or(0, |_| abi::V4L2_CAP_TUNER)
}

fn audio_input<P: Platform>(config: &Config<P>, index: u32) -> Result<(i32, v4l2_audio)> {
    Errno::ENOTTY.unless(audio_set(config) != 0)?;
    let (value, name) = audio_inputs(config).nth(index as usize).ok_or(Errno::EINVAL)?;
    Ok((value, v4l2_audio { index, name: name.to_array(), ..abi::zeroed() }))
}

impl<P: Platform> VideoFile<P> {
    fn configure_reception(&self, call: &Call<'_, P>) -> Result<ConfigGuard<'_, P>> {
        let config = self.configure_with_priority()?;
        config.admit_change(call.caller).map(|()| config)
    }

    pub(super) fn get_tuner(&self, entry: &mut v4l2_tuner) -> Result {
        let config = self.stream.configure()?;
        let (port, frequency) = tuner(&config, entry.index)?;
        let [rangelow, _, rangehigh] = frequency.frequencies();
        let mode = config.bus.named(abi::VID_PARAM_AUDIO_MODE);
        *entry = v4l2_tuner {
            index: entry.index,
            name: config.bus.device(port.device)?.name.to_array(),
            type_: abi::V4L2_TUNER_ANALOG_TV,
            capability: tuner_capabilities(&config),
            rangelow,
            rangehigh,
            rxsubchans: abi::V4L2_TUNER_SUB_MONO,
            audmode: mode.map_or(abi::V4L2_TUNER_MODE_MONO, |mode| mode.value() as u32),
            signal: if config.bus.detect(port)? == 0 { 0 } else { u16::MAX.into() },
            ..abi::zeroed()
        };
        Ok(())
    }

    /// An audio mode that the card lacks is no error: it gets the best that the card has.
    pub(super) fn set_tuner(&self, call: &Call<'_, P>, request: &v4l2_tuner) -> Result {
        let config = self.configure_reception(call)?;
        tuner(&config, request.index)?;
        let Ok(menu) = config.bus.named(abi::VID_PARAM_AUDIO_MODE) else { return Ok(()) };
        let choices = [request.audmode, abi::V4L2_TUNER_MODE_STEREO, abi::V4L2_TUNER_MODE_MONO];
        let mode = choices.into_iter().find(|&mode| offers(&menu, mode));
        mode.map_or(Ok(()), |mode| config.set_value(menu, mode as i32))
    }

    pub(super) fn get_frequency(&self, answer: &mut v4l2_frequency) -> Result {
        let [_, frequency, _] = tuner(&*self.stream.configure()?, answer.tuner)?.1.frequencies();
        let type_ = abi::V4L2_TUNER_ANALOG_TV;
        *answer = v4l2_frequency { tuner: answer.tuner, type_, frequency, ..abi::zeroed() };
        Ok(())
    }

    pub(super) fn set_frequency(&self, call: &Call<'_, P>, request: &v4l2_frequency) -> Result {
        let mut config = self.configure_reception(call)?;
        self.stream.end_tentative(&mut config, self.id);
        let (_, frequency) = tuner(&config, request.tuner)?;
        Errno::EINVAL.unless(request.type_ == abi::V4L2_TUNER_ANALOG_TV)?;
        config.set_value(frequency, NamedParam::hertz(request.frequency))
    }

    pub(super) fn list_bands(&self, entry: &mut v4l2_frequency_band) -> Result {
        let config = self.stream.configure()?;
        let [rangelow, _, rangehigh] = tuner(&config, entry.tuner)?.1.frequencies();
        Errno::EINVAL.unless(entry.type_ == abi::V4L2_TUNER_ANALOG_TV && entry.index == 0)?;
        *entry = v4l2_frequency_band {
            capability: tuner_capabilities(&config),
            rangelow,
            rangehigh,
            modulation: abi::V4L2_BAND_MODULATION_VSB,
            reserved: abi::zeroed(),
            ..*entry
        };
        Ok(())
    }

    pub(super) fn list_audio(&self, entry: &mut v4l2_audio) -> Result {
        audio_input(&*self.stream.configure()?, entry.index).map(|(_, found)| *entry = found)
    }

    pub(super) fn current_audio(&self) -> Result<v4l2_audio> {
        let config = self.stream.configure()?;
        let current = config.bus.named(abi::VID_PARAM_AUDIO_INPUT)?.value();
        let index = audio_inputs(&config).position(|(value, _)| value == current);
        Ok(audio_input(&config, index.unwrap_or(0) as u32)?.1)
    }

    pub(super) fn select_audio(&self, call: &Call<'_, P>, request: &v4l2_audio) -> Result {
        let config = self.configure_reception(call)?;
        let (value, _) = audio_input(&config, request.index)?;
        config.set_value(config.bus.named(abi::VID_PARAM_AUDIO_INPUT)?, value)
    }
}
