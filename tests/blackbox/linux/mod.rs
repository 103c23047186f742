// SPDX-License-Identifier: BSD-2-Clause
//! Linux programs, with and without videobus_linux.ko. That module, tests/drivers/onlooker.c and
//! tests/linux/puppet.c are built into the working directory.

mod events;
mod ioctls;
mod nodes;
mod puppet;

use videobus_tests::*;

use puppet::*;

const BRIGHTNESS: u32 = V4L2_CID_BRIGHTNESS;

fn try_to(line: &str) -> bool {
    Program::start(line).finish().succeeded
}

/// Announces a skip unless the Linuxulator loads. It stays, since not all of it can be unloaded.
fn has_linuxulator() -> bool {
    let has = try_to("kldload -n linux64 linsysfs");
    if !has {
        skip("the kernel lacks linux64.ko or linsysfs.ko");
    }
    has
}

/// Dropping it unloads the module.
struct Loaded(&'static str);

impl Loaded {
    fn new(name: &'static str) -> Self {
        Program::run(&format!("kldload ./{name}.ko"));
        Self(name)
    }

    fn translator() -> Self {
        Self::new("videobus_linux")
    }
}

impl Drop for Loaded {
    fn drop(&mut self) {
        let unloaded = try_to(&format!("kldunload {}", self.0));
        assert!(unloaded || std::thread::panicking(), "{} stays", self.0);
    }
}
