// SPDX-License-Identifier: BSD-2-Clause
//! NetBSD's interface, through `examples/netbsd`.

use videobus_tests::*;

use super::{Driver, Side, expect_frame};
use crate::programs::assert_compliant;

fn stripes() -> (Driver, Override) {
    (Driver::attach(Side::Kernel, "stripes", "Example stripes", 1), Override::new(RECORD, 1))
}

#[test]
fn stripes_are_compliant() {
    let (stripes, _recording) = stripes();
    assert_compliant(stripes.units[0]);
}

#[test]
fn stripes_have_their_formats_and_control_groups() {
    let (stripes, _recording) = stripes();
    let (node, small) = (stripes.open(0), Shape::new(b"YUYV", 160, 120));
    assert_eq!(node.shapes(small.fourcc), [QVGA, small]);
    assert_eq!(node.intervals(small), [[1, 25]]);

    let queue = Queue::capture(&node.clone().with_format(CAPTURE, small), 4);
    node.set_control(V4L2_CID_BRIGHTNESS, 90).unwrap();
    node.set_control(node.control_named("Blue Tint"), 20).unwrap();
    node.set_control(node.control_named("Red Tint"), 30).unwrap();
    expect_frame(&queue, "tinted stripes", |frame| {
        let count = |pair: [u8; 4]| frame.chunks(4).filter(|seen| *seen == pair).count();
        let (lit, dark) = (count([90, 20, 90, 30]), count([16, 20, 16, 30]));
        lit > 0 && dark > 0 && lit + dark == small.size() / 4
    });
    drop(stripes);
    refused!(queue.dequeue(), ENODEV);
}
