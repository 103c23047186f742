// SPDX-License-Identifier: BSD-2-Clause
//! A signal for each frame.

use super::*;

const SIGNAL: u32 = libc::SIGUSR2 as u32;

#[test]
fn each_frame_sends_one_until_it_is_switched_off() {
    let card = Television::bktr();
    let node = open(&card);
    catch_signal(libc::SIGUSR2, libc::SA_RESTART);
    let before = signals_caught();
    set(&node, METEORSSIGNAL, SIGNAL).unwrap();
    assert_eq!(node.get(METEORGSIGNAL), Ok(SIGNAL));
    set(&node, METEORCAPTUR, METEOR_CAP_CONTINOUS).unwrap();
    for number in 1..=5 {
        card.send(number);
        eventually("the signal comes", || signals_caught() == before + number as usize);
    }
    set(&node, METEORSSIGNAL, METEOR_SIG_MODE_MASK).unwrap();
    deliver(&card, &node, 6);
    std::thread::sleep(MOMENT);
    assert_eq!(signals_caught(), before + 5);
}

#[test]
fn a_stalled_ring_goes_on_signalling() {
    let card = Television::meteor();
    let node = open(&card);
    catch_signal(libc::SIGUSR2, libc::SA_RESTART);
    let before = signals_caught();
    set(&node, METEORSETGEO, geometry(64, 48, 2, UYVY)).unwrap();
    set(&node, METEORSSIGNAL, SIGNAL).unwrap();
    set(&node, METEORCAPFRM, [METEOR_CAP_N_FRAMES as i16, 1, 1]).unwrap();
    for number in 1..=3 {
        card.send(number);
        eventually("the signal comes", || signals_caught() == before + number as usize);
    }
}

#[test]
fn numbers_that_are_no_signal_are_refused() {
    let card = Television::bktr();
    let node = open(&card);
    for number in [129, u32::MAX, METEOR_SIG_FIELD | SIGNAL] {
        refused!(set(&node, METEORSSIGNAL, number), EINVAL);
    }
    assert_eq!(node.get(METEORGSIGNAL), Ok(0u32));
}

#[test]
fn capture_outlasts_the_process_that_asked() {
    let card = Television::bktr();
    let node = open(&card);
    set(&node, METEORCAPTUR, METEOR_CAP_CONTINOUS).unwrap();
    Child::sharing(&node, |node, _| set(node, METEORSSIGNAL, libc::SIGKILL as u32).unwrap())
        .finish();
    assert_eq!(node.get(METEORGSIGNAL), Ok(libc::SIGKILL as u32));
    deliver(&card, &node, 1);
    deliver(&card, &node, 2);
}

/// kill(2) lets a user send a set-id program SIGTERM, but not SIGSEGV.
#[cfg(target_os = "freebsd")]
#[test]
fn a_set_id_program_gets_only_what_kill_could_send_it() {
    use std::os::unix::fs::PermissionsExt;
    use std::os::unix::process::CommandExt;

    // An installation on ZFS ignores the set-id bits in /tmp.
    const PROGRAM: &str = "/var/run/videobus-set-id-sleep";
    need!(can_switch_user());
    std::fs::copy("/bin/sleep", PROGRAM).unwrap();
    let _remove = Scratch(PROGRAM.into());
    std::os::unix::fs::chown(PROGRAM, Some(GUESTS[1]), None).unwrap();
    std::fs::set_permissions(PROGRAM, PermissionsExt::from_mode(0o4755)).unwrap();

    for (signal, arrives) in [(libc::SIGSEGV, false), (libc::SIGTERM, true)] {
        let card = Television::bktr();
        let node = open(&card);
        set(&node, METEORCAPTUR, METEOR_CAP_CONTINOUS).unwrap();
        let mut child = Child::sharing(&node, move |node, _| {
            become_user(GUESTS[0], VIDEO_GROUP);
            set(node, METEORSSIGNAL, signal as u32).unwrap();
            panic!("{}", std::process::Command::new(PROGRAM).arg("600").exec());
        });
        child.await_exec();
        assert!(!child.has_ended());
        deliver(&card, &node, 1);
        deliver(&card, &node, 2);
        if arrives {
            eventually("the signal ends it", || child.has_ended());
        } else {
            std::thread::sleep(MOMENT);
            child.kill();
        }
    }
}
