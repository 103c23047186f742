// SPDX-License-Identifier: BSD-2-Clause
//! Programs that send one scene to a camera, over and over.

use std::process::Command;
use std::{env, fs};

use videobus_tests::{Program, skip};

use super::picture::Scene;

/// `make test` names the Python of a cached environment here.
fn python() -> String {
    env::var("VIDEOBUS_PYVIRTUALCAM_PYTHON").unwrap_or_else(|_| "python3".into())
}

/// Announces a skip unless it can be imported.
pub fn has_pyvirtualcam() -> bool {
    let import = Command::new(python()).args(["-c", "import pyvirtualcam"]).output();
    let found = import.is_ok_and(|import| import.status.success());
    if !found {
        skip("pyvirtualcam is not installed");
    }
    found
}

pub fn ffmpeg(scene: &Scene, pixel_format: &str, unit: u32) -> Program {
    let [width, height] = scene.size;
    fs::write("scene.rgb", scene.rgb()).unwrap();
    Program::start(&format!(
        "ffmpeg -v error -re -stream_loop -1 -f rawvideo -pixel_format rgb24 -framerate 10 \
         -video_size {width}x{height} -i scene.rgb -pix_fmt {pixel_format} -f v4l2 /dev/video{unit}"
    ))
}

/// It sends YU12, to the first camera that is like v4l2loopback.
pub fn pyvirtualcam(scene: &Scene) -> Program {
    let [width, height] = scene.size;
    fs::write("scene.rgb", scene.rgb()).unwrap();
    fs::write("send_picture.py", include_str!("send_picture.py")).unwrap();
    Program::start(&format!("{} send_picture.py scene.rgb {width} {height}", python()))
}
