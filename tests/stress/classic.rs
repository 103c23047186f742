// SPDX-License-Identifier: BSD-2-Clause
//! Calls on `/dev/bktrN`, `/dev/tunerN` and `/dev/meteorN`.

use std::mem::offset_of;
use std::sync::atomic::Ordering::SeqCst;

use videobus_tests::*;

use crate::caller::Caller;
use crate::tally::Feat;
use crate::video::stop_if_gone;

const PREFIXES: [&str; 5] = ["METEOR", "BT848", "TVTUNER_", "RADIO_", "REMOTE_"];
const PACKED: u32 = METEOR_GEO_YUV_PACKED | METEOR_GEO_UNSIGNED;
const PLANAR: u32 = METEOR_GEO_YUV_PLANAR;

pub fn act(caller: &mut Caller, node: &Node) -> Result {
    match caller.dice.below(8) {
        0 => capture_in_a_ring(caller, node),
        1 => capture_singly(caller, node),
        _ => (0..8).try_for_each(|_| any_ioctl(caller, node).or_else(stop_if_gone)),
    }
}

fn geometry(Shape { width, height, .. }: Shape, frames: u32, oformat: u32) -> meteor_geomet {
    let (columns, rows, frames) = (width as u16, height as u16, frames as u16);
    meteor_geomet { rows, columns, frames, oformat: oformat.into(), ..zeroed() }
}

fn start_afresh(caller: &mut Caller, node: &Node, slots: u32) -> Result {
    caller.send(node, METEORCAPTUR, METEOR_CAP_STOP_CONT).ok();
    caller.send(node, METEORCAPFRM, METEOR_CAP_STOP_FRAMES).ok();
    caller.send(node, METEORSETGEO, geometry(SMALL, slots, PACKED))
}

fn capture_singly(caller: &mut Caller, node: &Node) -> Result {
    start_afresh(caller, node, 1)?;
    caller.map(node, 0, SMALL_SIZE as u32, false)?;
    for _ in 0..caller.dice.below(6) {
        let is_whole = match caller.dice.one_in(2) {
            true => caller.read(node, SMALL_SIZE as u32)?,
            false => caller.send(node, METEORCAPTUR, METEOR_CAP_SINGLE).map(|()| true)?,
        };
        if is_whole {
            caller.tally.count(Feat::ClassicFrame);
        }
    }
    Ok(())
}

/// Empties the ring now and then, and scribbles on its control page.
fn capture_in_a_ring(caller: &mut Caller, node: &Node) -> Result {
    let slots = 2 + caller.dice.below(5);
    start_afresh(caller, node, slots)?;
    caller.send(node, METEORSTS, 0)?;
    let page = (SMALL_SIZE * slots as usize).next_multiple_of(page_size());
    let ring = caller.counted(Mapping::shared(node, 0, page + page_size(), READ_WRITE))?;
    let (command, hiwat) = (METEOR_CAP_N_FRAMES as i16, slots as i16 - 1);
    caller.send(node, METEORCAPFRM, meteor_capframe { command, lowat: 1, hiwat })?;
    for _ in 0..caller.dice.below(12) {
        caller.wait(node, Ready::ToRead).ok();
        ring.word(page + offset_of!(meteor_mem, num_active_bufs)).store(0, SeqCst);
        if ring.word(page + offset_of!(meteor_mem, active)).swap(0, SeqCst) != 0 {
            caller.tally.count(Feat::ClassicFrame);
        }
        if caller.dice.one_in(8) {
            let member = 4 * caller.dice.below(size_of::<meteor_mem>() as u32 / 4) as usize;
            ring.word(page + member).store(caller.dice.wild(), SeqCst);
        }
    }
    Ok(())
}

fn any_ioctl(caller: &mut Caller, node: &Node) -> Result {
    let command = caller.command(&PREFIXES);
    let dice = &mut caller.dice;
    let value = match command {
        METEORSETGEO => {
            let layouts = [PACKED, PLANAR, PLANAR | METEOR_GEO_YUV_12, PLANAR | METEOR_GEO_YUV_9];
            let pixels = [dice.pick(&layouts), METEOR_GEO_RGB16, METEOR_GEO_RGB24];
            let field = dice.pick(&[0, 0, METEOR_GEO_EVEN_ONLY, METEOR_GEO_ODD_ONLY]);
            let request = geometry(dice.shape(), 1 + dice.index(), dice.pick(&pixels) | field);
            return caller.send(node, command, request);
        }
        METEORCAPFRM => {
            let request = [1 + dice.below(4), 1, 1 + dice.index()].map(|word| word as i16);
            return caller.send(node, command, request);
        }
        BT848_SCAPAREA => {
            let area = [dice.below(100), dice.below(100), 320, 240];
            return caller.send(node, command, area);
        }
        // Spoiled, it could name a signal that kills.
        METEORSSIGNAL => {
            let signal = dice.pick(&[0, libc::SIGUSR1, libc::SIGUSR1, 0x1_0001, 999, -1]);
            return caller.ioctl_unspoiled(node, command, &mut signal.to_ne_bytes());
        }
        METEORCAPTUR => 1 << dice.below(3),
        METEORSINPUT => dice.pick(&[1, 2, 4, 6, 8, 10]) << 12,
        METEORSFMT => METEOR_FMT_NTSC << dice.below(4),
        TVTUNER_SETFREQ => dice.below(16_000),
        _ if dice.one_in(4) => dice.below(512),
        _ => dice.index(),
    };
    caller.send(node, command, value)
}
