// SPDX-License-Identifier: BSD-2-Clause
//! Devices and files that could keep the tool busy for ever.

use super::*;

fn refuse(driver: &Driver, kind: u32, errno: i32) {
    driver.answer_with(move |request| request.error = if request.kind == kind { errno } else { 0 });
}

#[test]
fn a_device_that_always_answers_eintr_has_failed() {
    let driver = Driver::borrowing();
    driver.add_device("decoder", &[], &[param("brightness", 0, 100, 50)]).unwrap();
    for (kind, verb, rest) in [
        (VB_REQUEST_FIRST_OPEN, "formats", ""),
        (VB_REQUEST_PARAM, "set", "brightness=70"),
        (VB_REQUEST_START, "record", "y4m:/dev/null"),
    ] {
        refuse(&driver, kind, libc::EINTR);
        assert!(!start(&format!("{verb} {} {rest}", driver.bus)).finish().succeeded);
        let asked = driver.requests().iter().filter(|request| request.kind == kind).count();
        assert!((1..=8).contains(&asked), "{verb} asked {asked} times");
    }
}

#[test]
fn a_display_that_will_not_start_ends_the_film() {
    let header = format!("YUV4MPEG2 W{} H{} F30:1 C422\nFRAME\n", SMALL.width, SMALL.height);
    let film = Scratch::holding("y4m", &[header.as_bytes(), &[0; SMALL_SIZE]].concat());
    for errno in [libc::EINTR, libc::EAGAIN] {
        let driver = Driver::display();
        refuse(&driver, VB_REQUEST_START, errno);
        fails(&format!("play {film} {}", driver.bus), "the device has failed");
    }
}

#[test]
fn a_node_is_not_opened_as_a_file() {
    let (driver, camera) = (Driver::borrowing(), Bus::camera(SMALL));
    refuse(&driver, VB_REQUEST_FIRST_OPEN, libc::EINTR);
    let (node, id) = (video_path(driver.unit), camera.id);
    fails(&format!("--config {node} config"), "not a file");
    fails(&format!("placeholder {id} {node}"), "not a file");
    fails(&format!("play y4m:{node} {id}"), "not a file");
    fails(&format!("record {id} y4m:{node}"), "not a file");
}

/// Trying every pin on every bus for each camera would take 10^9 comparisons of names.
#[test]
fn applying_ten_thousand_cameras_makes_those_that_fit() {
    let _cards: Vec<_> = (0..10).map(|_| Bus::test_card(0)).collect();
    let buses =
        |options: &str| json(&format!("list {options}"))["buses"].as_array().unwrap().clone();
    let nodes: usize = buses("").iter().map(|bus| bus["nodes"].as_array().unwrap().len()).sum();
    let _room = Override::new("hw.videobus.max_nodes", nodes as u32 + 4);
    let text: String = (0..10_000).map(|n| format!("[camera]\nname=c{n}\nindex={n}\n")).collect();
    let config = Scratch::holding("conf", text.as_bytes());
    let outcome = start(&format!("--config {config} apply")).finish();
    let pinned =
        buses(&format!("--config {config}")).into_iter().filter(|bus| bus["stable"] == true);
    let made: Vec<_> = pinned.map(|bus| adopt(&bus)).collect();
    assert_eq!((made.len(), outcome.errors.matches("too many nodes").count()), (2, 9998));
}
