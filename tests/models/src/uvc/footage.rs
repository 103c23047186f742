// SPDX-License-Identifier: BSD-2-Clause
//! The camera's formats, and the frames that it plays in each.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;
use std::{fs, io};

const FRAMES: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Yuyv,
    Mjpeg,
    H264,
}

/// In units of 100 ns; the first is the default.
#[derive(Clone, Copy)]
pub enum Intervals {
    Discrete(&'static [u32]),
    Continuous(u32, u32),
}

#[derive(Clone, Copy)]
pub struct Clip {
    pub encoding: Encoding,
    pub width: u16,
    pub height: u16,
    pub intervals: Intervals,
}

const USUAL: Intervals = Intervals::Discrete(&[333_333, 666_666, 2_000_000]);

const fn clip(encoding: Encoding, width: u16, height: u16, intervals: Intervals) -> Clip {
    Clip { encoding, width, height, intervals }
}

/// Each format with its frame sizes.
pub const FORMATS: [&[Clip]; 3] = [
    &[
        clip(Encoding::Yuyv, 320, 240, USUAL),
        clip(Encoding::Yuyv, 160, 120, Intervals::Continuous(333_333, 2_000_000)),
        clip(Encoding::Yuyv, 640, 480, USUAL),
    ],
    &[clip(Encoding::Mjpeg, 320, 240, USUAL), clip(Encoding::Mjpeg, 640, 480, USUAL)],
    &[clip(Encoding::H264, 320, 240, USUAL)],
];

impl Clip {
    pub fn name(&self) -> String {
        format!(
            "{}-{}x{}",
            ["YUYV", "MJPG", "H264"][self.encoding as usize],
            self.width,
            self.height
        )
    }

    pub fn max_size(&self) -> u32 {
        let raw = u32::from(self.width) * u32::from(self.height) * 2;
        if self.encoding == Encoding::Yuyv { raw } else { raw / 4 }
    }

    pub fn nearest_interval(&self, wanted: u32) -> u32 {
        match self.intervals {
            Intervals::Discrete(list) => *list.iter().min_by_key(|i| i.abs_diff(wanted)).unwrap(),
            Intervals::Continuous(shortest, longest) => wanted.clamp(shortest, longest),
        }
    }
}

pub struct Footage(BTreeMap<String, Vec<Vec<u8>>>);

impl Footage {
    /// Makes a directory for each clip, with a file for each frame.
    pub fn prepare(video: &Path, directory: &Path) -> io::Result<()> {
        let mut ffmpeg = Command::new("ffmpeg");
        ffmpeg.args(["-nostdin", "-loglevel", "error", "-i"]).arg(video);
        for clip in FORMATS.concat() {
            let frames = directory.join(clip.name());
            fs::create_dir_all(&frames)?;
            let codec = match clip.encoding {
                Encoding::Yuyv => "-c:v rawvideo -pix_fmt yuyv422",
                Encoding::Mjpeg => "-c:v mjpeg -pix_fmt yuvj422p -q:v 4",
                Encoding::H264 => "-c:v libx264 -pix_fmt yuv420p -bf 0 -g 5",
            };
            let Clip { width, height, .. } = clip;
            let output = format!("-frames:v {FRAMES} -s {width}x{height} {codec} -f image2");
            ffmpeg.args(output.split(' ')).args(["-start_number", "0"]).arg(frames.join("%02d"));
        }
        let status = ffmpeg.status().map_err(|why| io::Error::other(format!("ffmpeg: {why}")))?;
        status.success().then_some(()).ok_or_else(|| io::Error::other("ffmpeg failed"))
    }

    pub fn load(directory: &Path) -> io::Result<Self> {
        let read = |name: &str, nth| {
            let file = directory.join(format!("{name}/{nth:02}"));
            fs::read(&file).map_err(|why| io::Error::other(format!("{}: {why}", file.display())))
        };
        let clips = FORMATS.concat().into_iter().map(|clip| {
            let frames = (0..FRAMES).map(|nth| read(&clip.name(), nth));
            Ok((clip.name(), frames.collect::<io::Result<_>>()?))
        });
        clips.collect::<io::Result<_>>().map(Self)
    }

    pub fn frames(&self, clip: &Clip) -> &[Vec<u8>] {
        &self.0[&clip.name()]
    }

    /// As ffmpeg's framecrc prints them: Adler-32, starting from 0.
    pub fn checksums(&self, clip: &str) -> Option<Vec<String>> {
        let checksum = |frame: &Vec<u8>| {
            let mut sum = adler2::Adler32::from_checksum(0);
            sum.write_slice(frame);
            format!("{:#010x}", sum.checksum())
        };
        Some(self.0.get(clip)?.iter().map(checksum).collect())
    }
}
