// SPDX-License-Identifier: BSD-2-Clause
//! An unload and an unplug each detach the driver, and the kernel lets both begin.

use videobus_tests::*;

use crate::camera::*;

#[test]
fn an_unplug_may_come_during_an_unload() {
    for round in 0..6 {
        let _recording = plug(TRANSPORTS[round % 2]);
        let queue = capture(QQVGA);
        // A request that is never answered keeps the first detach asleep.
        order("fault mute-control");
        let stuck = Pending::start(&queue.node, |node| node.set_control(V4L2_CID_SATURATION, 1));
        let unloading = Program::start("kldunload uvc");
        std::thread::sleep(MOMENT * round as u32);
        unplug();
        assert!(stuck.finish().is_err());
        let outcome = unloading.finish();
        assert!(outcome.succeeded || outcome.errors.contains("busy"), "{}", outcome.errors);
        Program::run("kldload -n uvc");
    }
    let _recording = plug("");
    assert_plays(QQVGA);
}
