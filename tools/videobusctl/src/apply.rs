// SPDX-License-Identifier: BSD-2-Clause
//! `apply`.

use std::collections::HashMap;

use libvideobus::config::Camera;
use libvideobus::text::listed;
use libvideobus::{Bus, Error, Jail, Kind, Result, System, Wish, os};

use crate::buses::show_image;
use crate::image::Image;
use crate::list::Survey;
use crate::report;

enum Step<'a> {
    Provide(&'a Camera, Option<Bus>),
    Convert(Bus, bool),
}

pub fn apply(system: &System) -> Result {
    let config = system.config();
    // Another user's bus of the same name is not ours to change, to hand an image to, or to rely on.
    let is_ours =
        |bus: &Bus| bus.jail == Jail::OURS && [0, os::effective_user()].contains(&bus.owner);
    let (cameras, others): (Vec<_>, Vec<_>) =
        system.buses()?.into_iter().filter(is_ours).partition(|bus| bus.kind == Kind::Camera);

    // Reversed, so that of two with one name the lower index stays.
    let mut existing: HashMap<_, _> =
        cameras.into_iter().rev().map(|bus| (bus.name.folded(), bus)).collect();
    // Those with fixed nodes go first, or the others might take their numbers.
    let (fixed, free): (Vec<_>, Vec<_>) =
        config.cameras.iter().partition(|camera| camera.options.node.is_some());
    let provisions = fixed.into_iter().chain(free);
    let provisions =
        provisions.map(|camera| Step::Provide(camera, existing.remove(&camera.name.folded())));
    let conversions = others.into_iter().filter_map(|bus| {
        let wanted = config.conversion(&bus.name, &bus.location)?;
        (wanted != bus.converts).then_some(Step::Convert(bus, wanted))
    });

    report::try_all(&provisions.chain(conversions).collect::<Vec<_>>(), |step| match step {
        Step::Provide(camera, existing) => provide(system, camera, existing.clone())
            .map_err(|error| error.about(format_args!("camera {:?}", camera.name))),
        Step::Convert(bus, wanted) => system.set_conversion(bus, *wanted),
    })
}

/// A camera that exists keeps its format, which its producer may have chosen.
fn provide(system: &System, camera: &Camera, existing: Option<Bus>) -> Result {
    let options = camera.options;
    let bus = match existing {
        Some(bus) => bus,
        None => {
            let bus = system.create_camera(&camera.name, &Wish::from(&camera.format), options)?;
            report::lines([Survey::take(system, bus.clone())?.summary()])?;
            bus
        }
    };
    system.share(&bus, options.share_all)?;
    if bus.converts != options.convert {
        system.set_conversion(&bus, options.convert)?;
    }
    if bus.colors != options.colors {
        system.set_colors(&bus, options.colors)?;
    }
    // Without its image the camera is still of use, so it stays.
    show_image(system, &bus, camera.placeholder.as_deref().map(Image::read).transpose()?.as_ref())?;
    check_fixed_traits(system, camera, &bus)
}

/// These are settled when a camera is made, and remaking it would cut off its users.
fn check_fixed_traits(system: &System, camera: &Camera, bus: &Bus) -> Result {
    let nodes = system.nodes_of(bus)?;
    let fault = match camera.options.node {
        Some(first) if !nodes.iter().map(|node| node.unit).eq([first, first + 1]) => {
            format!("it exists with {}, and not with node {first}", listed(nodes))
        }
        _ if camera.options.like_v4l2loopback && !bus.like_v4l2loopback => {
            "it exists, and is not like v4l2loopback".into()
        }
        _ => return Ok(()),
    };
    Err(Error::new(libc::EEXIST, format!("{fault}; destroy it, and apply again")))
}
