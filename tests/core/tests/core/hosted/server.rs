// SPDX-License-Identifier: BSD-2-Clause
//! A userland device with a thread that agrees to every request.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, JoinHandle};

use videobus::platform::Notifier;

use crate::hosted::UserlandDevice;

struct Shared {
    device: UserlandDevice,
    dismissed: AtomicBool,
}

pub struct Served {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

fn serve(Shared { device, dismissed }: &Shared) {
    let notifier = device.control.file.notifier();
    loop {
        let seen = notifier.count();
        if dismissed.load(SeqCst) {
            return;
        }
        match device.request() {
            // The asker may have given up.
            Ok(request) => device.answer(request).unwrap_or(()),
            Err(_) => notifier.wait(seen, None).unwrap(),
        }
    }
}

impl Served {
    pub fn new(device: UserlandDevice) -> Self {
        let shared = Arc::new(Shared { device, dismissed: false.into() });
        let served = shared.clone();
        Self { shared, thread: Some(thread::spawn(move || serve(&served))) }
    }
}

impl Deref for Served {
    type Target = UserlandDevice;

    fn deref(&self) -> &UserlandDevice {
        &self.shared.device
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        self.shared.dismissed.store(true, SeqCst);
        self.control.file.notifier().notify();
        self.thread.take().unwrap().join().unwrap();
    }
}
