// SPDX-License-Identifier: BSD-2-Clause
//! Changes that a program hears of through words that no lock protects.

use std::sync::Arc;

use videobus::abi::ioctl::{VIDIOC_DQEVENT, VIDIOC_SUBSCRIBE_EVENT};
use videobus::abi::{self, v4l2_event, v4l2_event_ctrl, v4l2_event_subscription};
use videobus::bus::{Device, DeviceSpec, Limits, Param, ParamState, ParamValue};
use videobus::stream::BusFlags;
use videobus::{Errno, Name, Readiness};

use crate::{Card, User, check, race, rig};

struct Lens;

impl Device for Lens {}

/// A card whose brightness is 0 of 100, the id of the device that has that, and a subscriber.
fn subscribed() -> (Card, u32, Arc<User>) {
    let card = Card::new(rig::mode(b"GREY", 16, 16), BusFlags::empty());
    let params = vec![Param::new(abi::VID_PARAM_BRIGHTNESS, 0, 100, 0)];
    let spec = DeviceSpec { name: Name::new("lens"), ports: vec![], params };
    let device = card.bus.register(spec, Arc::new(Lens)).unwrap();
    let user = User::video(&card.system, 0, 1).unwrap();
    let (type_, id) = (abi::V4L2_EVENT_CTRL, abi::V4L2_CID_BRIGHTNESS);
    let request = v4l2_event_subscription { type_, id, ..abi::zeroed() };
    user.ioctl(VIDIOC_SUBSCRIBE_EVENT, request).unwrap();
    (card, device, user.into())
}

fn announcement(card: &Card, device: u32, value: i32, max: i32) -> impl FnOnce() + Send + use<> {
    let (bus, limits) = (card.bus.clone(), Limits { min: 0, max, step: 1, default: 0 });
    let value = ParamValue { value, automatic: false };
    move || bus.announce(device, 0, &ParamState { value, limits, is_inactive: false }).unwrap()
}

/// The value and the maximum that the next event has.
fn next_event(user: &User) -> Option<(i32, i32)> {
    let event: v4l2_event = user.ioctl(VIDIOC_DQEVENT, abi::zeroed()).ok()?;
    let control: v4l2_event_ctrl = abi::view(&event.u);
    Some((abi::view(&control.__bindgen_anon_1), control.maximum))
}

fn change_against_dqevent(value: i32, max: i32) -> &'static str {
    let (card, device, user) = subscribed();
    let first = race(announcement(&card, device, value, max), || next_event(&user));
    assert_eq!(first.or_else(|| next_event(&user)), Some((value, max)));
    if first.is_some() { "at once" } else { "later" }
}

#[test]
fn an_event_has_the_value_that_caused_it() {
    check(&["at once", "later"], || change_against_dqevent(7, 100));
}

#[test]
fn an_event_has_the_range_that_caused_it() {
    check(&["at once", "later"], || change_against_dqevent(0, 50));
}

/// A poller that has enlisted must see the change, or be woken for it.
fn poll_against(change: impl FnOnce() + Send + 'static, user: &User) -> &'static str {
    let wanted = if user.file.can_signal() { Readiness::READABLE } else { Readiness::EVENT };
    let notifier = user.file.notifier();
    let (enlisted, ready) = race(change, || (notifier.count(), user.file.readiness(wanted)));
    assert!(!ready.is_empty() || notifier.count() != enlisted, "the poller sleeps on");
    if ready.is_empty() { "woken" } else { "seen" }
}

#[test]
fn a_poller_hears_of_an_event() {
    check(&["seen", "woken"], || {
        let (card, device, user) = subscribed();
        poll_against(announcement(&card, device, 7, 100), &user)
    });
}

#[test]
fn a_poller_hears_of_a_new_device() {
    check(&["seen", "woken"], || {
        let card = Card::new(rig::mode(b"GREY", 16, 16), BusFlags::empty());
        let (bus, control) = (card.bus.clone(), User::control(&card.system).unwrap());
        let spec = DeviceSpec::with_ports("lens", &[]).unwrap();
        poll_against(move || _ = bus.register(spec, Arc::new(Lens)).unwrap(), &control)
    });
}

#[test]
fn a_poller_hears_of_a_revocation() {
    check(&["seen", "woken"], || {
        let system = rig::Loaded::<crate::platform::Loom>::empty();
        let control = Arc::new(User::control(&system).unwrap());
        let revoked = control.clone();
        poll_against(move || revoked.file.revoke(), &control)
    });
}

#[test]
fn a_revocation_ends_a_wait_for_an_event() {
    check(&["ENODEV"], || {
        let (_card, _, user) = subscribed();
        let (revoked, wait) = (user.clone(), abi::zeroed::<v4l2_event>());
        let event =
            race(move || revoked.file.revoke(), || user.blocking_ioctl(VIDIOC_DQEVENT, wait));
        if event.err() == Some(Errno::ENODEV) { "ENODEV" } else { "something else" }
    });
}
