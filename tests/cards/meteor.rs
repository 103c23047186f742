// SPDX-License-Identifier: BSD-2-Clause
//! meteor(4) on the model of its card: `tools/suite --vm --card meteor`.

#![forbid(unsafe_code)]

mod card;
mod endurance;
mod faults;
mod pictures;

use card::*;
use videobus_models::bench::Faults;
use videobus_models::meteor::SVIDEO;
use videobus_tests::*;

const MODEL: Model = Model {
    driver: "meteor",
    slot: 17,
    devices: &["decoder", "controller"],
    inputs: &[("svideo", SVIDEO), ("composite 2", 1), ("composite 3", 2), ("composite 4", 3)],
};

#[test]
fn a_dead_i2c_bus_gives_errors_and_flagged_frames() {
    for fault in [Faults::I2C_DEAF, Faults::I2C_STUCK] {
        let card = Card::new();
        let (queue, expected) = card.capture();
        card.inject(fault);
        refused!(queue.node.set_control(V4L2_CID_BRIGHTNESS, 1), EIO);
        assert_eq!(queue.node.control(V4L2_CID_BRIGHTNESS), Ok(128));
        faults::await_flagged(&queue, &expected);
        queue.node.stream_off(CAPTURE).unwrap();
        refused!(queue.node.stream_on(CAPTURE), EIO);
        card.inject(Faults::empty());
        faults::assert_recovers(&card, &queue.started(), &expected);
    }
}
