// SPDX-License-Identifier: BSD-2-Clause
//! Follows what a browser shows of a camera.

use std::path::Path;
use std::sync::mpsc::Receiver;
use std::time::Instant;

use videobus_tests::{MOMENT, PATIENCE, Program};

use super::launch::{Brand, Browser};
use super::page::{self, Report, View};
use super::picture::Scene;

pub struct Viewer {
    brand: Brand,
    browser: Browser,
    reports: Receiver<Report>,
    showing: Scene,
}

impl Viewer {
    pub fn open(brand: Brand, camera: &str) -> Self {
        let (url, reports) = page::serve();
        let browser = Browser::open(brand, &format!("{url}#{camera}"));
        Self { brand, browser, reports, showing: Scene::BLANK }
    }

    /// Waits until the producer's scene is shown, and then kills the producer.
    #[track_caller]
    pub fn expect(&mut self, scene: Scene, producer: Program) -> View {
        self.wait_for(scene, Some(producer))
    }

    /// Waits until black is shown.
    #[track_caller]
    pub fn expect_blank(&mut self) -> View {
        self.wait_for(Scene::BLANK, None)
    }

    /// Until then, each view must be the last scene or black: never torn, stretched or garbled.
    #[track_caller]
    fn wait_for(&mut self, scene: Scene, mut producer: Option<Program>) -> View {
        let start = Instant::now();
        loop {
            if let Some(ended) = producer.take_if(|producer| producer.has_ended()) {
                panic!("the producer ended: {}", ended.finish().errors);
            }
            let is_waiting = !self.browser.has_ended() && start.elapsed() < 3 * PATIENCE;
            assert!(is_waiting, "it never showed {scene:?}\n{}", self.browser.log());
            let Ok(report) = self.reports.recv_timeout(MOMENT) else { continue };
            let view = report.unwrap_or_else(|why| panic!("{why}\n{}", self.browser.log()));
            let Some(difference) = view.picture.difference(&scene) else {
                self.showing = scene;
                return view;
            };
            let earlier = [self.showing, Scene::BLANK];
            if earlier.iter().all(|earlier| view.picture.difference(earlier).is_some()) {
                let name = format!("{}.pam", self.brand.program());
                let file = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
                view.picture.save_as_pam(&file);
                panic!("{} is not {scene:?}: {difference}", file.display());
            }
        }
    }
}
