// SPDX-License-Identifier: BSD-2-Clause
//! A decoder of the test card: an input selector and four picture knobs.

use alloc::sync::Arc;
use core::sync::atomic::Ordering::Relaxed;

use super::scene::{Knobs, Source};
use crate::base::atomic::{AtomicI32, AtomicU32};
use crate::base::platform::Platform;
use crate::base::{Errno, Name, Result, abi, fallible};
use crate::bus::{Device, DeviceSpec, Param, ParamValue, Port};
use crate::stream::LiveBus;

const OFF: u32 = u32::MAX;

/// Name, least, most and default.
const KNOBS: [(&[u8], i32, i32, i32); 4] = [
    (abi::VID_PARAM_BRIGHTNESS, 0, 255, 128),
    (abi::VID_PARAM_CONTRAST, 0, 255, 128),
    (abi::VID_PARAM_SATURATION, 0, 255, 128),
    (abi::VID_PARAM_HUE, -180, 180, 0),
];

/// Relaxed: each word stands alone, and a picture may mix old and new as a real one does.
pub(super) struct Decoder {
    port: AtomicU32,
    /// The knobs, and then whether the bars stand still.
    values: [AtomicI32; 5],
}

impl Decoder {
    pub fn register<P: Platform>(
        bus: &LiveBus<P>,
        name: &str,
        ports: &[Port],
    ) -> Result<Arc<Self>> {
        let mut spec = DeviceSpec::with_ports(name, ports)?;
        let knobs = KNOBS.map(|(name, min, max, default)| Ok(Param::new(name, min, max, default)));
        spec.params = fallible::collect(knobs)?;
        let menu = fallible::collect(["moving", "still"].map(|item| Ok(Name::new(item))))?;
        let motion = Param { menu, ..Param::new(Name::new(name).and(" bars").bytes(), 0, 1, 0) };
        fallible::push(&mut spec.params, motion)?;

        let mut defaults = spec.params.iter().map(|param| param.default);
        let values = core::array::from_fn(|_| defaults.next().unwrap_or(0).into());
        let decoder = fallible::arc(Self { port: OFF.into(), values })?;
        bus.register(spec, decoder.clone())?;
        Ok(decoder)
    }

    /// What it puts on the bus, if it is on.
    pub fn source(&self) -> Option<Source> {
        let port = Some(self.port.load(Relaxed)).filter(|&port| port != OFF)?;
        let [brightness, contrast, saturation, hue, still] =
            self.values.each_ref().map(|value| value.load(Relaxed));
        Some(Source {
            port,
            knobs: Knobs { brightness, contrast, saturation, hue },
            still: still != 0,
        })
    }
}

impl Device for Decoder {
    /// Like a real decoder, it takes one input at a time.
    fn switch_port(&self, port: u32, on: bool) -> Result {
        let (from, to) = if on { (OFF, port) } else { (port, OFF) };
        self.port.compare_exchange(from, to, Relaxed, Relaxed).map(drop).map_err(|_| Errno::EBUSY)
    }

    fn set_param(&self, param: u32, wanted: ParamValue) -> Result<ParamValue> {
        self.values.get(param as usize).ok_or(Errno::EINVAL)?.store(wanted.value, Relaxed);
        Ok(wanted)
    }
}
