// SPDX-License-Identifier: BSD-2-Clause
//! The control ioctls that change something.

use alloc::sync::Arc;

use super::query;
use crate::abi::{self, vb_create, vb_param, vb_placeholder, vb_route, vb_setting, vb_share};
use crate::bus::{Bus, BusFlags, BusKind, BusSpec, ConfigGuard, ParamValue, PortId, Route};
use crate::camera::{self, Image};
use crate::picture::{Interval, Wish};
use crate::platform::{Caller, Platform};
use crate::{Call, Errno, Name, Result, Text, Videobus, testcard};

/// The same rules hold as for a video node at the default priority.
fn configure<'a, P: Platform>(bus: &'a Bus<P>, call: &Call<'_, P>) -> Result<ConfigGuard<'a, P>> {
    let config = bus.configure()?;
    config.admit_change_at_default_priority(call.caller).map(|()| config)
}

/// Devices are only ever called while they are open.
fn while_open<P: Platform>(
    mut config: ConfigGuard<'_, P>,
    change: impl FnOnce(&mut ConfigGuard<'_, P>) -> Result,
) -> Result {
    config.open()?;
    let result = change(&mut config);
    config.close(abi::V4L2_PRIORITY_DEFAULT);
    result
}

pub fn param<P: Platform>(
    system: &Videobus<P>,
    call: &Call<'_, P>,
    entry: &mut vb_param,
) -> Result {
    abi::require_zero(&entry.spare)?;
    let bus = system.bus(entry.bus)?;
    while_open::<P>(configure(&bus, call)?, |config| {
        let wanted = ParamValue { value: entry.value, automatic: entry.automatic != 0 };
        config.set_param(entry.device, entry.param, wanted)?;
        query::describe_param(config, entry)
    })
}

pub fn route<P: Platform>(system: &Videobus<P>, call: &Call<'_, P>, request: &vb_route) -> Result {
    abi::require_zero(&request.spare)?;
    let how = match request.action {
        abi::VB_ROUTE_SELECT => Route::Select,
        abi::VB_ROUTE_ADD => Route::Add,
        abi::VB_ROUTE_REMOVE => Route::Remove,
        _ => return Err(Errno::EINVAL),
    };
    let (bus, port) =
        (system.bus(request.bus)?, PortId { device: request.device, index: request.port });
    while_open::<P>(configure(&bus, call)?, |config| config.route(port, how))
}

pub fn create<P: Platform>(
    system: &Arc<Videobus<P>>,
    call: &Call<'_, P>,
    request: &mut vb_create,
) -> Result {
    abi::require_zero(&request.spare)?;
    abi::require_zero(&request.format.vf_spare)?;
    let has = |flag: u32| request.flags & flag != 0;
    let mut flags = BusFlags::empty();
    flags.set(BusFlags::SHARE_ALL, has(abi::VB_CREATE_SHARE_ALL));
    flags.set(BusFlags::PHYSICAL, has(abi::VB_CREATE_PHYSICAL));
    let (name, owner) = (Name::new(request.name), call.caller.identity().uid);
    let spec = |kind| BusSpec { name, location: Name::EMPTY, flags, kind, owner };

    let for_cards = abi::VB_CREATE_SHARE_ALL | abi::VB_CREATE_ALL_NODES | abi::VB_CREATE_PHYSICAL;
    (request.bus, request.units) = match request.kind {
        abi::VB_KIND_TESTCARD if !has(!for_cards) => {
            abi::require_zero(&request.format)?;
            testcard::create(system, spec(BusKind::TestCard), has(abi::VB_CREATE_ALL_NODES))
        }
        abi::VB_KIND_CAMERA if !has(!abi::VB_CREATE_SHARE_ALL) => {
            let format = &request.format;
            let (fourcc, width, height) = (format.vf_fourcc, format.vf_width, format.vf_height);
            let interval = Interval::new(format.vf_interval.vi_num, format.vf_interval.vi_den);
            let wish = Wish { fourcc, width, height, interval, ..Wish::default() };
            camera::create(system, spec(BusKind::Camera), &wish)
        }
        _ => Err(Errno::EINVAL),
    }?;
    Ok(())
}

pub fn destroy<P: Platform>(system: &Videobus<P>, call: &Call<'_, P>, id: u32) -> Result {
    let bus = system.bus(id)?;
    // The others belong to their drivers.
    Errno::EINVAL.unless(matches!(bus.spec.kind, BusKind::Camera | BusKind::TestCard))?;
    bus.require_owner(call.caller)?;
    bus.remove();
    Ok(())
}

pub fn share<P: Platform>(system: &Videobus<P>, call: &Call<'_, P>, request: &vb_share) -> Result {
    abi::require_zero(&request.spare)?;
    let bus = system.bus(request.bus)?;
    bus.require_owner(call.caller)?;
    bus.share_with_all(request.all != 0);
    Ok(())
}

pub fn placeholder<P: Platform>(
    system: &Arc<Videobus<P>>,
    call: &Call<'_, P>,
    request: &vb_placeholder,
) -> Result {
    abi::require_zero(&request.spare)?;
    let (bus, camera) = (system.bus(request.bus)?, system.camera(request.bus)?);
    bus.require_owner(call.caller)?;
    let image = (request.size > 0).then(|| Image::copy_in(system, call.caller, request));
    camera.set_placeholder(&bus, image.transpose()?)
}

pub fn setting<P: Platform>(
    system: &Videobus<P>,
    call: &Call<'_, P>,
    entry: &vb_setting,
) -> Result {
    abi::require_zero(&entry.spare)?;
    let setting = system.settings.find(Text::<64>::new(entry.name).bytes())?;
    Errno::EPERM.unless(call.caller.is_privileged() && !setting.load_time)?;
    system.change_setting(setting, entry.value)
}
