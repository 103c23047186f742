// SPDX-License-Identifier: BSD-2-Clause
//! Calls on `/dev/vbctl`, short of being a userland device.

use videobus_tests::*;

use crate::caller::Caller;
use crate::tally::Feat;

/// Creation slows down above this unit, so that users meet on the same few nodes.
pub const BUSY_UNITS: u32 = 10;
/// Settings to change, each with a value that pinches and one that does not.
const SETTINGS: [(&str, [u32; 2]); 5] = [
    (RECORD, [0, 1]),
    ("hw.videobus.max_buffers", [2, VID_MAX_BUFFERS]),
    ("hw.videobus.max_width", [100, VID_MAX_DIMENSION]),
    ("hw.videobus.max_user_mb", [1, 64]),
    ("hw.videobus.request_timeout_ms", [10, 200]),
];

pub fn act(caller: &mut Caller, node: &Node) -> Result {
    let unit = caller.dice.below(BUSY_UNITS + 2);
    let found = caller.call(node, VBIOC_NODE, vb_node { unit, ..zeroed() }).unwrap_or(zeroed());
    match caller.dice.below(8) {
        0 => create(caller, node),
        _ => (0..4).try_for_each(|_| any_ioctl(caller, node, &found).or(Ok(()))),
    }
}

fn create(caller: &mut Caller, node: &Node) -> Result {
    let last = caller.call(node, VBIOC_NODE, vb_node { unit: BUSY_UNITS, ..zeroed() });
    let dice = &mut caller.dice;
    if last.is_ok_and(|found| found.unit < VB_UNIT_VBI) && !dice.one_in(16) {
        return Ok(());
    }
    let mut camera = camera_request(dice.shape());
    (camera.flags, camera.format.vf_interval) =
        (dice.below(2) | dice.rarely(2, VB_CREATE_V4L2LOOPBACK), store(dice.interval()));
    let card = vb_create { kind: VB_KIND_TESTCARD, flags: dice.below(8), ..zeroed() };
    let request = dice.pick(&[camera, card]);
    caller.send(node, VBIOC_CREATE, request).map(|()| caller.tally.count(Feat::Creation))
}

fn any_ioctl(caller: &mut Caller, node: &Node, target: &vb_node) -> Result {
    let command = caller.command(&["VBIOC_"]);
    let (bus, unit, dice) = (target.bus, target.unit, &mut caller.dice);
    let (device, index) = (dice.index(), dice.index());
    match command {
        VBIOC_BUS | VBIOC_DEVICE | VBIOC_PORT => caller.send(node, command, [bus, device, index]),
        VBIOC_NODE | VBIOC_USER => caller.send(node, command, [unit, index]),
        VBIOC_PARAM | VBIOC_SET_PARAM => {
            let (value, automatic, menu_count) = (dice.below(200) as i32, dice.below(2), index);
            let request = vb_param { bus, device, param: index, value, automatic, ..zeroed() };
            let menu = caller.address();
            caller.send(node, command, vb_param { menu, menu_count, ..request })
        }
        VBIOC_ROUTE => {
            let action = dice.below(3);
            caller.send(node, command, vb_route { bus, device, port: index, action, ..zeroed() })
        }
        VBIOC_CREATE => create(caller, node),
        VBIOC_DESTROY => {
            caller.send(node, command, bus).map(|()| caller.tally.count(Feat::Removal))
        }
        VBIOC_SHARE => {
            let all = dice.below(4);
            caller.send(node, command, vb_share { bus, all, ..zeroed() })
        }
        VBIOC_CONVERT | VBIOC_COLORS => {
            let value = dice.below(4);
            caller.send(node, command, vb_choice { bus, value, ..zeroed() })
        }
        VBIOC_PLACEHOLDER => {
            let shape @ Shape { fourcc, width, height } =
                dice.pick(&[SMALL, SMALL.encoded(b"RGB3")]);
            let (size, data) = (dice.below(4).min(1) * shape.size() as u32, caller.address());
            let image = vb_placeholder { bus, fourcc, width, height, data, size, ..zeroed() };
            caller.send(node, command, image)
        }
        VBIOC_SETTING | VBIOC_SET_SETTING => {
            let (name, values) = dice.pick(&SETTINGS);
            let value = values[usize::from(!dice.one_in(12))];
            let mut request = vb_setting { name: c_name(name), value, ..zeroed() };
            // Spoiled, it could make every wait for a dead device last a minute.
            caller.ioctl_unspoiled(node, command, bytemuck::bytes_of_mut(&mut request))
        }
        _ => caller.send_index(node, command),
    }
}
