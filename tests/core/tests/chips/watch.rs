// SPDX-License-Identifier: BSD-2-Clause
//! The checks that the other tests rely on can fail.

use videobus_driver::Field;
use videobus_models::bench::Faults;
use videobus_models::judge::{Expected, Fields};
use videobus_models::scene::EXTENT;
use videobus_pci::Chip;

use crate::rig::{MILLISECOND, Request, Rig, TestHost, expected};
use crate::{bt878, for_both};

for_both!(dma_that_is_not_allowed_is_counted);

fn dma_that_is_not_allowed_is_counted<C: Chip<TestHost>>(attach: fn() -> Rig<C>) {
    let forbid = |rig: &Rig<C>| rig.inject(Faults::FORBID_DMA);
    let end_bus_mastering = |rig: &Rig<C>| rig.world().card.write_config(4, 2, 2);
    for offend in [forbid, end_bus_mastering] {
        let mut rig = attach();
        rig.start(Request::SMALL, 2);
        rig.take(1);
        offend(&rig);
        rig.run_for(20 * MILLISECOND);
        assert!(std::mem::take(&mut rig.world().card.bench.strays) > 0);
    }
}

#[test]
fn the_judge_rejects_wrong_pictures() {
    let mut rig = bt878();
    let right = expected(&rig.start(Request::new(b"YU12", (640, 480), Field::Interlaced), 2), 0);
    let [frame, next] = [0, 1].map(|_| rig.take(1).remove(0).bytes);
    right.judge(&frame).unwrap();

    let window =
        |left, top, width, height| Expected { window: [left, top, width, height], ..right };
    let percent = EXTENT / 100;
    for wrong in [
        Expected { source: 1, ..right },
        Expected { fourcc: *b"YV12", ..right },
        Expected { fields: Fields::Top, ..right },
        window(percent, 0, EXTENT, EXTENT),
        window(0, percent, EXTENT, EXTENT),
        window(0, 0, EXTENT - percent, EXTENT),
        window(0, 0, EXTENT, EXTENT - 2 * percent),
    ] {
        assert!(wrong.judge(&frame).is_err(), "{wrong:?}");
    }

    let spoilt = |spoil: &dyn Fn(&mut [u8])| {
        let mut bytes = frame.clone();
        spoil(&mut bytes);
        right.judge(&bytes).is_err()
    };
    assert!(spoilt(&|bytes| bytes[100 * 640 + 40] ^= 0x10), "one wrong pixel");
    assert!(spoilt(&|bytes| bytes[..640 * 480].rotate_left(640)), "swapped fields");
    let mix = |bytes: &mut [u8]| {
        let rows = bytes.chunks_mut(640).zip(next.chunks(640)).take(480);
        rows.step_by(2).for_each(|(row, later)| row.copy_from_slice(later));
    };
    assert!(spoilt(&mix), "fields of two frames");
}
