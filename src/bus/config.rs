// SPDX-License-Identifier: BSD-2-Clause
//! Everything that a bus's configuration lock protects, and the changes made under it.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::arbiter::Arbiter;
use super::{
    DeviceSpec, LiveDevice, LiveParam, ParamFlags, ParamValue, Port, PortId, Route, standards_in,
};
use crate::abi::{self, VID_MAX_DEVICES, VID_MAX_PARAMS, VID_MAX_PORTS};
use crate::platform::Platform;
use crate::stream::Attachment;
use crate::{Errno, Result, fallible};

pub(crate) struct Config<P: Platform> {
    pub devices: Vec<LiveDevice>,
    pub streams: Vec<Attachment<P>>,
    pub arbiter: Arbiter,
    /// 0 while no port has standards.
    pub standard: u64,
    pub channel: crate::classic::Channel,
    pub gone: bool,
    /// How many open files have each V4L2 priority.
    priorities: [u32; abi::V4L2_PRIORITY_RECORD as usize + 1],
    last_device_id: u32,
}

fn ports_of(devices: &[LiveDevice]) -> impl Iterator<Item = (PortId, &Port)> {
    devices.iter().flat_map(|device| {
        (0..).zip(&device.ports).map(|(index, port)| (PortId { device: device.id, index }, port))
    })
}

fn find(devices: &[LiveDevice], id: u32) -> Result<&LiveDevice> {
    devices.iter().find(|device| device.id == id).ok_or(Errno::ENOENT)
}

fn switch(devices: &[LiveDevice]) -> impl FnMut(PortId, bool) -> Result {
    |port, on| find(devices, port.device)?.driver.switch_port(port.index, on)
}

/// Applies `change` to every device, or to none.
fn all_or_none(
    devices: &[LiveDevice],
    change: impl Fn(&LiveDevice) -> Result,
    undo: impl Fn(&LiveDevice),
) -> Result {
    devices.iter().enumerate().try_for_each(|(done, device)| {
        change(device).inspect_err(|_| devices.iter().take(done).for_each(&undo))
    })
}

impl<P: Platform> Config<P> {
    pub(super) fn new(picture_in_picture: bool) -> Self {
        Self {
            devices: Vec::new(),
            streams: Vec::new(),
            arbiter: Arbiter::new(picture_in_picture),
            standard: 0,
            channel: Default::default(),
            gone: false,
            priorities: Default::default(),
            last_device_id: 0,
        }
    }

    pub fn device(&self, id: u32) -> Result<&LiveDevice> {
        find(&self.devices, id)
    }

    pub fn port(&self, id: PortId) -> Result<&Port> {
        self.device(id.device)?.ports.get(id.index as usize).ok_or(Errno::ENOENT)
    }

    pub fn param(&self, device: u32, index: u32) -> Result<&LiveParam> {
        self.device(device)?.params.get(index as usize).ok_or(Errno::ENOENT)
    }

    /// The ports of one direction that are not buffers: V4L2's inputs, or its outputs.
    pub fn signal_ports(&self, sources: bool) -> impl Iterator<Item = (PortId, &Port)> {
        let ports = ports_of(&self.devices);
        ports.filter(move |(_, port)| port.is_source() == sources && !port.is_buffer())
    }

    /// Ids are never used twice, even that of a device that failed to register.
    pub(super) fn next_device_id(&mut self) -> Result<u32> {
        self.last_device_id = self.last_device_id.checked_add(1).ok_or(Errno::ENOSPC)?;
        Ok(self.last_device_id)
    }

    pub(super) fn register(
        &mut self,
        id: u32,
        spec: DeviceSpec,
        driver: Arc<dyn super::Device>,
    ) -> Result {
        Errno::ENOSPC.unless(self.devices.len() < VID_MAX_DEVICES as usize)?;
        Errno::EINVAL.unless(
            !spec.name.is_empty()
                && spec.ports.len() <= VID_MAX_PORTS as usize
                && spec.params.len() <= VID_MAX_PARAMS as usize,
        )?;
        spec.ports.iter().try_for_each(super::device::validate_port)?;
        let controls = self.devices.iter().flat_map(|d| &d.params).flat_map(LiveParam::controls);
        let mut taken = fallible::collect(controls.map(|control| Ok(control.id)))?;
        let params = spec.params.into_iter().map(|p| LiveParam::new(p, spec.name, &mut taken));
        let params = fallible::collect(params)?;
        fallible::reserve_one(&mut self.devices)?;

        let device = LiveDevice { id, name: spec.name, ports: spec.ports, params, driver };
        let standard = match self.standard {
            0 => standards_in(device.standards()).next().map_or(0, |first| first.id),
            current => current,
        };
        if self.is_open() {
            device.open(standard)?;
        }
        self.standard = standard;
        fallible::push_reserved(&mut self.devices, device);
        self.fall_back_to_defaults();
        Ok(())
    }

    /// Its streams must be gone already.
    pub(super) fn unregister(&mut self, id: u32) {
        let Some(device) = fallible::remove_first(&mut self.devices, |d| d.id == id) else {
            return;
        };
        self.arbiter.forget_device(id);
        if self.is_open() {
            device.driver.last_close();
        }
        self.fall_back_to_defaults();
    }

    fn is_open(&self) -> bool {
        self.highest_priority() != abi::V4L2_PRIORITY_UNSET
    }

    /// Counts a new open file, at the default priority.
    pub fn open(&mut self) -> Result {
        if !self.is_open() {
            let close = |device: &LiveDevice| device.driver.last_close();
            all_or_none(&self.devices, |device| device.open(self.standard), close)?;
            self.apply_defaults().inspect_err(|_| self.devices.iter().for_each(close))?;
        }
        self.count_priority(abi::V4L2_PRIORITY_DEFAULT, 1);
        Ok(())
    }

    /// The routing stays, as V4L2 programs expect of an input that they have chosen.
    pub fn close(&mut self, priority: u32) {
        self.count_priority(priority, -1);
        if !self.is_open() {
            self.devices.iter().for_each(|device| device.driver.last_close());
        }
    }

    pub fn count_priority(&mut self, priority: u32, change: i32) {
        if let Some(count) = self.priorities.get_mut(priority as usize) {
            *count = count.saturating_add_signed(change);
        }
    }

    pub fn highest_priority(&self) -> u32 {
        self.priorities.iter().rposition(|&count| count > 0).unwrap_or(0) as u32
    }

    /// For a caller that has the default priority: a V4L2 program with a higher one forbids changes.
    pub fn check_default_priority(&self) -> Result {
        Errno::EBUSY.unless(self.highest_priority() <= abi::V4L2_PRIORITY_DEFAULT)
    }

    /// The same, for a change that every reader of the bus would see.
    pub fn admit_change_at_default_priority(&self, caller: &P::Caller) -> Result {
        self.check_default_priority()?;
        self.admit_change(caller)
    }

    fn apply_defaults(&mut self) -> Result {
        self.arbiter.apply_defaults(ports_of(&self.devices), &mut switch(&self.devices))
    }

    /// Nobody waits for the result: a bus whose default port refuses just has none on.
    fn fall_back_to_defaults(&mut self) {
        if self.is_open() && !self.gone {
            let _ = self.apply_defaults();
        }
    }

    pub fn route(&mut self, id: PortId, how: Route) -> Result {
        let port = *self.port(id)?;
        Errno::EINVAL.unless(!port.is_buffer())?;
        self.arbiter.route(id, &port, how, &mut switch(&self.devices))
    }

    pub fn activate_buffer_port(&mut self, id: PortId) -> Result {
        let port = *self.port(id)?;
        self.arbiter.start_stream(id, &port, &mut switch(&self.devices))
    }

    pub fn deactivate_buffer_port(&mut self, id: PortId) {
        // The stream has stopped, whatever the device says.
        let _ = switch(&self.devices)(id, false);
        self.arbiter.forget(id);
        let may_have_displaced =
            |port: &Port| port.is_source() || port.flags.contains(super::PortFlags::EXCLUSIVE);
        if self.port(id).is_ok_and(may_have_displaced) {
            self.fall_back_to_defaults();
        }
    }

    pub fn set_param(&self, device: u32, index: u32, wanted: ParamValue) -> Result<ParamValue> {
        let live = self.param(device, index)?;
        Errno::EACCES.unless(!live.param.flags.contains(ParamFlags::READ_ONLY))?;
        Errno::EINVAL.unless(!wanted.automatic || live.automatic.is_some())?;
        let wanted = ParamValue { value: live.param.fit(wanted.value)?, ..wanted };
        let taken = self.device(device)?.driver.set_param(index, wanted)?;

        let now = P::now();
        live.value.state.set(live.param.fit(taken.value).map_err(|_| Errno::EIO)?, now);
        if let Some(automatic) = &live.automatic {
            automatic.state.set(taken.automatic.into(), now);
        }
        self.wake_nodes();
        Ok(live.get())
    }

    /// The standard decides the frame sizes, so nobody may hold buffers.
    pub fn set_standard(&mut self, standard: u64) -> Result {
        if standard == self.standard {
            return Ok(());
        }
        Errno::EBUSY.unless(!self.streams.iter().any(|entry| entry.stream.has_queues()))?;
        let undo = |device: &LiveDevice| device.set_standard(self.standard).unwrap_or(());
        all_or_none(&self.devices, |device| device.set_standard(standard), undo)?;
        self.standard = standard;
        self.streams.iter().for_each(|entry| entry.stream.refit(self));
        Ok(())
    }

    /// Lets event subscribers look again.
    pub fn wake_nodes(&self) {
        self.streams.iter().for_each(|entry| entry.stream.wake());
    }
}
