// SPDX-License-Identifier: BSD-2-Clause
//! Inputs, outputs and analogue standards.
//!
//! A capture node's inputs are the bus's sources, and an output node's outputs are its sinks.
//! Clients insist on at least one, so a bus with none shows itself as one.

use super::VideoFile;
use crate::base::abi::{self, v4l2_input, v4l2_output, v4l2_standard};
use crate::base::platform::Platform;
use crate::base::{Call, Errno, Name, Result};
use crate::bus::{Port, PortId, Route, Signal, standards_in};
use crate::stream::Config;

impl<P: Platform> VideoFile<P> {
    fn ports<'a>(
        &self,
        config: &'a Config<P>,
    ) -> impl Iterator<Item = (PortId, &'a Port)> + use<'a, P> {
        config.bus.signal_ports(!self.stream.is_output)
    }

    /// `None` stands for the bus itself.
    fn port_at<'a>(&self, config: &'a Config<P>, index: u32) -> Result<Option<(PortId, &'a Port)>> {
        let port = self.ports(config).nth(index as usize);
        Errno::EINVAL.unless(port.is_some() || index == 0).map(|()| port)
    }

    /// A port is named after its device only if another has the same name.
    fn label(&self, config: &Config<P>, port: Option<(PortId, &Port)>) -> Result<Name> {
        let Some((id, port)) = port else { return Ok(self.stream.bus.spec.name) };
        if self.ports(config).filter(|(_, other)| other.name == port.name).count() == 1 {
            return Ok(port.name);
        }
        Ok(config.bus.device(id.device)?.name.and(" ").and(port.name.bytes()))
    }

    pub(super) fn list_inputs(&self, entry: &mut v4l2_input) -> Result {
        let config = self.stream.configure()?;
        let port = self.port_at(&config, entry.index)?;
        let std = port.map_or(0, |(_, port)| port.standards);
        // V4L2 defines the status only for the input that is on.
        let active = port.map(|(id, _)| id).filter(|&id| config.bus.arbiter.is_active(id));
        let signal =
            active.map(|id| config.bus.device(id.device).map(|d| d.driver.signal(id.index)));
        let tuner =
            config.bus.tuners().position(|(tuner, _)| port.is_some_and(|(id, _)| id == tuner));
        *entry = v4l2_input {
            index: entry.index,
            name: self.label(&config, port)?.to_array(),
            type_: tuner.map_or(abi::V4L2_INPUT_TYPE_CAMERA, |_| abi::V4L2_INPUT_TYPE_TUNER),
            tuner: tuner.unwrap_or(0) as u32,
            audioset: super::tuner::audio_set(&config),
            std,
            status: if signal == Some(Ok(Signal::Absent)) { abi::V4L2_IN_ST_NO_SIGNAL } else { 0 },
            capabilities: if std == 0 { 0 } else { abi::V4L2_IN_CAP_STD },
            ..abi::zeroed()
        };
        Ok(())
    }

    pub(super) fn list_outputs(&self, entry: &mut v4l2_output) -> Result {
        let config = self.stream.configure()?;
        let port = self.port_at(&config, entry.index)?;
        let std = port.map_or(0, |(_, port)| port.standards);
        *entry = v4l2_output {
            index: entry.index,
            name: self.label(&config, port)?.to_array(),
            type_: abi::V4L2_OUTPUT_TYPE_ANALOG,
            std,
            capabilities: if std == 0 { 0 } else { abi::V4L2_OUT_CAP_STD },
            ..abi::zeroed()
        };
        Ok(())
    }

    fn current_index(&self, config: &Config<P>) -> u32 {
        let main = config.bus.arbiter.main(!self.stream.is_output);
        self.ports(config).position(|(id, _)| Some(id) == main).unwrap_or(0) as u32
    }

    pub(super) fn current_port(&self) -> Result<u32> {
        Ok(self.current_index(&*self.stream.configure()?))
    }

    pub(super) fn select_port(&self, call: &Call<'_, P>, index: u32) -> Result {
        let mut config = self.configure_with_priority()?;
        let Some((id, _)) = self.port_at(&config, index)? else { return Ok(()) };
        // Clients select the current input as they start, which must not end picture-in-picture.
        if config.bus.arbiter.main(!self.stream.is_output) == Some(id) {
            return Ok(());
        }
        config.admit_change(call.caller)?;
        self.stream.end_tentative(&mut config, self.id);
        config.bus.route(id, Route::Select)
    }

    /// The current port, if it has standards. FreeBSD lacks ENODATA, and of the other answers
    /// GStreamer and v4l2-compliance both accept only ENOTTY.
    fn analogue_port(&self, config: &Config<P>) -> Result<(PortId, u64)> {
        let port = self.port_at(config, self.current_index(config))?;
        let port = port.map(|(id, port)| (id, port.standards));
        port.filter(|&(_, standards)| standards != 0).ok_or(Errno::ENOTTY)
    }

    pub(super) fn list_standards(&self, entry: &mut v4l2_standard) -> Result {
        let (_, standards) = self.analogue_port(&*self.stream.configure()?)?;
        let standard = standards_in(standards).nth(entry.index as usize).ok_or(Errno::EINVAL)?;
        let (framelines, interval) = standard.lines_and_interval();
        *entry = v4l2_standard {
            index: entry.index,
            id: standard.id,
            name: crate::base::Text::new(standard.name).to_array(),
            frameperiod: interval.ok_or(Errno::EINVAL)?.into(),
            framelines,
            ..abi::zeroed()
        };
        Ok(())
    }

    pub(super) fn current_standard(&self) -> Result<u64> {
        let config = self.stream.configure()?;
        self.analogue_port(&config).map(|_| config.bus.standard)
    }

    pub(super) fn set_standard(&self, call: &Call<'_, P>, wanted: u64) -> Result {
        let mut config = self.configure_with_priority()?;
        let (_, standards) = self.analogue_port(&config)?;
        let chosen = config.bus.choose_standard(standards, wanted)?;
        if chosen != config.bus.standard {
            config.admit_change(call.caller)?;
            self.stream.end_tentative(&mut config, self.id);
        }
        config.set_standard(chosen)
    }

    pub(super) fn detect_standard(&self) -> Result<u64> {
        let config = self.stream.configure()?;
        config.bus.detect(self.analogue_port(&config)?.0)
    }
}
