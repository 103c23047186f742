// SPDX-License-Identifier: BSD-2-Clause
//! Real pictures, against what ffmpeg makes of them. `--nocapture` shows the figures.

use std::io::Write;
use std::process::{Command, Stdio};

use videobus::abi::V4L2_YCBCR_ENC_709;
use videobus::picture::Matrix;

use super::*;

/// From Debian's python3-imageio.
const CLIP: &str = "/usr/lib/python3/dist-packages/imageio/resources/images/cockatoo.mp4";
const LEAST_DECIBELS: f64 = 38.;

fn ffmpeg(arguments: &str, input: &[u8]) -> Vec<u8> {
    let arguments = format!("-v error {arguments} -frames:v 1 -f rawvideo -");
    let mut command = Command::new("ffmpeg");
    command.args(arguments.split(' ')).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut child = command.spawn().expect("`make deps` installs ffmpeg");
    // It writes nothing before it has the whole frame.
    child.stdin.take().unwrap().write_all(input).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success(), "ffmpeg {arguments}");
    output.stdout
}

fn name_in_ffmpeg(format: &Format) -> &'static str {
    match &format.pixels.fourcc.to_le_bytes() {
        b"YUYV" => "yuyv422",
        b"YU12" => "yuv420p",
        b"NV12" => "nv12",
        b"RGB3" => "rgb24",
        b"BGR4" => "bgra",
        _ => unimplemented!("{format}"),
    }
}

/// With ffmpeg's default filter, which is bicubic.
fn by_ffmpeg(from: &Format, frame: &[u8], to: &Format) -> Vec<u8> {
    let size = |format: &Format| format!("{}x{}", format.width, format.height);
    let matrix = |f: &Format| if f.matrix() == Some(Matrix::Bt709) { "bt709" } else { "bt601" };
    let input = format!("-f rawvideo -pix_fmt {} -s {} -i -", name_in_ffmpeg(from), size(from));
    let colors = format!("in_color_matrix={}:out_color_matrix={}", matrix(from), matrix(to));
    let output = format!("-vf scale=s={}:{colors} -pix_fmt {}", size(to), name_in_ffmpeg(to));
    ffmpeg(&format!("{input} {output}"), frame)
}

/// The peak signal-to-noise ratio of the worst plane.
fn decibels(format: &Format, ours: &[u8], theirs: &[u8]) -> f64 {
    assert_eq!(ours.len(), theirs.len());
    let of_planes = format.planes().map(|placed| {
        let bytes = placed.start..placed.start + placed.stride * placed.rows as usize;
        let errors = bytes.clone().map(|at| f64::from(ours[at].abs_diff(theirs[at])).powi(2));
        10. * (255. * 255. * bytes.len() as f64 / errors.sum::<f64>()).log10()
    });
    of_planes.fold(f64::INFINITY, f64::min)
}

#[test]
fn is_close_to_ffmpegs_picture() {
    let clip = format(b"YU12", 1280, 720);
    let still = ffmpeg(&format!("-ss 1 -i {CLIP} -pix_fmt yuv420p"), &[]);
    let hd = |format| colored(format, V4L2_YCBCR_ENC_709, 0);
    let cases = [
        (clip, format(b"YU12", 640, 360)),
        (clip, format(b"NV12", 853, 480)),
        (clip, format(b"YUYV", 1920, 1080)),
        (clip, format(b"RGB3", 1280, 720)),
        (hd(clip), format(b"RGB3", 320, 180)),
        (format(b"YUYV", 640, 360), format(b"RGB3", 1280, 720)),
        (format(b"BGR4", 1280, 720), format(b"YUYV", 1280, 720)),
        (format(b"RGB3", 853, 480), hd(format(b"YU12", 640, 360))),
    ];
    for (from, to) in cases {
        let frame = if from.same_layout(&clip) { &still } else { &by_ffmpeg(&clip, &still, &from) };
        let ours = convert(&from, frame, &to, KEEP);
        let decibels = decibels(&to, &ours, &by_ffmpeg(&from, frame, &to));
        println!("{from} to {to}: {decibels:.1} dB");
        assert!(decibels >= LEAST_DECIBELS, "{from} to {to}: {decibels:.1} dB");
    }
}
