// SPDX-License-Identifier: BSD-2-Clause
//! `settings`.

use libvideobus::text::{listed, show};
use libvideobus::{Error, Result, System};
use serde_json::{Map, Value};

use crate::report;

pub fn settings(system: &System, arguments: &[String], json: bool) -> Result {
    let known: Vec<_> = System::settings().into_iter().map(|(name, _)| name).collect();
    let arguments = if arguments.is_empty() { &known } else { arguments };
    let requests = arguments.iter().map(|argument| parse(argument, &known));
    let mut values = Vec::new();
    for (name, value) in requests.collect::<Result<Vec<_>>>()? {
        value.map_or(Ok(()), |value| system.set_setting(name, value))?;
        values.push((name, system.setting(name)?));
    }
    if json {
        let values = values.into_iter().map(|(name, value)| (name.to_owned(), value.into()));
        return report::json(&Value::Object(Map::from_iter(values)));
    }
    report::lines(values.iter().map(|(name, value)| format!("{name}={value}")))
}

fn parse<'a>(argument: &str, known: &'a [String]) -> Result<(&'a str, Option<u32>)> {
    let (typed, value) = argument.split_once('=').map_or((argument, None), |(n, v)| (n, Some(v)));
    let typed = typed.trim().to_lowercase();
    let name = known.iter().find(|name| **name == typed || name.ends_with(&format!(".{typed}")));
    let name = name.ok_or_else(|| {
        let typed = show(typed.as_bytes());
        Error::invalid(format!("\"{typed}\" is not a setting; there are {}", listed(known)))
    })?;
    let value = value.map(|value| value.trim().parse()).transpose();
    Ok((name, value.map_err(|_| Error::invalid(format!("{name} takes a number from 0 upwards")))?))
}
