// SPDX-License-Identifier: BSD-2-Clause
//! Conversion, colours, fixed nodes and v4l2loopback's name: on the command line and in the file.

use serde_json::json;

use super::*;
use crate::links::own_link;

fn choices(bus: u32) -> (u32, u32) {
    bus_info(bus).map(|bus| (bus.options, bus.colors)).unwrap()
}

#[test]
fn create_takes_every_option_and_list_shows_them() {
    let made = json("create Desk --convert --like-v4l2loopback --node 40 --colors bt709-full");
    let camera = adopt(&made);
    let all = VB_OPTION_CONVERT | VB_OPTION_V4L2LOOPBACK;
    assert_eq!(choices(camera.id), (all, VB_COLORS_BT709 | VB_COLORS_FULL_RANGE));
    assert_eq!(camera.units, [40, 41]);
    assert_eq!(text(&camera.producer().capabilities().driver), "v4l2 loopback");

    let link = format!("/dev/v4l/by-id/{}", own_link("virtual-Desk-video-index0"));
    let shown = ["convert", "like_v4l2loopback", "colors"].map(|key| &made[key]);
    assert_eq!(
        json!([shown, made["nodes"][1]["links"]]),
        json!([[true, true, "bt709-full"], [link]])
    );
    let list = ctl(&format!("list {link}"));
    assert_says(&list, "converts, bt709-full colours, like v4l2loopback\n");
    assert_says(&list, &format!("idle\n    also {link}\n"));

    ctl("convert Desk off");
    ctl("colors Desk srgb");
    assert_eq!(choices(camera.id), (VB_OPTION_V4L2LOOPBACK, VB_COLORS_DEFAULT));
}

#[test]
fn any_bus_converts_but_only_a_camera_has_colours() {
    let (card, driver) = (adopt(&json("create --testcard --convert")), Driver::submitting());
    ctl(&format!("convert {} on", driver.bus));
    assert_eq!([card.id, driver.bus].map(choices), [(VB_OPTION_CONVERT, 0); 2]);
    fails(&format!("colors {} bt709", card.id), "only a virtual camera's colours");
    fails("create --colors pal", "there are srgb, bt601, bt709, bt2020");
    fails("create --testcard --like-v4l2loopback", "cannot be used with");
}

#[test]
fn a_fixed_node_is_that_one_or_an_error() {
    let _first = Override::new("hw.videobus.first_unit", 60);
    let card = adopt(&json("create Card --testcard --node 41"));
    assert_eq!(card.units[0], 41);
    for node in [40, 41] {
        let owner = format!("/dev/video41 belongs to bus {} \"Card\"", card.id);
        fails(&format!("create Late --node {node}"), &owner);
    }
    fails("list Late", "is no bus");
    refused!(Node::open_path("/dev/video40", libc::O_RDONLY), ENOENT);

    fails("create --node 999", "a number from 0 to 998");
    let at = |unit| vb_create { flags: VB_CREATE_NODE, units: [unit, 0], ..camera_request(SMALL) };
    for beyond in [999, 1000, VB_UNIT_VBI + 50, u32::MAX] {
        refused!(Bus::create(at(beyond)), EINVAL);
    }
    assert_eq!(Bus::create(at(998)).unwrap().units, [998, 999]);
}

#[test]
fn apply_makes_fixed_cameras_first_and_later_changes_what_it_can() {
    let next = Bus::camera(SMALL).units[0];
    let config = Scratch::new("conf");
    let apply = |fixed: &str| {
        let text = format!("[camera]\nname = Loose\n[camera]\nname = Fixed\n{fixed}");
        std::fs::write(&config.0, text).unwrap();
        // What `config` prints must mean the same.
        std::fs::write(&config.0, ctl(&format!("--config {config} config"))).unwrap();
        start(&format!("--config {config} apply")).finish()
    };
    apply(&format!("node = {next}\nconvert = yes\ncolors = bt2020")).success();
    let [fixed, loose] =
        ["Fixed", "Loose"].map(|name| adopt(&json(&format!("list {name}"))["buses"][0]));
    assert_eq!([fixed.units, loose.units], [[next, next + 1], [next + 2, next + 3]]);
    assert_eq!(choices(fixed.id), (VB_OPTION_CONVERT, VB_COLORS_BT2020));

    assert_failed(
        apply("node = 40\ncolors = bt709"),
        "not with node 40; destroy it, and apply again",
    );
    assert_eq!(choices(fixed.id), (0, VB_COLORS_BT709));
    assert_failed(apply("like-v4l2loopback = yes"), "is not like v4l2loopback");
    let clash = apply(&format!("[camera]\nname = Third\nnode = {}", next + 3));
    assert_failed(clash, &format!("camera \"Third\": /dev/video{} belongs to bus", next + 3));
}

#[test]
fn apply_switches_a_devices_conversion() {
    let (driver, other) = (Driver::submitting(), Bus::test_card(0));
    for (word, options) in [("yes", VB_OPTION_CONVERT), ("no", 0)] {
        let text =
            format!("[bus]\nname = model\nconvert = {word}\n[bus]\nname = Absent\nconvert = on");
        let config = Scratch::holding("conf", text.as_bytes());
        ctl(&format!("--config {config} apply"));
        assert_eq!([driver.bus, other.id].map(choices), [(options, 0), (0, 0)]);
    }
}
