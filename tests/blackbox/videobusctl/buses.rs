// SPDX-License-Identifier: BSD-2-Clause
//! Making, listing and removing buses, and the configuration file.

use std::os::unix::process::CommandExt;
use std::process::Command;

use super::*;

#[test]
fn create_list_and_destroy() {
    let made = json("create Studio --size 320x240 --format nv12 --rate 29.97 --share");
    let camera = adopt(&made);
    assert_eq!(Shape::from(camera.reader().format(CAPTURE)), QVGA.encoded(b"NV12"));
    assert_eq!(camera.reader().interval(CAPTURE), [1001, 30_000]);
    assert_eq!(bus_info(camera.id).unwrap().flags, VID_BUS_SHARE_ALL);
    for device in ["studio".into(), camera.id.to_string(), video_path(camera.units[1])] {
        assert_eq!(json(&format!("list {device}"))["buses"][0], made);
    }
    ctl("share Studio none");
    assert_eq!(bus_info(camera.id).unwrap().flags, 0);

    fails("destroy Studio Nowhere", "\"Nowhere\" is no bus");
    let twin = adopt(&json("create Studio --testcard --all-nodes"));
    assert_ne!(twin.units[1], VB_NO_UNIT);
    fails("destroy Studio", "give an index");
    drop(twin);
    ctl(&format!("destroy Studio {}", video_path(camera.units[0])));
    assert!(bus_info(camera.id).is_none());
    std::mem::forget(camera);
}

#[test]
fn a_refused_creation_leaves_nothing() {
    let (before, junk) = (status().generation, Scratch::holding("png", b"junk"));
    fails("create --size 33x2 --format h264", "H264 cannot be 33x2");
    fails("create --format ABCD", "there are YUYV, UYVY");
    fails(&format!("create {}", "x".repeat(32)), "the most is 31");
    fails(&format!("create --placeholder {junk}"), "not a readable PNG");
    let _full = Override::new("hw.videobus.max_nodes", 0);
    fails("create", "hw.videobus.max_nodes");
    assert_eq!(status().generation, before);
}

#[test]
fn names_are_shown_as_text() {
    let mut name = c_name("\x1b[2J\n\"é");
    name[8] = 0xff;
    let camera = Bus::create(vb_create { kind: VB_KIND_CAMERA, name, ..zeroed() }).unwrap();
    let shown = "\\x1b[2J\\x0a\"é\\xff";
    assert_says(&ctl("list"), shown);
    let bus = &json(&format!("list {shown}"))["buses"][0];
    assert_eq!((&bus["name"], &bus["id"]), (&shown.into(), &camera.id.into()));
}

#[test]
fn list_shows_users_and_the_last_refusal() {
    let camera = Bus::camera(SMALL);
    let (producer, _queue) = (camera.producer().with_format(OUTPUT, SMALL), camera.capture());
    producer.write(&numbered(1, SMALL_SIZE)).unwrap();
    refused!(producer.write(b"short"), EINVAL);
    let (list, me) = (ctl(&format!("list {}", camera.id)), std::process::id());
    assert_says(&list, &format!("fed by blackbox (pid {me}, "));
    assert_says(&list, &format!("watched by blackbox (pid {me}, "));
    assert_says(&list, "last refusal: a frame of 64x48 YUYV has 6144 bytes");
    let nodes = &json(&format!("list {}", camera.id))["buses"][0]["nodes"];
    assert_eq!([0, 1].map(|side| &nodes[side]["users"][0]["access"]), ["copy", "mmap"]);
}

#[test]
fn blanking_is_shown_with_its_remedy() {
    let (_off, card) = (Override::new(RECORD, 0), adopt(&json("create --testcard --physical")));
    let remedy = "sysctl kern.video.record=1";
    assert_says(&ctl(&format!("list {}", card.id)), remedy);
    let file = Scratch::new("png");
    let snapshot = start(&format!("snapshot {} {file} --size 64x48", card.id));
    assert_says(&snapshot.finish().success().errors, remedy);
    assert_eq!(ctl("settings record=1"), "kern.video.record=1\n");
    assert_eq!(json(&format!("list {}", card.id))["buses"][0]["blanked"], false);
}

#[test]
fn settings_are_read_and_checked() {
    let _buffers = Override::new("hw.videobus.max_buffers", 7);
    assert_eq!(json("settings")["hw.videobus.max_buffers"], 7);
    fails("settings max_buffers=99", "out of range");
    fails("settings max_buffers=8 nonsense", "is not a setting");
    fails("settings cameras=1", "loader.conf");
    assert_eq!(setting("hw.videobus.max_buffers"), Ok(7));
}

#[test]
fn apply_makes_each_camera_once() {
    let text = "\u{feff}[Camera]\r\nName=First\r\nplaceholder=absent.png\r\n\
                [camera]\r\nname = Boot\r\nindex = 9000\r\nsize = 64x48\r\nshare = all\r\n";
    let config = Scratch::holding("conf", text.as_bytes());
    let apply = format!("--config {config} apply");
    fails(&apply, "camera \"First\": absent.png: No such file");
    let listed = |device| json(&format!("list {device} --config {config}"))["buses"][0].clone();
    let (_first, boot) = (adopt(&listed("First")), adopt(&listed("9000")));
    assert_eq!(listed("Boot")["stable"], true);
    assert_eq!(Shape::from(boot.reader().format(CAPTURE)), SMALL);

    ctl("share Boot none");
    std::fs::write(&config.0, text.replace("placeholder", "#")).unwrap();
    let generation = status().generation;
    assert_eq!(ctl(&apply), "");
    assert_eq!((status().generation, listed("Boot")["shared"] == true), (generation, true));

    std::fs::write(&config.0, "[camera]\nname = New\n[camera]\nsize = big\nname = X").unwrap();
    fails(&apply, &format!("{config}: line 4: \"big\" is not a size"));
    assert_eq!(status().generation, generation);
}

fn as_guest(group: u32, arguments: &str) -> Outcome {
    let mut command = Command::new("videobusctl");
    let ran = command.args(arguments.split(' ')).uid(GUESTS[0]).gid(group).output().unwrap();
    let errors = String::from_utf8_lossy(&ran.stderr).into();
    Outcome { succeeded: ran.status.success(), output: ran.stdout, errors }
}

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn another_user_is_told_the_cause_and_the_remedy() {
    need!(can_switch_user());
    assert_failed(as_guest(GUESTS[0], "list"), "pw groupmod video -m");
    let card = Bus::test_card(0);
    let _queue = Queue::capture(&card.open_small(), 2);
    let member =
        |arguments: &str| as_guest(VIDEO_GROUP, &arguments.replace('N', &card.id.to_string()));
    let watcher = format!("another user is watching: blackbox (pid {}, uid 0)", std::process::id());
    assert_failed(member("record N y4m:/dev/null --frames 1"), &watcher);
    assert_failed(member("set N hue=1"), &watcher);
    assert_failed(member("destroy N"), "only uid 0 and root");
    assert_failed(member("settings record=1"), "only root");
    ctl(&format!("share {} all", card.id));
    member("record N y4m:/dev/null --frames 1").success();
}

#[test]
fn stats_count_frames_drops_and_errors() {
    let driver = Driver::submitting();
    let _queue = Queue::capture(&driver.open(), 2);
    driver.submit_frame(0);
    driver.submit(1, VID_FRAME_END, b"short").unwrap();
    (2..6).for_each(|number| driver.submit_frame(number));
    let wanted = counters(driver.unit);
    assert!(wanted.drops > 0 && wanted.errors > 0);
    let node = &json(&format!("stats {} --interval 0.01", driver.bus))["nodes"][0];
    let counts = ["frames", "drops", "errors"].map(|name| &node["counters"][name]);
    assert_eq!(
        (counts.map(|n| n.as_u64().unwrap()), node["fps"].as_f64()),
        ([wanted.frames, wanted.drops, wanted.errors], Some(0.0))
    );
    let table = ctl(&format!("stats {} --interval 0.01", driver.bus));
    let last_column: Vec<_> = table.lines().flat_map(|row| row.split_whitespace().last()).collect();
    assert!(wanted.copied_bytes > 0);
    assert_eq!(last_column, ["COPIED", &wanted.copied_bytes.to_string()]);

    let live = start(&format!("stats {} --interval 0.05 --count 0 --json", driver.bus));
    let mut number = 6;
    eventually("a rate shows", || {
        driver.submit_frame(number);
        number += 1;
        let output = live.output_so_far();
        let mut reports =
            output.lines().filter_map(|line| serde_json::from_str::<Value>(line).ok());
        reports.any(|report| report["nodes"][0]["fps"].as_f64() > Some(0.0))
    });
    assert_eq!(ctl(&format!("stats {} -i 0.01 -c 2", driver.bus)).matches("DROPS").count(), 2);
}
