// SPDX-License-Identifier: BSD-2-Clause
//! Changes to buses, and what their refusals mean.

use bytemuck::Pod;

use super::{System, gone};
use crate::abi::ioctl::*;
use crate::abi::{
    self, vb_choice, vb_param, vb_placeholder, vb_route, vb_setting, vb_share, zeroed,
};
use crate::text::{listed, show};
use crate::{Bus, Colors, Direction, Error, Format, Jail, Kind, Param, Port, Result, User, os};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Route {
    /// In place of the other ports of its direction.
    Select = abi::VB_ROUTE_SELECT,
    /// Beside them.
    Add = abi::VB_ROUTE_ADD,
    Remove = abi::VB_ROUTE_REMOVE,
}

impl System {
    pub(super) fn change<T: Pod>(&self, command: u32, argument: T) -> Result<T> {
        self.denied.clone().map_or_else(|| self.ask(command, argument), Err)
    }

    pub(super) fn change_bus<T: Pod>(&self, bus: &Bus, command: u32, argument: T) -> Result<T> {
        self.change(command, argument).map_err(|error| match error.errno() {
            libc::EPERM if bus.jail.0 == abi::VB_OUTSIDE => {
                error.saying(format!("{bus} belongs outside this jail"))
            }
            libc::EPERM => {
                error.saying(format!("only uid {}{} and root may do that", bus.owner, bus.jail))
            }
            _ => gone(error),
        })
    }

    /// Says who keeps the caller from a bus, or else gives `otherwise`.
    pub(crate) fn explain_busy(&self, bus: u32, error: Error, otherwise: &str) -> Error {
        if error.errno() != libc::EBUSY {
            return error;
        }
        let shared = self.bus_with_id(bus).is_ok_and(|bus| bus.shares_with_all());
        let is_stranger = |user: &User| (user.uid, user.jail) != (os::effective_user(), Jail::OURS);
        let strangers = self.holders(bus, Direction::Capture, is_stranger);
        match strangers.filter(|_| !shared) {
            Some(strangers) => error.saying(format!(
                "busy: another user is watching: {strangers}. Wait, or have the bus's owner run \
                 `videobusctl share DEVICE all`"
            )),
            None => error.saying(format!("busy: {otherwise}")),
        }
    }

    /// The processes on one side of a bus whose user `matters`, in words.
    pub(crate) fn holders(
        &self,
        bus: u32,
        side: Direction,
        matters: impl Fn(&User) -> bool,
    ) -> Option<String> {
        let nodes = self.nodes().ok()?.into_iter().filter(|n| n.bus == bus && n.direction == side);
        let users = nodes.flat_map(|node| self.users(&node).unwrap_or_default());
        let users: Vec<_> = users.filter(matters).collect();
        (!users.is_empty()).then(|| listed(users))
    }

    /// Returns the param with the value that the device took.
    pub fn set_param(
        &self,
        bus: &Bus,
        param: &Param,
        value: i32,
        automatic: bool,
    ) -> Result<Param> {
        let request = vb_param {
            bus: bus.id,
            device: param.device,
            param: param.index,
            value,
            automatic: automatic.into(),
            ..zeroed()
        };
        let explain = |error: Error| match error.errno() {
            libc::EACCES if self.denied.is_none() => error.saying("it is read-only"),
            libc::EINVAL if automatic && param.flags & abi::VID_PARAM_AUTO == 0 => {
                error.saying("it has no automatic mode")
            }
            libc::EINVAL | libc::ERANGE => error.saying(format!("it does not offer {value}")),
            _ => self.explain_busy(
                bus.id,
                error,
                "a program has claimed priority, or the device refuses",
            ),
        };
        let taken = self.change_bus(bus, VBIOC_SET_PARAM, request);
        let taken = taken.map_err(|error| explain(error).about(&param.name))?;
        Ok(Param { value: taken.value, automatic: taken.automatic != 0, ..param.clone() })
    }

    pub fn route(&self, bus: &Bus, port: &Port, how: Route) -> Result {
        if port.name.answers_to(b"buffer") {
            return Err(Error::invalid("a buffer port is on exactly while its node is streaming"));
        }
        let (device, action) = (port.device, how as u32);
        let request = vb_route { bus: bus.id, device, port: port.index, action, ..zeroed() };
        let crowded =
            "it cannot be on beside the ports that are, or a program has claimed priority";
        let routed = self.change_bus(bus, VBIOC_ROUTE, request).map(drop);
        routed.map_err(|error| self.explain_busy(bus.id, error, crowded).about(&port.name))
    }

    /// Whether different users may watch at the same time.
    pub fn share(&self, bus: &Bus, all: bool) -> Result {
        let request = vb_share { bus: bus.id, all: all.into(), ..zeroed() };
        self.change_bus(bus, VBIOC_SHARE, request).map(drop).map_err(|error| error.about(bus))
    }

    /// Whether readers may choose other formats than the source's. Those who are reading keep theirs.
    pub fn set_conversion(&self, bus: &Bus, on: bool) -> Result {
        self.choose(bus, VBIOC_CONVERT, on.into()).map_err(|error| error.about(bus))
    }

    /// What a virtual camera's YCbCr means when its producer does not say.
    pub fn set_colors(&self, bus: &Bus, colors: Colors) -> Result {
        let explain = |error: Error| match error.errno() {
            libc::EINVAL if bus.kind != Kind::Camera => {
                error.saying("only a virtual camera's colours can be set")
            }
            libc::EINVAL => error.saying(format!("{colors} names no colours")),
            _ => error,
        };
        self.choose(bus, VBIOC_COLORS, colors.0).map_err(|error| explain(error).about(bus))
    }

    fn choose(&self, bus: &Bus, command: u32, value: u32) -> Result {
        match self.change_bus(bus, command, vb_choice { bus: bus.id, value, ..zeroed() }) {
            Err(error) if error.errno() == libc::ENOTTY => {
                Err(error.saying("the loaded module is too old for that; reload it"))
            }
            chosen => chosen.map(drop),
        }
    }

    /// What a virtual camera shows without a producer; `None` is black. An uncompressed image is
    /// stretched to any uncompressed format. Any other is shown to readers of its own format.
    pub fn set_placeholder(&self, bus: &Bus, image: Option<(&Format, &[u8])>) -> Result {
        if bus.kind != Kind::Camera {
            return Err(Error::invalid("only a virtual camera has a placeholder").about(bus));
        }
        let mut request = vb_placeholder { bus: bus.id, ..zeroed() };
        if let Some((format, data)) = image {
            format.check_frame(data.len())?;
            (request.width, request.height) = (format.width, format.height);
            (request.fourcc, request.size) = (format.pixels.fourcc, data.len() as u32);
            request.data = data.as_ptr().expose_provenance() as u64;
        }
        self.change_bus(bus, VBIOC_PLACEHOLDER, request).map(drop).map_err(|error| error.about(bus))
    }

    /// The names and descriptions of the sysctls.
    pub fn settings() -> Vec<(String, String)> {
        let settings = videobus_abi::settings::Settings::new(0);
        settings.all().map(|s| (show(s.name.to_bytes()), show(s.description.to_bytes()))).collect()
    }

    pub fn setting(&self, name: &str) -> Result<u32> {
        let answer = self.ask(VBIOC_SETTING, setting_request(name, 0));
        answer.map(|answer| answer.value).map_err(|error| error.about(show(name.as_bytes())))
    }

    pub fn set_setting(&self, name: &str, value: u32) -> Result {
        let known = videobus_abi::settings::Settings::new(0);
        let is_tunable = known.find(name.as_bytes()).is_ok_and(|setting| setting.load_time);
        let explain = |error: Error| match error.errno() {
            libc::EPERM if is_tunable => {
                error.saying("it is read when the module loads; set it in /boot/loader.conf")
            }
            libc::EPERM => error.saying("only root may change it"),
            libc::EINVAL => error.saying(format!("{value} is out of range; see videobus(4)")),
            _ => error,
        };
        let changed = self.change(VBIOC_SET_SETTING, setting_request(name, value));
        changed.map(drop).map_err(|error| explain(error).about(show(name.as_bytes())))
    }
}

fn setting_request(name: &str, value: u32) -> vb_setting {
    vb_setting { name: videobus_abi::Text::new(name).to_array(), value, ..zeroed() }
}
