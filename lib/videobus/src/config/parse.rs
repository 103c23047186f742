// SPDX-License-Identifier: BSD-2-Clause
//! What the sections of a configuration file mean.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::lines::{Section, Setting, at_line};
use super::pins::{Pattern, pattern};
use super::{Camera, Config, Conversion, Pin, VERSION};
use crate::format::{parse_pixels, parse_rate, parse_size};
use crate::system::fixed_units;
use crate::text::{listed, show};
use crate::{CameraOptions, Colors, Error, Name, Result, Wish};

const MAX_INDEX: u32 = 9999;

/// The configuration so far, with what later sections must not repeat.
#[derive(Default)]
struct Draft {
    config: Config,
    indices: HashSet<u32>,
    index_of_pattern: HashMap<Pattern, u32>,
    converted: HashSet<Pattern>,
    camera_names: HashSet<String>,
    camera_of_unit: HashMap<u32, Name>,
}

pub fn config(sections: &[Section], directory: &Path) -> Result<Config> {
    let mut draft = Draft::default();
    for section in sections {
        match section.title.as_str() {
            "" => preamble(section)?,
            "bus" => bus(section, &mut draft)?,
            "camera" => camera(section, directory, &mut draft)?,
            title => {
                let title = show(title.as_bytes());
                return Err(section.fault(format!("[{title}] is neither [bus] nor [camera]")));
            }
        }
    }
    Ok(draft.config)
}

impl Section {
    fn fault(&self, why: impl Into<String>) -> Error {
        at_line(self.line)(Error::invalid(why))
    }

    fn allow_only(&self, keys: &[&str], place: &str) -> Result {
        let Some(stray) = self.settings.iter().find(|s| !keys.contains(&s.key.as_str())) else {
            return Ok(());
        };
        let why = format!("\"{}\" is not a key {place}; there are: {}", stray.key, listed(keys));
        Err(at_line(stray.line)(Error::invalid(why)))
    }

    fn get<T>(&self, key: &str, parse: impl FnOnce(&Setting) -> Result<T>) -> Result<Option<T>> {
        let setting = self.settings.iter().find(|setting| setting.key == key);
        setting.map(|setting| parse(setting).map_err(at_line(setting.line))).transpose()
    }

    fn name(&self, key: &str) -> Result<Option<Name>> {
        self.get(key, |setting| Name::new(&setting.text()?))
    }

    fn index(&self, draft: &Draft) -> Result<Option<u32>> {
        self.get("index", |setting| match setting.word()?.parse() {
            Ok(index) if draft.indices.contains(&index) => {
                Err(Error::invalid(format!("an earlier section has index {index}")))
            }
            Ok(index @ 0..=MAX_INDEX) => Ok(index),
            _ => Err(Error::invalid(format!("the index must be a number from 0 to {MAX_INDEX}"))),
        })
    }

    fn switch(&self, key: &str) -> Result<Option<bool>> {
        self.get(key, |setting| parse_switch(setting.word()?))
    }

    fn node(&self, camera: &Name, draft: &mut Draft) -> Result<Option<u32>> {
        self.get("node", |setting| {
            let units = fixed_units(setting.word()?.parse().unwrap_or(u32::MAX), 2)?;
            for unit in units.clone() {
                if let Some(other) = draft.camera_of_unit.insert(unit, camera.clone()) {
                    return Err(Error::invalid(format!(
                        "camera {other:?} has /dev/video{unit}; each takes its node and the next"
                    )));
                }
            }
            Ok(units.start)
        })
    }

    fn add_pin(&self, pin: Pin, draft: &mut Draft) -> Result {
        if let Some(index) =
            draft.index_of_pattern.insert(pattern(&pin.name, &pin.location), pin.index)
        {
            return Err(self.fault(format!("this bus is already pinned to index {index}")));
        }
        draft.indices.insert(pin.index);
        draft.config.pins.push(pin);
        Ok(())
    }
}

fn preamble(section: &Section) -> Result {
    section.get("version", |setting| match setting.word()?.parse() {
        Ok(VERSION) => Ok(()),
        _ => Err(Error::invalid(format!("this release reads only version {VERSION}"))),
    })?;
    section.allow_only(&["version"], "before the first [bus] or [camera]")
}

fn bus(section: &Section, draft: &mut Draft) -> Result {
    section.allow_only(&["index", "name", "location", "convert"], "of [bus]")?;
    let (index, convert) = (section.index(draft)?, section.switch("convert")?);
    if index.is_none() && convert.is_none() {
        return Err(section.fault("[bus] needs an index, or convert"));
    }
    let (name, location) = (section.name("name")?, section.name("location")?);
    if name.is_none() && location.is_none() {
        return Err(section.fault("[bus] needs a name or a location"));
    }
    if let Some(on) = convert {
        if !draft.converted.insert(pattern(&name, &location)) {
            return Err(section.fault("an earlier section says whether this bus converts"));
        }
        let (name, location) = (name.clone(), location.clone());
        draft.config.conversions.push(Conversion { on, name, location });
    }
    index.map_or(Ok(()), |index| section.add_pin(Pin { index, name, location }, draft))
}

fn camera(section: &Section, directory: &Path, draft: &mut Draft) -> Result {
    let keys = [
        "name",
        "index",
        "size",
        "format",
        "rate",
        "placeholder",
        "share",
        "convert",
        "colors",
        "like-v4l2loopback",
        "node",
    ];
    section.allow_only(&keys, "of [camera]")?;
    let name = section.name("name")?.ok_or_else(|| section.fault("[camera] needs a name"))?;
    if !draft.camera_names.insert(name.folded()) {
        return Err(section.fault(format!("an earlier camera is named {name:?}")));
    }
    let interval = section.get("rate", |setting| {
        let interval = parse_rate(setting.word()?)?;
        Wish { interval: Some(interval), ..Wish::default() }.for_camera().map(|_| interval)
    })?;
    let fourcc = section.get("format", |setting| parse_pixels(setting.word()?))?;
    let format = |size| Wish { fourcc, size, interval }.for_camera();
    let sized = section.get("size", |setting| format(Some(parse_size(setting.word()?)?)))?;
    let format = sized.map_or_else(|| format(None), Ok)?;
    let placeholder = section
        .get("placeholder", |setting| Ok(directory.join(OsStr::from_bytes(&setting.text()?))))?;
    let options = CameraOptions {
        share_all: section.get("share", |setting| parse_sharing(setting.word()?))?.unwrap_or(false),
        convert: section.switch("convert")?.unwrap_or(false),
        like_v4l2loopback: section.switch("like-v4l2loopback")?.unwrap_or(false),
        node: section.node(&name, draft)?,
        colors: section
            .get("colors", |setting| Colors::parse(setting.word()?))?
            .unwrap_or_default(),
    };

    if let Some(index) = section.index(draft)? {
        section.add_pin(Pin { index, name: Some(name.clone()), location: None }, draft)?;
    }
    draft.config.cameras.push(Camera { name, format, placeholder, options });
    Ok(())
}

/// Whether different users may watch at the same time: "all" or "none", or a yes or no.
pub fn parse_sharing(text: &str) -> Result<bool> {
    match text.to_lowercase().as_str() {
        "all" => Ok(true),
        "none" => Ok(false),
        _ => parse_switch(text).map_err(|error| {
            error.saying(format!("\"{}\" is neither all nor none", show(text.as_bytes())))
        }),
    }
}

pub fn parse_switch(text: &str) -> Result<bool> {
    match text.to_lowercase().as_str() {
        "yes" | "on" | "true" | "1" => Ok(true),
        "no" | "off" | "false" | "0" => Ok(false),
        _ => Err(Error::invalid(format!("\"{}\" is neither on nor off", show(text.as_bytes())))),
    }
}
