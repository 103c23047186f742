// SPDX-License-Identifier: BSD-2-Clause
//! The param registry.

use std::sync::Arc;

use proptest::prelude::*;
use videobus::abi::ioctl::*;
use videobus::abi::{self, v4l2_control, vb_param};
use videobus::bus::{Device, DeviceSpec, Param, ParamFlags, ParamValue};
use videobus::stream::BusFlags;
use videobus::{Errno, Name, Result};

use crate::hosted::{Card, User, mode};
use crate::seeded;

/// Takes only even values, and breaks down at 66.
struct Coarse;

impl Device for Coarse {
    fn set_param(&self, _: u32, wanted: ParamValue) -> Result<ParamValue> {
        Errno::EIO
            .unless(wanted.value != 66)
            .map(|()| ParamValue { value: wanted.value & !1, ..wanted })
    }
}

fn register(card: &Card, param: Param) -> Result<u32> {
    let spec = DeviceSpec { name: Name::new("knobs"), ports: vec![], params: vec![param] };
    card.bus.register(spec, Arc::new(Coarse))
}

fn card() -> Card {
    Card::new(mode(b"GREY", 4, 2), BusFlags::empty())
}

#[test]
fn the_device_has_the_last_word_and_a_failure_changes_nothing() {
    let card = card();
    register(&card, Param::new(abi::VID_PARAM_HUE, 0, 100, 50)).unwrap();
    let user = User::video(&card.system, 0, 1).unwrap();
    let control = |command, value| {
        user.ioctl(command, v4l2_control { id: abi::V4L2_CID_HUE, value })
            .map(|control| control.value)
    };
    assert_eq!(control(VIDIOC_S_CTRL, 1000), Ok(100));
    assert_eq!(control(VIDIOC_S_CTRL, 33), Ok(32));
    assert_eq!(control(VIDIOC_S_CTRL, 66), Err(Errno::EIO));
    assert_eq!(control(VIDIOC_G_CTRL, 0), Ok(32));
}

#[test]
fn an_automatic_mode_is_a_control_of_its_own() {
    let card = card();
    let hue = Param { flags: ParamFlags::AUTO, ..Param::new(abi::VID_PARAM_HUE, 0, 100, 50) };
    let device = register(&card, hue).unwrap();
    let user = User::video(&card.system, 0, 1).unwrap();
    user.ioctl(VIDIOC_S_CTRL, v4l2_control { id: abi::V4L2_CID_HUE_AUTO, value: 1 }).unwrap();
    let control = User::control(&card.system).unwrap();
    let param = control.ioctl(VBIOC_PARAM, vb_param { device, ..abi::zeroed() }).unwrap();
    assert_eq!((param.value, param.automatic), (50, 1));
}

#[test]
fn controls_come_and_go_with_their_device_and_never_share_an_id() {
    let card = card();
    let user = User::video(&card.system, 0, 1).unwrap();
    let get =
        |id| user.ioctl(VIDIOC_G_CTRL, v4l2_control { id, value: 0 }).map(|control| control.value);
    let first = register(&card, Param::new(abi::VID_PARAM_HUE, 0, 9, 1)).unwrap();
    register(&card, Param::new(abi::VID_PARAM_HUE, 0, 9, 2)).unwrap();
    assert_eq!((get(abi::V4L2_CID_HUE), get(abi::V4L2_CID_PRIVATE_BASE)), (Ok(1), Ok(2)));
    assert_eq!(get(abi::V4L2_CID_PRIVATE_BASE + 1), Err(Errno::EINVAL));
    card.bus.unregister(first).unwrap();
    assert_eq!(
        (get(abi::V4L2_CID_HUE), get(abi::V4L2_CID_PRIVATE_BASE)),
        (Err(Errno::EINVAL), Ok(2))
    );
}

#[test]
fn impossible_params_are_refused() {
    let good = || Param::new("gain", 0, 10, 4);
    let card = card();
    for param in [
        Param { name: Name::EMPTY, ..good() },
        Param { min: 11, ..good() },
        Param { default: 11, ..good() },
        Param { step: 0, ..good() },
        Param { step: 3, ..good() },
        Param { flags: ParamFlags::BOOLEAN, ..good() },
        Param { menu: vec![Name::new("only one"); 5], ..good() },
        Param { control: abi::V4L2_CID_USER_CLASS, ..good() },
        Param { control: 0x1234_0900, ..good() },
    ] {
        let shown = format!("{param:?}");
        assert_eq!(register(&card, param), Err(Errno::EINVAL), "{shown}");
    }
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_value_is_fitted_to_the_nearest_step(ends: [i32; 2], step in 1i32..=i32::MAX, shift in 0u32..31, value: i32) {
        let (min, max, step) = (ends[0].min(ends[1]), ends[0].max(ends[1]), (step >> shift).max(1));
        let param = Param { step: step as u32, ..Param::new("any", min, max, min) };
        let [fitted, min, max, step, value] = [param.fit(value).unwrap(), min, max, step, value].map(i64::from);
        prop_assert!((min..=max).contains(&fitted) && (fitted - min) % step == 0);
        let neighbours = [fitted - step, fitted + step].into_iter().filter(|other| (min..=max).contains(other));
        prop_assert!(neighbours.into_iter().all(|other| (other - value).abs() >= (fitted - value).abs()));
    }
}
