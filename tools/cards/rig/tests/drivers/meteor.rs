// SPDX-License-Identifier: BSD-2-Clause
//! What only meteor(4) has.

use videobus_card_rig::{Request, Rig, TestHost, expected};
use videobus_cards::bench::Faults;
use videobus_cards::meteor::{SVIDEO, card};
use videobus_driver::{Errno, PortFlags};
use videobus_meteor::Meteor;

use crate::meteor;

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
