// SPDX-License-Identifier: BSD-2-Clause
//! System calls on several descriptors, from several processes and users.

use videobus::picture::PIXEL_FORMATS;
use videobus::stream::StreamFlags;

use crate::fuzz::card::classic_unit;
use crate::fuzz::world::World;
use crate::fuzz::{Target, scenes};

/// With a television card, a test card and a virtual camera.
pub static IOCTLS: Target = Target {
    name: "ioctls",
    run: |script| drop(World::run(script, true)),
    seeds: || seeds(&[scenes::video::SCENES, scenes::classic::SCENES].concat()),
    words,
    max_size: 3072,
    is_script: true,
};

/// With devices that the script itself attaches and drives.
pub static USERLAND: Target = Target {
    name: "userland",
    run: |script| drop(World::run(script, false)),
    seeds: || seeds(scenes::userland::SCENES),
    ..IOCTLS
};

fn seeds(writers: &[scenes::Writer]) -> Vec<Vec<u8>> {
    let mut seeds = scenes::write(writers);
    seeds.push(scenes::every_command(&[u32::MAX, 0, classic_unit(StreamFlags::BKTR)]));
    seeds
}

fn words() -> Vec<Vec<u8>> {
    PIXEL_FORMATS.iter().map(|pixels| pixels.fourcc.to_le_bytes().into()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fuzz::script::{self, Step};

    /// Otherwise the fuzzer would start from programs that never see a frame.
    #[test]
    fn every_step_of_every_scene_succeeds() {
        let all = [scenes::video::SCENES, scenes::classic::SCENES, scenes::userland::SCENES];
        let mut failures = Vec::new();
        for (group, writers) in all.into_iter().enumerate() {
            for (scene, script) in scenes::write(writers).iter().enumerate() {
                let results = World::run(script, group < 2);
                assert_eq!(results.len(), script::split(script).len());
                let failed = results.into_iter().filter(|(_, result)| result.is_err());
                failures.extend(failed.map(|failed| format!("{group}.{scene}: {failed:x?}")));
            }
        }
        assert!(failures.is_empty(), "{failures:#?}");
    }

    #[test]
    fn a_step_survives_encoding() {
        for bytes in (USERLAND.seeds)().iter().flat_map(|seed| script::split(seed)) {
            assert_eq!(Step::decode(&bytes).encode(), bytes);
        }
    }
}
