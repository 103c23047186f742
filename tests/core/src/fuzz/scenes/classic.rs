// SPDX-License-Identifier: BSD-2-Clause
//! Programs for the bktr and meteor interface.

use videobus::abi::ioctl::*;
use videobus::abi::*;
use videobus::stream::StreamFlags;

use super::{Scene, Writer};
use crate::fuzz::card::classic_unit;
use crate::fuzz::script::Action;
use crate::fuzz::world::{FIRST, SECOND};

pub const SCENES: &[Writer] = &[captures, ring, planar, tuner];

fn open(scene: &mut Scene, frames: u16, oformat: u32) -> &mut Scene {
    let geometry =
        meteor_geomet { rows: 8, columns: 16, frames, oformat: oformat.into(), ..zeroed() };
    scene.open(3, classic_unit(StreamFlags::BKTR), FIRST).ioctl(METEORSETGEO, geometry)
}

fn captures(scene: &mut Scene) {
    open(scene, 1, METEOR_GEO_YUV_PACKED).ioctl(METEORSTS, 1).poll().transfer(Action::Read, 999);
    scene.ioctl(METEORCAPTUR, METEOR_CAP_SINGLE).ioctl(BT848_SCAPAREA, [0, 0, 64, 48]);
    scene.ioctl(METEORSSIGNAL, 30).ioctl(METEORCAPTUR, METEOR_CAP_CONTINOUS).wait();
    scene.ioctl(METEORSFPS, 5).ioctl(METEORSFMT, METEOR_FMT_PAL).wait().ask(&[METEORGCOUNT]);
    scene.ioctl(METEORCAPTUR, METEOR_CAP_STOP_CONT).ioctl(METEORSACTPIXFMT, 1);
}

fn ring(scene: &mut Scene) {
    let command = |command: u32| meteor_capframe { command: command as i16, lowat: 1, hiwat: 2 };
    open(scene, 3, METEOR_GEO_RGB24).step(Action::Map, 8192, 0).ioctl(BT848SCBUF, 1);
    scene.ioctl(METEORCAPFRM, command(METEOR_CAP_N_FRAMES)).wait().wait();
    scene.step(Action::Scribble, 4096, meteor_mem { active: 2, num_active_bufs: 1, ..zeroed() });
    scene.ioctl(METEORCAPFRM, command(METEOR_HALT_N_FRAMES));
    scene.ioctl(METEORCAPFRM, command(METEOR_CONT_N_FRAMES)).wait().close().wait();
}

fn planar(scene: &mut Scene) {
    open(scene, 1, METEOR_GEO_YUV_12 | METEOR_GEO_ODD_ONLY).transfer(Action::Read, 999);
    scene.ioctl(METEORGSUPPIXFMT, 2).ioctl(METEORSACTPIXFMT, 5).transfer(Action::Read, 999);
}

fn tuner(scene: &mut Scene) {
    scene.open(4, videobus::node_unit("tuner0").unwrap(), SECOND);
    scene.ioctl(METEORSINPUT, METEOR_INPUT_DEV1).ioctl(BT848SFMT, BT848_IFORM_F_PALBDGHI);
    scene.ioctl(TVTUNER_SETTYPE, CHNLSET_WEUROPE).ioctl(TVTUNER_SETCHNL, 21);
    scene.ioctl(TVTUNER_SETFREQ, 999).ioctl(BT848_SAUDIO, AUDIO_MUTE).ioctl(METEORSBRIG, 9);
}
