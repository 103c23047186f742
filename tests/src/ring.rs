// SPDX-License-Identifier: BSD-2-Clause
//! A member of a node's shared ring.

use crate::*;

pub struct Ring {
    pub node: Node,
    pub format: vid_format,
}

impl Ring {
    #[track_caller]
    pub fn join(unit: u32) -> Self {
        let node = Node::open_with(unit, libc::O_RDONLY);
        Self { format: node.get(VBIOC_RING_JOIN).unwrap(), node }
    }

    /// Gives back the frame held, waits for the next and maps it.
    #[track_caller]
    pub fn take(&self) -> (vb_ring_frame, Mapping) {
        assert_eq!(self.node.poll(libc::POLLIN, PATIENCE), libc::POLLIN, "no frame came");
        let frame: vb_ring_frame = self.node.get(VBIOC_RING_TAKE).unwrap();
        let mapping =
            Mapping::shared(&self.node, frame.offset, frame.length as usize, libc::PROT_READ);
        (frame, mapping.unwrap())
    }

    /// The number of the next frame, if that is an intact one from [`numbered`].
    #[track_caller]
    pub fn take_number(&self) -> Option<u32> {
        let (frame, mapping) = self.take();
        number_of(&mapping.head(frame.used as usize))
    }
}
