// SPDX-License-Identifier: BSD-2-Clause
//! ffmpeg's `bktr` input, which only a BSD build has.

use super::*;

#[test]
#[cfg_attr(not(target_os = "freebsd"), ignore = "left to tools/suite --vm")]
fn ffmpeg_captures_from_bktr() {
    need!(has_ffmpeg_with("bktr", "devices"));
    let card = Television::bktr();
    let _frames = card.broadcast(8);
    for (standard, width, height, field) in
        [("PAL", 768, 576, VID_FIELD_INTERLACED), ("NTSC", 320, 240, VID_FIELD_BOTTOM)]
    {
        let captured = Program::run(&format!(
            "ffmpeg -nostdin -v error -f bktr -standard {standard} -video_size {width}x{height} \
             -i {} -frames:v 30 -vsync 0 -f rawvideo -",
            card.classic_path
        ));
        // It does not wait for the first frame.
        let size = Shape::new(b"YU12", width, height).size();
        assert_eq!(captured.output.len(), 30 * size);
        assert_eq!(number_of(&captured.output[29 * size..]), Some(8));
        assert_eq!(card.format().vf_field, field);
        assert_eq!(active_ports(card.driver.bus), ["tuner/tuner"]);
    }
}
