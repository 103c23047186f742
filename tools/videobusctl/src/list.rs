// SPDX-License-Identifier: BSD-2-Clause
//! `list`.

use libvideobus::format::{pixel_name, show_rate};
use libvideobus::text::{listed, show_path};
use libvideobus::{
    Access, Bus, Colors, Counters, Device, Direction, Format, Jail, Kind, Node, Port, Result,
    System, User, abi,
};
use serde_json::{Value, json};

use crate::cli::Query;
use crate::{pipewire, report};

/// All that is known of one bus.
pub struct Survey {
    bus: Bus,
    devices: Vec<(Device, Vec<Port>)>,
    nodes: Vec<(Node, Vec<User>)>,
}

pub fn list(system: &System, query: &Query, for_pipewire: bool) -> Result {
    let buses = match &query.device {
        Some(device) => vec![system.find(device)?.bus],
        None => system.buses()?,
    };
    let surveys = buses.into_iter().map(|bus| Survey::take(system, bus));
    // A bus may leave while it is being looked at.
    let surveys = surveys.filter(|survey| !matches!(survey, Err(e) if e.errno() == libc::ENODEV));
    let surveys = surveys.collect::<Result<Vec<_>>>()?;
    if for_pipewire {
        let nodes = surveys.iter().flat_map(|s| s.nodes.iter().map(|(node, _)| (&s.bus, node)));
        return report::lines([format!("{:#}", pipewire::configuration(nodes))]);
    }
    if query.output.json {
        let buses: Vec<_> = surveys.iter().map(Survey::json).collect();
        return report::json(&json!({ "version": 1, "buses": buses }));
    }
    if surveys.is_empty() {
        report::warn("there are no buses; `videobusctl create` makes a virtual camera");
    }
    report::lines(surveys.iter().flat_map(Survey::lines))
}

impl Survey {
    pub fn take(system: &System, bus: Bus) -> Result<Self> {
        let devices = system.devices(&bus)?.into_iter();
        let devices = devices.map(|device| system.ports(&device).map(|ports| (device, ports)));
        let nodes = system.nodes_of(&bus)?.into_iter();
        let nodes = nodes.map(|node| system.users(&node).map(|users| (node, users)));
        Ok(Self {
            devices: devices.collect::<Result<_>>()?,
            nodes: nodes.collect::<Result<_>>()?,
            bus,
        })
    }

    fn lines(&self) -> Vec<String> {
        let bus = &self.bus;
        let traits = [
            Some(kind_name(bus.kind).to_owned()),
            (!bus.location.is_empty()).then(|| format!("at {}", bus.location)),
            bus.stable.then(|| "stable index".into()),
            ((bus.owner, bus.jail) != (0, Jail::OURS))
                .then(|| format!("owned by uid {}{}", bus.owner, bus.jail)),
            bus.shares_with_all().then(|| "shared with all".into()),
            bus.converts.then(|| "converts".into()),
            (bus.colors != Colors::default()).then(|| format!("{} colours", bus.colors)),
            bus.like_v4l2loopback.then(|| "like v4l2loopback".into()),
        ];
        let mut lines = vec![format!("{bus}: {}", listed(traits.into_iter().flatten()))];
        if bus.blanked {
            lines.push(format!("  blanked: {}", Bus::BLANKING_REMEDY));
        }
        for (node, users) in &self.nodes {
            let state = if node.streaming { "streaming" } else { "idle" };
            lines.push(format!("  {node}: {}, {}, {state}", node.direction, node.format));
            lines.extend(links(node).iter().map(|link| format!("    also {link}")));
            let role = if node.direction == Direction::Capture { "watched" } else { "fed" };
            lines.extend(users.iter().map(|user| {
                let (access, User { frames, drops, .. }) = (access_name(user.access), user);
                format!("    {role} by {user}: {access}, {frames} frames, {drops} dropped")
            }));
            if !node.note.is_empty() {
                lines.push(format!("    last refusal: {}", node.note));
            }
        }
        for (device, ports) in &self.devices {
            lines.push(format!("  device {}", device.name));
            lines.extend(ports.iter().map(|p| format!("    port {}: {}", p.name, port_traits(p))));
        }
        lines
    }

    /// One line that names the nodes.
    pub fn summary(&self) -> String {
        let nodes = self.nodes.iter().map(|(node, _)| format!("{} {node}", node.direction));
        format!("{}: {}", self.bus, listed(nodes))
    }

    pub fn json(&self) -> Value {
        let bus = &self.bus;
        let devices = self.devices.iter().map(|(device, ports)| {
            let ports: Vec<_> = ports.iter().map(port_json).collect();
            json!({ "id": device.id, "name": device.name.to_string(), "ports": ports })
        });
        let nodes = self.nodes.iter().map(|(node, users)| {
            json!({
                "path": node.to_string(),
                "links": links(node),
                "direction": node.direction.to_string(),
                "streaming": node.streaming,
                "opens": node.opens,
                "format": format_json(&node.format),
                "counters": counters_json(&node.counters),
                "note": (!node.note.is_empty()).then(|| node.note.to_string()),
                "users": users.iter().map(user_json).collect::<Vec<_>>(),
            })
        });
        json!({
            "index": bus.index,
            "id": bus.id,
            "stable": bus.stable,
            "name": bus.name.to_string(),
            "location": bus.location.to_string(),
            "kind": kind_name(bus.kind),
            "owner": bus.owner,
            "jail": jail_json(bus.jail),
            "shared": bus.shares_with_all(),
            "convert": bus.converts,
            "colors": (bus.kind == Kind::Camera).then(|| bus.colors.to_string()),
            "like_v4l2loopback": bus.like_v4l2loopback,
            "physical": bus.flags & abi::VID_BUS_PHYSICAL != 0,
            "picture_in_picture": bus.flags & abi::VID_BUS_PIP != 0,
            "blanked": bus.blanked,
            "remedy": bus.blanked.then_some(Bus::BLANKING_REMEDY),
            "devices": devices.collect::<Vec<_>>(),
            "nodes": nodes.collect::<Vec<_>>(),
        })
    }
}

fn links(node: &Node) -> Vec<String> {
    node.links().iter().map(|link| show_path(link)).collect()
}

fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::TestCard => "testcard",
        Kind::Camera => "camera",
        Kind::Userland => "userland",
        _ => "driver",
    }
}

fn access_name(access: Access) -> &'static str {
    match access {
        Access::Mapped => "mmap",
        Access::UserPointer => "userptr",
        Access::Ring => "ring",
        _ => "copy",
    }
}

fn port_flags(port: &Port) -> impl Iterator<Item = &'static str> {
    let names = [
        (abi::VID_PORT_INPUT, "input"),
        (abi::VID_PORT_OUTPUT, "output"),
        (abi::VID_PORT_DEFAULT, "default"),
        (abi::VID_PORT_EXCLUSIVE, "exclusive"),
        (abi::VID_PORT_CONTIGUOUS, "contiguous"),
        (abi::VID_PORT_ACTIVE, "active"),
    ];
    names.into_iter().filter(|(bit, _)| port.flags & bit != 0).map(|(_, name)| name)
}

fn port_node(port: &Port) -> Option<String> {
    port.unit.map(|unit| format!("/dev/{}", libvideobus::node_name(unit)))
}

pub fn port_traits(port: &Port) -> String {
    listed(port_flags(port).map(String::from).chain(port_node(port)))
}

fn port_json(port: &Port) -> Value {
    let flags: Vec<_> = port_flags(port).collect();
    json!({ "name": port.name.to_string(), "flags": flags, "node": port_node(port) })
}

fn format_json(format: &Format) -> Value {
    json!({
        "fourcc": pixel_name(format.pixels),
        "width": format.width,
        "height": format.height,
        "rate": show_rate(format.interval),
        "fps": format.rate(),
    })
}

pub fn counters_json(counters: &Counters) -> Value {
    json!({
        "frames": counters.frames,
        "drops": counters.drops,
        "errors": counters.errors,
        "fillers": counters.fillers,
        "copied_bytes": counters.copied_bytes,
        "fifo_errors": counters.fifo_errors,
        "dma_errors": counters.dma_errors,
    })
}

fn jail_json(jail: Jail) -> Value {
    match jail.0 {
        0 => Value::Null,
        abi::VB_OUTSIDE => "outside".into(),
        id => id.into(),
    }
}

fn user_json(user: &User) -> Value {
    json!({
        "pid": user.process.as_ref().map(|(pid, _)| pid),
        "command": user.process.as_ref().map(|(_, command)| command.to_string()),
        "uid": user.uid,
        "jail": jail_json(user.jail),
        "access": access_name(user.access),
        "streaming": user.streaming,
        "frames": user.frames,
        "drops": user.drops,
    })
}
