// SPDX-License-Identifier: BSD-2-Clause
//! `create`, `destroy` and `placeholder`.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use libvideobus::{Bus, CameraOptions, Name, Result, System, TestCard};

use crate::cli::Create;
use crate::image::Image;
use crate::list::Survey;
use crate::report;

pub fn create(system: &System, options: &Create) -> Result {
    let name = options.name.as_deref().or(options.name_option.as_deref()).unwrap_or_default();
    let name = Name::parse(name.as_bytes())?;
    let image = options.placeholder.as_deref().map(Image::read).transpose()?;
    let &Create { share: share_all, all_nodes, physical, convert, like_v4l2loopback, node, .. } =
        options;
    let colors = options.colors.unwrap_or_default();
    let bus = match options.testcard {
        true => system
            .create_test_card(&name, TestCard { share_all, all_nodes, physical, convert, node })?,
        false => {
            let camera = CameraOptions { share_all, convert, like_v4l2loopback, node, colors };
            system.create_camera(&name, &options.format.wish(), camera)?
        }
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

pub fn show_image(system: &System, bus: &Bus, image: Option<&Image>) -> Result {
    system.set_placeholder(bus, image.map(Image::frame))?;
    if image.is_some() && system.nodes_of(bus)?.iter().any(|n| n.format.pixels.is_compressed()) {
        report::warn(format_args!("{bus} shows black instead while its format is compressed"));
    }
    Ok(())
}
