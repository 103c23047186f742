// SPDX-License-Identifier: BSD-2-Clause
//! A running system converts with vector instructions, and gives the scalar code's bytes.

mod cases;

use videobus_tests::*;

#[test]
fn a_converted_frame_is_the_scalar_codes() {
    for (from, to, expected) in cases::CASES {
        let [from, to] =
            [from, to].map(|(fourcc, width, height)| Shape::new(fourcc, width, height));
        let camera = Bus::camera(to);
        let queue = camera.capture();
        let producer = Node::open(camera.units[0]);
        let size = producer.set_format(OUTPUT, from).unwrap().sizeimage as usize;
        assert_eq!(producer.write(&cases::source(size)), Ok(size));
        let what = format!("{from:?} as {to:?}");
        queue.take_until(&what, |frame| cases::checksum(&frame.bytes) == expected);
    }
}
