// SPDX-License-Identifier: BSD-2-Clause
//! `stats`.

use std::io::{self, IsTerminal};
use std::thread;
use std::time::{Duration, Instant};

use libvideobus::{Counters, Error, Node, Result, System, Target};
use serde_json::json;

use crate::cli::Query;
use crate::list::counters_json;
use crate::report;

const HEADINGS: [&str; 9] =
    ["NODE", "SIDE", "FPS", "FRAMES", "DROPS", "ERRORS", "FILLERS", "FORMAT", "COPIED"];

fn sample(system: &System, target: Option<&Target>) -> Result<(Instant, Vec<Node>)> {
    let mut nodes = system.nodes()?;
    if let Some(Target { bus, node: named }) = target {
        nodes.retain(|node| {
            node.bus == bus.id && named.as_ref().is_none_or(|n| n.unit == node.unit)
        });
        if nodes.is_empty() {
            return Err(Error::new(
                libc::ENODEV,
                format!("{bus} has no node, or has been removed"),
            ));
        }
    }
    Ok((Instant::now(), nodes))
}

pub fn stats(system: &System, query: &Query, count: Option<u64>, seconds: f64) -> Result {
    let interval = Duration::try_from_secs_f64(seconds).ok().filter(|time| !time.is_zero());
    let interval =
        interval.ok_or(Error::invalid("--interval takes a number of seconds above 0"))?;
    let target = query.device.as_deref().map(|device| system.find(device)).transpose()?;
    let is_terminal = io::stdout().is_terminal();
    let count = match count {
        Some(count @ 1..) => count,
        None if !is_terminal => 1,
        _ => u64::MAX,
    };

    let (mut then, mut before) = sample(system, target.as_ref())?;
    let mut shown = 0;
    for _ in 0..count {
        thread::sleep(interval);
        let (now, nodes) = sample(system, target.as_ref())?;
        let rate = |node: &Node| {
            let earlier = before.iter().find(|old| (old.bus, old.unit) == (node.bus, node.unit));
            let frames =
                node.counters.frames.saturating_sub(earlier.map_or(0, |n| n.counters.frames));
            (frames as f64 / (now - then).as_secs_f64() * 10.0).round() / 10.0
        };
        if query.output.json {
            let describe = |node: &Node| {
                let counters = counters_json(&node.counters);
                json!({ "path": node.to_string(), "fps": rate(node), "counters": counters })
            };
            report::lines([json!({ "nodes": nodes.iter().map(describe).collect::<Vec<_>>() })])?;
        } else {
            let rows = nodes.iter().map(|node| row(node, rate(node)));
            let rows: Vec<_> =
                [HEADINGS.map(String::from).into()].into_iter().chain(rows).collect();
            if is_terminal && shown > 0 {
                // Up to the previous table, and erase it.
                report::print(format_args!("\x1b[{shown}A\r\x1b[J"))?;
            }
            report::lines(report::table(&rows))?;
            shown = rows.len();
        }
        (then, before) = (now, nodes);
    }
    Ok(())
}

fn row(node: &Node, rate: f64) -> Vec<String> {
    let Counters { frames, drops, errors, fillers, copied_bytes, .. } = node.counters;
    let mut row = vec![node.to_string(), node.direction.to_string(), format!("{rate:.1}")];
    row.extend([frames, drops, errors, fillers].map(|count| count.to_string()));
    row.extend([node.format.to_string(), copied_bytes.to_string()]);
    row
}
