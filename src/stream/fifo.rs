// SPDX-License-Identifier: BSD-2-Clause
//! A first-in, first-out list of buffer indices that never allocates.

use crate::base::abi::VID_MAX_BUFFERS;

const CAPACITY: usize = VID_MAX_BUFFERS as usize;

/// An index is listed once at most, so there is always room.
#[derive(Default)]
pub(super) struct Fifo {
    items: [u8; CAPACITY],
    head: usize,
    len: usize,
}

impl Fifo {
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    fn put(&mut self, place: usize, index: usize) {
        if let Some(item) = self.items.get_mut(place % CAPACITY) {
            *item = index as u8;
        }
    }

    fn get(&self, offset: usize) -> usize {
        self.items.get((self.head + offset) % CAPACITY).map_or(0, |&item| item.into())
    }

    pub fn push_back(&mut self, index: usize) {
        self.put(self.head + self.len, index);
        self.len += 1;
    }

    pub fn push_front(&mut self, index: usize) {
        self.head = (self.head + CAPACITY - 1) % CAPACITY;
        self.put(self.head, index);
        self.len += 1;
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        (0..self.len).map(|offset| self.get(offset))
    }

    /// Takes out the first index that `wanted` accepts.
    pub fn take(&mut self, wanted: impl Fn(usize) -> bool) -> Option<usize> {
        let found = self.iter().position(wanted)?;
        let index = self.get(found);
        for offset in (0..found).rev() {
            self.put(self.head + offset + 1, self.get(offset));
        }
        self.head = (self.head + 1) % CAPACITY;
        self.len -= 1;
        Some(index)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keeps_its_order_around_the_end_of_its_array() {
        let mut fifo = Fifo::default();
        for _ in 0..3 {
            (1..CAPACITY).for_each(|index| fifo.push_back(index));
            fifo.push_front(0);
            assert_eq!(fifo.take(|index| index == 5), Some(5));
            let rest: Vec<_> = std::iter::from_fn(|| fifo.take(|_| true)).collect();
            assert_eq!(rest, (0..CAPACITY).filter(|&index| index != 5).collect::<Vec<_>>());
        }
    }
}
