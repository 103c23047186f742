// SPDX-License-Identifier: BSD-2-Clause
//! `list --pipewire`: declares cameras to PipeWire, which cannot discover them on FreeBSD.

use libvideobus::{Bus, Direction, Node, abi};
use serde_json::{Value, json};

/// PipeWire's configuration is a superset of JSON.
pub fn configuration<'a>(nodes: impl Iterator<Item = (&'a Bus, &'a Node)>) -> Value {
    let cameras = nodes
        .filter(|(_, node)| node.direction == Direction::Capture && node.unit < abi::VB_UNIT_VBI);
    json!({ "context.objects": cameras.map(source).collect::<Vec<_>>() })
}

fn source((bus, node): (&Bus, &Node)) -> Value {
    json!({
        "factory": "spa-node-factory",
        // A camera that is unplugged must not keep PipeWire, and so all sound, from starting.
        "flags": ["nofail"],
        "args": {
            "factory.name": "api.v4l2.source",
            "api.v4l2.path": node.to_string(),
            "node.name": format!("videobus.{}", libvideobus::node_name(node.unit)),
            "node.description": bus.name.to_string(),
            "node.pause-on-idle": false,
            "media.class": "Video/Source",
            "media.role": "Camera",
        },
    })
}
