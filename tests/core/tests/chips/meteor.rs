// SPDX-License-Identifier: BSD-2-Clause
//! What only meteor(4) has.

use videobus_driver::{Errno, Fault, Field, PortFlags};
use videobus_meteor::Meteor;
use videobus_models::bench::Faults;
use videobus_models::meteor::{SVIDEO, card};

use crate::meteor;
use crate::rig::{Request, Rig, TestHost, expected};

#[test]
fn each_input_shows_its_source() {
    let mut rig = meteor();
    let ports = [("svideo", SVIDEO), ("composite 3", 2), ("composite 4", 3), ("composite 2", 1)];
    for (port, source) in ports {
        rig.select(port).unwrap();
        let format = rig.start(Request::SMALL, 2);
        rig.judge(&expected(&format, source), 1);
        rig.stop(0);
    }
}

#[test]
fn its_buffers_must_be_contiguous() {
    assert!(meteor().parts[1].spec.ports[0].flags.contains(PortFlags::CONTIGUOUS));
}

/// Behind the driver's back, has the scaler put out every line of a field.
fn enlarge_picture(rig: &Rig<Meteor<TestHost>>) {
    const I2C_COMMAND: u32 = 0x64;
    rig.world().card.write(I2C_COMMAND, 4, u32::from_be_bytes([1, 0x40, 0x25, 240]));
}

/// The rig fails a test that lets a byte go astray.
#[track_caller]
fn assert_overflow_is_stopped(rig: &mut Rig<Meteor<TestHost>>) {
    enlarge_picture(rig);
    assert!(rig.take(4).iter().skip(1).all(|frame| frame.damaged));
    assert!(rig.world().readers[0].faults.contains(&Fault::Dma));
}

#[test]
fn the_range_check_keeps_too_large_a_picture_in_its_buffer() {
    for fourcc in [b"UYVY", b"YU12"] {
        for field in [Field::Interlaced, Field::Top, Field::Bottom] {
            let mut rig = meteor();
            let format = rig.start(Request::new(fourcc, (160, 120), field), 2);
            rig.judge(&expected(&format, 0), 1);
            assert_overflow_is_stopped(&mut rig);
        }
    }
}

#[test]
fn the_range_check_rests_for_a_buffer_that_crosses_16_mib() {
    let mut rig = meteor();
    // The rig's 17th buffer of this size lies across 0xff00_0000.
    let format = rig.start(Request::new(b"XR24", (640, 400), Field::Interlaced), 2);
    rig.judge(&expected(&format, 0), 19);
    assert_overflow_is_stopped(&mut rig);
}

#[test]
fn another_board_with_the_same_bridge_is_refused() {
    assert_eq!(Rig::<Meteor<TestHost>>::attach(card(false), &[]).err(), Some(Errno::ENXIO));
}

#[test]
fn a_dead_i2c_bus_gives_errors_and_flagged_frames() {
    for fault in [Faults::I2C_DEAF, Faults::I2C_STUCK] {
        let mut rig = meteor();
        let format = rig.start(Request::SMALL, 4);
        rig.inject(fault);
        assert_eq!(rig.set("brightness", 1), Err(Errno::EIO));
        assert_eq!(rig.select("svideo"), Err(Errno::EIO));
        assert!(rig.take(3).iter().all(|frame| frame.damaged));
        rig.stop(0);

        // The scaler still makes the larger picture, which would not fit.
        let smaller = rig.nearest(0, Request { size: (64, 48), ..Request::SMALL });
        assert_eq!(rig.start_stream(0, &smaller, 2), Err(Errno::EIO));
        rig.inject(Faults::empty());
        rig.start(Request::SMALL, 2);
        rig.judge(&expected(&format, 0), 2);
    }
}
