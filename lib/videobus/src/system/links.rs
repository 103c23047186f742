// SPDX-License-Identifier: BSD-2-Clause
//! The stable names of nodes.

use std::fs;
use std::path::{Path, PathBuf};

use crate::abi::node::LINK_DIRECTORY;
use crate::{Node, node_name};

impl Node {
    /// Those of its links in `/dev/v4l/by-id` that the caller can see, the shortest first.
    pub fn links(&self) -> Vec<PathBuf> {
        let target = Path::new("../..").join(node_name(self.unit).to_string());
        // The directory comes with its first link, and a jail's rules may hide it.
        let entries = fs::read_dir(Path::new("/dev").join(LINK_DIRECTORY)).into_iter().flatten();
        let paths = entries.flatten().map(|entry| entry.path());
        let mut links: Vec<_> =
            paths.filter(|path| path.read_link().is_ok_and(|found| found == target)).collect();
        links.sort_by_key(|link| link.as_os_str().len());
        links
    }
}
