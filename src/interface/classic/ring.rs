// SPDX-License-Identifier: BSD-2-Clause
//! The rule of the synchronous ring, apart from all memory and locks.

use crate::base::abi::{VID_MAX_BUFFERS, meteor_mem};
use crate::base::{Errno, Result};

/// What the kernel knows for itself. The control page is the program's to scribble on, so nothing
/// in it ever becomes an index or a size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ring {
    slots: u32,
    next: u32,
    stalled: bool,
}

impl Ring {
    pub fn new(slots: u32, lowat: i32, hiwat: i32) -> Result<Self> {
        let ring = Self { slots, next: 0, stalled: false };
        Errno::EINVAL.unless(slots <= VID_MAX_BUFFERS && ring.allows(lowat, hiwat))?;
        Ok(ring)
    }

    fn allows(&self, lowat: i32, hiwat: i32) -> bool {
        1 <= lowat && lowat <= hiwat && hiwat < self.slots as i32
    }

    /// The slot for a frame that has come, or `None` to drop the frame. `page` is a copy of the
    /// control page; one that makes no sense is EINVAL.
    pub fn place(&mut self, page: &meteor_mem) -> Result<Option<u32>> {
        let count = page.num_active_bufs;
        Errno::EINVAL.unless(
            self.allows(page.lowat, page.hiwat) && (0..=self.slots as i32).contains(&count),
        )?;
        self.stalled = count >= page.hiwat || (self.stalled && count > page.lowat);
        let slot = self.next;
        if self.stalled || page.active & 1 << slot != 0 {
            return Ok(None);
        }
        self.next = if slot + 1 == self.slots { 0 } else { slot + 1 };
        Ok(Some(slot))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use proptest::prelude::*;

    use super::*;
    use crate::base::abi::zeroed;

    /// A ring, and a program that reads its frames in order.
    struct Bench {
        ring: Ring,
        page: meteor_mem,
        unread: VecDeque<u32>,
    }

    impl Bench {
        fn new(slots: u32, lowat: i32, hiwat: i32) -> Self {
            let ring = Ring::new(slots, lowat, hiwat).unwrap();
            Self { ring, page: meteor_mem { lowat, hiwat, ..zeroed() }, unread: VecDeque::new() }
        }

        fn frame(&mut self) -> Option<u32> {
            let slot = self.ring.place(&self.page).unwrap()?;
            assert!(!self.unread.contains(&slot), "slot {slot} was unread");
            self.unread.push_back(slot);
            self.page.active |= 1 << slot;
            self.page.num_active_bufs += 1;
            Some(slot)
        }

        fn read(&mut self) {
            if let Some(slot) = self.unread.pop_front() {
                self.page.active &= !(1 << slot);
                self.page.num_active_bufs -= 1;
            }
        }
    }

    #[test]
    fn takes_only_marks_that_leave_a_slot_free() {
        assert!(Ring::new(2, 1, 1).is_ok() && Ring::new(32, 1, 31).is_ok());
        for (slots, lowat, hiwat) in [(1, 1, 1), (4, 0, 2), (4, 3, 2), (4, 1, 4), (33, 1, 2)] {
            assert_eq!(Ring::new(slots, lowat, hiwat), Err(Errno::EINVAL));
        }
    }

    #[test]
    fn stalls_at_the_high_mark_until_the_low_one() {
        let mut bench = Bench::new(4, 1, 3);
        assert_eq!([(); 4].map(|()| bench.frame()), [Some(0), Some(1), Some(2), None]);
        bench.read();
        assert_eq!(bench.frame(), None);
        bench.read();
        assert_eq!([(); 3].map(|()| bench.frame()), [Some(3), Some(0), None]);
    }

    #[test]
    fn believes_the_bitmap_over_the_count() {
        let mut bench = Bench::new(2, 1, 1);
        for expected in [Some(0), Some(1), None] {
            assert_eq!(bench.frame(), expected);
            bench.page.num_active_bufs = 0;
        }
    }

    fn word() -> impl Strategy<Value = i32> {
        prop_oneof![4 => -1..34, 1 => any::<i32>()]
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            rng_seed: proptest::test_runner::RngSeed::Fixed(2),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn an_orderly_reader_gets_every_slot_in_turn(
            (slots, hiwat, lowat) in (2..=32i32)
                .prop_flat_map(|slots| (Just(slots), 1..slots))
                .prop_flat_map(|(slots, hiwat)| (Just(slots as u32), Just(hiwat), 1..=hiwat)),
            frames_and_reads in prop::collection::vec(prop::bool::weighted(0.6), 0..300),
        ) {
            let (mut bench, mut stored) = (Bench::new(slots, lowat, hiwat), 0);
            for is_frame in frames_and_reads {
                let before = bench.page.num_active_bufs;
                if !is_frame {
                    bench.read();
                } else if let Some(slot) = bench.frame() {
                    prop_assert!(slot == stored % slots && before < hiwat);
                    stored += 1;
                } else {
                    prop_assert!(before > lowat || before == hiwat);
                }
            }
        }

        #[test]
        fn no_control_page_leads_to_an_unread_slot_or_past_the_last(
            slots in 2..=32u32,
            pages in prop::collection::vec((word(), word(), word(), any::<[u32; 2]>()), 0..500),
        ) {
            let mut ring = Ring::new(slots, 1, 1).unwrap();
            for (lowat, hiwat, num_active_bufs, [active, num_bufs]) in pages {
                let page =
                    meteor_mem { lowat, hiwat, num_active_bufs, active, num_bufs, ..zeroed() };
                let before = ring;
                match ring.place(&page) {
                    Ok(Some(slot)) => prop_assert!(slot < slots && active & 1 << slot == 0),
                    Ok(None) => prop_assert_eq!(ring.next, before.next),
                    Err(_) => prop_assert_eq!(ring, before),
                }
            }
        }
    }
}
