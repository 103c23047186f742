// SPDX-License-Identifier: BSD-2-Clause
//! `/dev/v4l/by-id`.

use std::fs;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;

use videobus_tests::*;

const DIRECTORY: &str = "/dev/v4l/by-id";

/// The names that lead to a node, in order.
fn links_to(unit: u32) -> Vec<String> {
    let target = format!("../../video{unit}");
    let entries = fs::read_dir(DIRECTORY).unwrap().map(|entry| entry.unwrap());
    let ours = entries.filter(|entry| entry.path().read_link().unwrap() == Path::new(&target));
    let mut names: Vec<_> = ours.map(|entry| entry.file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// As it is for the user who runs the tests.
pub fn own_link(name: &str) -> String {
    match user_id() {
        0 => name.into(),
        uid => format!("uid{uid}-{name}"),
    }
}

fn camera(name: &str) -> Bus {
    Bus::create(vb_create { name: c_name(name), ..camera_request(SMALL) }).unwrap()
}

#[test]
fn a_link_finds_a_camera_that_was_remade_elsewhere() {
    let [output, capture] =
        ["output", "video"].map(|role| own_link(&format!("virtual-My_desk-{role}-index0")));
    let (path, first) = (format!("{DIRECTORY}/{capture}"), camera("My desk"));
    let before = first.units;
    assert_eq!(before.map(links_to), [[output.clone()], [capture.clone()]]);
    drop(first);
    assert!(fs::symlink_metadata(&path).is_err());
    refused!(Node::open_path(&path, libc::O_RDWR), ENOENT);

    let (_intruder, second) = (Bus::test_card(0), camera("My desk"));
    assert_ne!(second.units, before);
    let queue = Queue::capture(&Node::open_path(&path, libc::O_RDWR).unwrap(), 2);
    // As the shell opens it.
    let flags = libc::O_WRONLY | libc::O_CREAT | libc::O_TRUNC;
    let producer = Node::open_path(&format!("{DIRECTORY}/{output}"), flags).unwrap();
    producer.write(&numbered(7, SMALL_SIZE)).unwrap();
    queue.take_until("the frame comes", |frame| frame.number() == Some(7));
}

#[test]
fn a_link_is_a_symbolic_link_to_every_program() {
    let card = Bus::create(vb_create { kind: VB_KIND_TESTCARD, name: c_name("Seen"), ..zeroed() });
    let (card, name) = (card.unwrap(), own_link("testcard-Seen-video-index0"));
    let (link, node) = (format!("{DIRECTORY}/{name}"), video_path(card.units[0]));
    let followed = fs::metadata(&link).unwrap();
    assert!(followed.file_type().is_char_device());
    assert_eq!(followed.rdev(), fs::metadata(&node).unwrap().rdev());
    assert!(fs::symlink_metadata(&link).unwrap().is_symlink());
    assert_eq!(fs::canonicalize(&link).unwrap(), Path::new(&node));
    assert_eq!(fs::canonicalize("/dev/v4l/./by-id/").unwrap(), Path::new(DIRECTORY));
    assert!(Node::open_path(&link, libc::O_RDWR | libc::O_NOFOLLOW).is_err());

    let report = Program::script(&format!(
        "readlink -f {link}; find /dev -name '*Seen*' -type l; echo /dev/v4l/*/*Seen*
        cd {DIRECTORY}; test -c {name}; ls -l 2>&1 | grep Seen"
    ));
    assert!(report.starts_with(&format!("{node}\n{link}\n{link}\nl")), "{report}");
    assert!(report.ends_with(&format!(" {name} -> ../../video{}\n", card.units[0])), "{report}");
}

#[test]
fn a_default_name_counts_without_its_number() {
    assert_eq!(links_to(0), ["testcard-Test_card-video-index0"]);
    assert_eq!(links_to(2), ["virtual-Virtual_camera-video-index0"]);
    let remade = [(); 2].map(|()| links_to(Bus::default_camera().units[1]));
    assert!(remade[0].len() == 1 && remade[0] == remade[1], "{remade:?}");
}

#[test]
fn any_name_gives_a_safe_link_of_its_own() {
    let longest = "é".repeat(15);
    for (name, safe) in [
        ("../a b\n\"$(c)*", ".._a_b____c__".to_owned()),
        ("a-2", "a_2".into()),
        ("日本", "e697a5e69cac".into()),
        (&longest, "c3a9".repeat(15)),
    ] {
        let camera = camera(name);
        assert_eq!(links_to(camera.units[1]), [own_link(&format!("virtual-{safe}-video-index0"))]);
    }
}

#[test]
fn twins_are_numbered_and_keep_their_links_while_others_come_and_go() {
    let pair = |stem: &str| {
        ["output", "video"].map(|role| [own_link(&format!("virtual-{stem}-{role}-index0"))])
    };
    let (first, second, third) = (camera("A b"), camera("A b"), camera("A/b"));
    drop(first);
    assert_eq!(second.units.map(links_to), pair("A_b-2"));
    assert_eq!(third.units.map(links_to), pair("A_b-3"));
    let again = camera("A b");
    assert_eq!(again.units.map(links_to), pair("A_b"));
}

/// A userland device with two capture nodes, and their units.
fn device(name: &str, location: &str) -> (Node, [u32; 2]) {
    let (control, name, location) = (vbctl(), c_name(name), c_name(location));
    let request = vb_attach { version: VB_VERSION, name, location, ..zeroed() };
    control.call(VBIOC_ATTACH, request).unwrap();
    let units = ["one", "two"].map(|part| {
        let (ports, modes) = ([port("buffer", VID_PORT_OUTPUT)], [mode(SMALL)]);
        let (ports, modes, name) = (ports.as_ptr() as u64, modes.as_ptr() as u64, c_name(part));
        let request = vb_add_device { ports, port_count: 1, name, ..zeroed() };
        let device = control.call(VBIOC_ADD_DEVICE, request).unwrap().device;
        let request = vb_add_stream { modes, mode_count: 1, device, ..zeroed() };
        control.call(VBIOC_ADD_STREAM, request).unwrap().unit
    });
    (control, units)
}

#[test]
fn twins_that_are_plugged_in_have_links_that_do_not_depend_on_their_order() {
    for places in [["1", "2"], ["2", "1"]] {
        let twins = places.map(|place| device("Eye", &format!("usb-0-{place}")));
        for (((_, units), place), twin) in twins.iter().zip(places).zip(["", "-2"]) {
            for (index, &unit) in units.iter().enumerate() {
                let mut wanted = [twin.into(), format!("-at-usb_0_{place}")]
                    .map(|how| own_link(&format!("userland-Eye{how}-video-index{index}")));
                wanted.sort();
                assert_eq!(links_to(unit), wanted);
            }
        }
    }
}

#[test]
fn a_user_who_comes_first_does_not_get_roots_link() {
    need!(can_switch_user());
    let guest = Child::spawn(|parent| {
        become_user(GUESTS[0], VIDEO_GROUP);
        let camera = camera("Desk");
        let own = format!("uid{}-virtual-Desk-video-index0", GUESTS[0]);
        assert_eq!(links_to(camera.units[1]), [own]);
        parent.ask(0);
    });
    guest.receive();
    let camera = camera("Desk");
    assert_eq!(links_to(camera.units[1]), ["virtual-Desk-video-index0"]);
    guest.send(0);
    guest.finish();
}

#[test]
#[cfg(target_os = "freebsd")]
fn a_jails_root_does_not_get_the_hosts_link() {
    Child::run(|| {
        enter_jail();
        let camera = camera("Desk");
        assert_eq!(links_to(camera.units[1]), ["jail-uid0-virtual-Desk-video-index0"]);
    });
}

#[test]
fn ffmpeg_and_v4l2_ctl_take_a_link() {
    need!(has_program("ffmpeg"));
    need!(has_program("v4l2-ctl"));
    let _camera = camera("Linked");
    let link = format!("{DIRECTORY}/{}", own_link("virtual-Linked-video-index0"));
    assert!(Program::run(&format!("v4l2-ctl -d {link} --info")).text().contains(": Linked"));
    let frame = Program::run(&format!("ffmpeg -f v4l2 -i {link} -frames 1 -f rawvideo -")).output;
    assert!(frame.len() == SMALL_SIZE && SMALL.is_black(&frame));
}
