// SPDX-License-Identifier: BSD-2-Clause
//! A `write()` whose pages are not resident when their turn comes.

use crate::hosted::{Loaded, User};

/// Each reader's real frames, and the bytes copied in all.
fn write_while_paging(present: u32, absent: u32) -> ([usize; 3], u64) {
    let system = Loaded::empty();
    let [output, capture] = User::control(&system).unwrap().create_camera(4, 2).unwrap().units;
    let producer = User::output(&system, output, 1).unwrap();
    producer.write(b"unseen!!").unwrap();
    let readers = [2, 3, 4].map(|pid| {
        let mut reader = User::video(&system, capture, pid).unwrap();
        reader.start(32).map(|()| reader).unwrap()
    });
    let kept = system.stream(capture).unwrap().counters().copied_bytes;
    producer.caller.page_out(present, absent);
    assert_eq!(producer.write(b"abcdefgh"), Ok(8));

    let [written, read] = [output, capture].map(|unit| system.stream(unit).unwrap().counters());
    assert_eq!((read.frames, read.drops, read.errors, written.errors), (1, 0, 0, 0));
    let real = |reader: &User| reader.frames().iter().filter(|f| f.data == b"abcdefgh").count();
    (readers.each_ref().map(real), written.copied_bytes + read.copied_bytes - kept)
}

#[test]
fn every_reader_gets_the_frame_and_none_pays_twice() {
    for present in 0..3 {
        // A repeat may follow the frame, but it copies nothing of the source's.
        for (absent, copies) in [(1, 3), (2, 4)] {
            let (frames, copied) = write_while_paging(present, absent);
            assert!(frames.iter().all(|&count| count >= 1), "{frames:?}");
            assert_eq!(copied, copies * 8, "{present} present, {absent} absent");
        }
    }
}
