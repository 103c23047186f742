// SPDX-License-Identifier: BSD-2-Clause
//! `create`, `destroy`, `placeholder` and `apply`.

use std::collections::HashMap;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use libvideobus::config::Camera;
use libvideobus::{Bus, Jail, Kind, Name, Result, System, TestCard, Wish, os};

use crate::cli::Create;
use crate::image::Image;
use crate::list::Survey;
use crate::report;

pub fn create(system: &System, options: &Create) -> Result {
    let name = options.name.as_deref().or(options.name_option.as_deref()).unwrap_or_default();
    let name = Name::parse(name.as_bytes())?;
    let image = options.placeholder.as_deref().map(Image::read).transpose()?;
    let &Create { share: share_all, all_nodes, physical, .. } = options;
    let bus = match options.testcard {
        true => system.create_test_card(&name, TestCard { share_all, all_nodes, physical })?,
        false => system.create_camera(&name, &options.format.wish(), share_all)?,
    };
    if let Err(error) = image.map_or(Ok(()), |image| show_image(system, &bus, Some(&image))) {
        return system.destroy(&bus).and(Err(error));
    }
    let survey = Survey::take(system, bus)?;
    if options.output.json {
        report::json(&survey.json())
    } else {
        report::lines([survey.summary()])
    }
}

pub fn destroy(system: &System, devices: &[OsString]) -> Result {
    // A mistyped name stops the lot, and two nodes may lead to one bus.
    let buses = devices.iter().map(|device| system.find(device).map(|target| target.bus));
    let mut buses = buses.collect::<Result<Vec<_>>>()?;
    buses.sort_by_key(|bus| bus.id);
    buses.dedup();
    report::try_all(&buses, |bus| system.destroy(bus))
}

pub fn placeholder(system: &System, device: &OsStr, file: Option<&Path>) -> Result {
    let bus = system.find(device)?.bus;
    show_image(system, &bus, file.map(Image::read).transpose()?.as_ref())
}

fn show_image(system: &System, bus: &Bus, image: Option<&Image>) -> Result {
    system.set_placeholder(bus, image.map(Image::frame))?;
    if image.is_some() && system.nodes_of(bus)?.iter().any(|n| n.format.pixels.is_compressed()) {
        report::warn(format_args!("{bus} shows black instead while its format is compressed"));
    }
    Ok(())
}

pub fn apply(system: &System) -> Result {
    // Another user's camera of the same name is not ours to hand an image to, or to rely on.
    let is_ours = |bus: &Bus| {
        bus.kind == Kind::Camera
            && bus.jail == Jail::OURS
            && [0, os::effective_user()].contains(&bus.owner)
    };
    // Reversed, so that of two with one name the lower index stays.
    let ours = system.buses()?.into_iter().filter(is_ours).rev();
    let mut existing: HashMap<_, _> = ours.map(|bus| (bus.name.folded(), bus)).collect();
    report::try_all(&system.config().cameras, |camera| {
        provide(system, camera, existing.remove(&camera.name.folded()))
            .map_err(|error| error.about(format_args!("camera {:?}", camera.name)))
    })
}

/// A camera that exists keeps its format, which its producer may have chosen.
fn provide(system: &System, camera: &Camera, existing: Option<Bus>) -> Result {
    let bus = match existing {
        Some(bus) => bus,
        None => {
            let wish = Wish::from(&camera.format);
            let bus = system.create_camera(&camera.name, &wish, camera.share_all)?;
            report::lines([Survey::take(system, bus.clone())?.summary()])?;
            bus
        }
    };
    system.share(&bus, camera.share_all)?;
    // Without its image the camera is still of use, so it stays.
    show_image(system, &bus, camera.placeholder.as_deref().map(Image::read).transpose()?.as_ref())
}
