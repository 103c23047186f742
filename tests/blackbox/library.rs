// SPDX-License-Identifier: BSD-2-Clause
//! libvideobus, through tests/library/client.c, which `tools/suite` builds into the working
//! directory. The program checks what it sees; these tests set the scene and check the effects.

use videobus_tests::*;

fn client(arguments: &str) -> String {
    Program::run(&format!("./client {arguments}")).text()
}

fn wait_for(program: &mut Program, wanted: &str) {
    eventually(wanted, || program.has_ended() || program.output_so_far().contains(wanted));
}

#[test]
fn the_list_says_which_indices_are_stable() {
    let request = |kind, flags, name| vb_create { kind, flags, name: c_name(name), ..zeroed() };
    let _blanked = Override::new(RECORD, 0);
    let loose = Bus::create(request(VB_KIND_TESTCARD, VB_CREATE_PHYSICAL, "Loose")).unwrap();
    let _pinned = Bus::create(request(VB_KIND_CAMERA, 0, "Desk")).unwrap();
    let config = Scratch::holding("conf", b"[bus]\nindex = 0\nname = desk\n");
    let list = client(&format!("list {config}"));
    assert!(list.starts_with("0 [Desk] [] kind 2 stable\n"), "{list}");
    assert!(list.ends_with(&format!("\n{} [Loose] [] kind 1 blanked\n", loose.id + 1)), "{list}");
}

#[test]
fn ports_params_and_formats_reach_the_device() {
    let card = Bus::test_card(0);
    client(&format!("configure {}", card.id));
    let node = Node::open(card.units[0]);
    assert_eq!(node.control(V4L2_CID_BRIGHTNESS), Ok(255));
    assert_eq!(Shape::from(node.format(CAPTURE)), SMALL);
    assert_eq!(active_ports(card.id), ["main/svideo"]);
}

#[test]
fn readers_share_the_ring_uncopied_and_hear_of_removal() {
    let card = Bus::test_card(0);
    let mut program = Program::start(&format!("./client capture {}", video_path(card.units[0])));
    wait_for(&mut program, "ready");
    let accesses: Vec<_> = users(card.units[0]).iter().map(|user| user.access).collect();
    let copied = counters(card.units[0]).copied_bytes;
    drop(card);
    program.finish().success();
    assert_eq!((accesses, copied), (vec![VB_ACCESS_RING], 0));
}

#[test]
fn hotplug_notices_follow_a_driver() {
    let mut program = Program::start("./client hotplug");
    wait_for(&mut program, "ready");
    let driver = Driver::attach(0);
    let bus = format!("{} [Model] [] kind 3", driver.bus);
    wait_for(&mut program, "added");
    driver.add_device("decoder", &[port("camera", VID_PORT_INPUT)], &[]).unwrap();
    wait_for(&mut program, "changed");
    drop(driver);
    let notices = program.finish().success().text();
    assert_eq!(notices, format!("ready\nadded {bus}\nchanged {bus}\nremoved {bus}\n"));
}

#[test]
fn a_loaded_module_links_to_files_and_buses() {
    let camera = Bus::default_camera();
    let lines = client(&format!("modules bus:{}", camera.id));
    assert_eq!(lines, "3072 0\n3072 1\n3072 2\n3072 3\n");
    let vb_node { counters, format, .. } = node_info(camera.units[0]);
    assert_eq!((counters.frames, format.vf_width), (4, 64));
}

#[test]
fn output_reaches_capture() {
    let camera = Bus::default_camera();
    client(&format!("output {}", camera.id));
    assert_eq!(Shape::from(camera.reader().format(CAPTURE)), SMALL.encoded(b"GREY"));
}

#[test]
fn a_capture_has_its_own_format_once_the_bus_converts() {
    let request = vb_create { flags: VB_CREATE_V4L2LOOPBACK, ..camera_request(SMALL) };
    let camera = Bus::create(request).unwrap();
    client(&format!("convert {}", camera.id));
}

#[test]
fn videobusctl_loads_modules() {
    let (camera, lines) = (Bus::camera(SMALL), Scratch::new("count"));
    Program::run(&format!(
        "videobusctl record {} {lines} --frames 2 --module counter.so",
        camera.id
    ));
    assert_eq!(std::fs::read_to_string(&lines.0).unwrap(), "6144 16\n6144 16\n");
    Program::run(&format!("videobusctl play count:3 {} --module counter.so", camera.id));
    assert_eq!(counters(camera.units[0]).frames, 3);
}
