// SPDX-License-Identifier: BSD-2-Clause
//! `get`, `set`, `route` and `formats`.

use super::*;

#[test]
fn set_changes_what_get_and_v4l2_show() {
    let card = Bus::test_card(0);
    let (id, node) = (card.id, card.open_small());
    let report = ctl(&format!("set {id} Brightness=200 hue -20 inset:hue=5 main\\x20bars=still"));
    assert_says(&report, "main:brightness: 128 -> 200\n");
    assert_eq!([V4L2_CID_BRIGHTNESS, V4L2_CID_HUE].map(|c| node.control(c)), [Ok(200), Ok(-20)]);
    assert_eq!(ctl(&format!("get {id} inset:hue main\\x20bars")), "5\nstill\n");

    fails(&format!("set {id} brightness=default contrast=256"), "it takes 0 to 255");
    fails(&format!("set {id} brightness=auto"), "it takes 0 to 255");
    fails(&format!("get {id} gamma"), "the bus has main:brightness");
    let brightness = &json(&format!("get {id}"))[0];
    assert_eq!(["value", "default"].map(|key| &brightness[key]), [200, 128]);
}

#[test]
fn param_flags_are_honoured() {
    let driver = Driver::attach(0);
    let flagged = |name, flags| vb_param { flags, ..param(name, 0, 1, 0) };
    let params = [
        flagged("gain", VID_PARAM_AUTO),
        flagged("lamp", VID_PARAM_BOOLEAN),
        flagged("heat", VID_PARAM_READ_ONLY),
    ];
    driver.add_device("sensor", &[port("camera", VID_PORT_INPUT)], &params).unwrap();
    ctl(&format!("set {} gain=auto lamp=on", driver.bus));
    assert_eq!(ctl(&format!("get {} gain lamp", driver.bus)), "auto\n1\n");
    fails(&format!("set {} heat=1", driver.bus), "heat: it is read-only");
    fails(&format!("destroy {}", driver.bus), "it belongs to a driver");
}

#[test]
fn route_selects_adds_and_removes() {
    let card = Bus::test_card(0);
    let route = |arguments| format!("route {} {arguments}", card.id);
    ctl(&route("composite"));
    ctl(&route("inset:composite --add"));
    assert_eq!(active_ports(card.id), ["main/composite", "inset/composite"]);
    assert_eq!(ctl(&route("")).matches("active").count(), 2);
    fails(&route("svideo --add"), "cannot be on beside");
    fails(&route("buffer"), "while its node is streaming");
    ctl(&route("main:composite --remove"));
    assert_eq!(active_ports(card.id), ["inset/composite"]);
}

#[test]
fn formats_lists_sizes_and_ranges() {
    let (card, camera) = (Bus::test_card(0), Bus::camera(SMALL));
    let modes = json(&format!("formats {}", card.id));
    assert_eq!((&modes[1]["size"], &modes[1]["rates"][1]), (&[64, 48].into(), &"60".into()));
    camera.producer().set_interval(OUTPUT, [2, 25]).unwrap();
    assert_eq!(ctl(&format!("formats {}", camera.id)), "YUYV  64x48  25/2 fps\n");
    assert_says(&ctl(&format!("formats {}", video_path(camera.units[0]))), "1x1 to 8192x8192");
}
