// SPDX-License-Identifier: BSD-2-Clause
//! Headless Chromium and Firefox as readers, through getUserMedia.

mod launch;
mod page;
mod picture;
mod producers;
mod viewer;

use videobus_tests::*;

use crate::clients::producing;
use crate::support::*;
use launch::Brand;
use picture::{Colour, Scene};
use producers::{ffmpeg, has_pyvirtualcam, pyvirtualcam};
use viewer::Viewer;

// No channel is at an end of its range, where clipping would hide an error.
const RED: Colour = [220, 40, 30];
const GREEN: Colour = [30, 200, 60];
const BLUE: Colour = [40, 60, 220];
const GREY: Colour = [225, 225, 225];

const ODD: Scene = Scene { size: [853, 480], colours: [RED, GREEN, BLUE, GREY] };
const UPRIGHT: Scene = Scene { size: [360, 640], colours: [GREEN, BLUE, GREY, RED] };
const WIDE: Scene = Scene { size: [1600, 600], colours: [BLUE, GREY, RED, GREEN] };

fn joins_a_producer(brand: Brand) {
    need!(has_program(brand.program()) && has_program("ffmpeg"));
    hosted(|| {
        let scene = Scene { size: [640, 360], ..ODD };
        let producer = producing(ffmpeg(&scene, "yuyv422", 1));
        let mut viewer = Viewer::open(brand, "Virtual camera 1");
        let view = viewer.expect(scene, producer);
        assert_eq!(view.cameras, "Test card 0, Virtual camera 1");
        assert_eq!(view.picture.size, scene.size);
        viewer.expect_blank();
        let scene = Scene { size: [640, 360], ..WIDE };
        viewer.expect(scene, ffmpeg(&scene, "yuyv422", 1));
    });
}

fn outlasts_three_producers(brand: Brand) {
    need!(has_program(brand.program()) && has_program("ffmpeg") && has_pyvirtualcam());
    hosted(|| {
        let (name, flags) = (c_name("Call"), VB_CREATE_V4L2LOOPBACK);
        let request = vb_create { kind: VB_KIND_CAMERA, name, flags, ..zeroed() };
        let camera = Bus::create(request).unwrap();
        let unit = camera.units[0];
        let mut viewer = Viewer::open(brand, "Call");
        let views = [
            viewer.expect_blank(),
            viewer.expect(ODD, ffmpeg(&ODD, "nv12", unit)),
            viewer.expect(UPRIGHT, pyvirtualcam(&UPRIGHT)),
            viewer.expect(WIDE, ffmpeg(&WIDE, "bgr0", unit)),
        ];
        assert_eq!(views.map(|view| view.picture.size), [[1280, 720]; 4]);
    });
}

#[test]
fn chromium_lists_the_cameras_and_joins_a_producer() {
    joins_a_producer(Brand::Chromium);
}

#[test]
fn firefox_lists_the_cameras_and_joins_a_producer() {
    joins_a_producer(Brand::Firefox);
}

#[test]
fn chromium_opened_first_shows_three_producers_in_turn() {
    outlasts_three_producers(Brand::Chromium);
}

#[test]
fn firefox_opened_first_shows_three_producers_in_turn() {
    outlasts_three_producers(Brand::Firefox);
}
