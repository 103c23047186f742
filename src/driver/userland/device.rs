// SPDX-License-Identifier: BSD-2-Clause
//! Stands in for a userland device on the bus, turning each callback into a request.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::channel::{Channel, IfAbandoned};
use crate::base::abi::{self, vb_request};
use crate::base::platform::{Mutex, Platform};
use crate::base::{Errno, Result, fallible};
use crate::bus::{Device, Param, ParamValue, Signal};

/// What the bus believes, for undoing a request that it gave up on.
struct Known {
    params: Vec<ParamValue>,
    standard: Option<u64>,
}

pub(super) struct DeviceProxy<P: Platform> {
    channel: Arc<Channel<P>>,
    id: u32,
    known: P::Mutex<Known>,
}

impl<P: Platform> DeviceProxy<P> {
    pub fn new(channel: Arc<Channel<P>>, id: u32, params: &[Param]) -> Result<Self> {
        let current = |param: &Param| Ok(ParamValue { value: param.value, automatic: false });
        let known =
            Known { params: fallible::collect(params.iter().map(current))?, standard: None };
        Ok(Self { channel, id, known: P::Mutex::new(c"videobus proxy", known)? })
    }

    fn request(&self, kind: u32) -> vb_request {
        vb_request { kind, device: self.id, unit: abi::VB_NO_UNIT, ..abi::zeroed() }
    }

    fn ask(&self, request: vb_request, undo: Option<vb_request>) -> Result<vb_request> {
        self.channel.ask(request, IfAbandoned::Undo(undo))
    }
}

impl<P: Platform> Device for DeviceProxy<P> {
    fn first_open(&self) -> Result {
        let undo = self.request(abi::VB_REQUEST_LAST_CLOSE);
        self.ask(self.request(abi::VB_REQUEST_FIRST_OPEN), Some(undo)).map(drop)
    }

    fn last_close(&self) {
        // A close cannot fail.
        let _ = self.channel.ask(self.request(abi::VB_REQUEST_LAST_CLOSE), IfAbandoned::Deliver);
    }

    fn switch_port(&self, index: u32, on: bool) -> Result {
        let request =
            |on: bool| vb_request { index, value: on.into(), ..self.request(abi::VB_REQUEST_PORT) };
        if on {
            return self.ask(request(true), Some(request(false))).map(drop);
        }
        // Only the device's own refusal keeps a port on.
        self.channel.ask(request(false), IfAbandoned::Deliver).map(drop)
    }

    fn set_param(&self, index: u32, wanted: ParamValue) -> Result<ParamValue> {
        let request = |ParamValue { value, automatic }| {
            let flags = if automatic { abi::VID_PARAM_AUTO } else { 0 };
            vb_request { index, value, flags, ..self.request(abi::VB_REQUEST_PARAM) }
        };
        let before = self.known.lock().params.get(index as usize).copied();
        let answer = self.ask(request(wanted), before.map(request))?;
        let taken =
            ParamValue { value: answer.value, automatic: answer.flags & abi::VID_PARAM_AUTO != 0 };
        *self.known.lock().params.get_mut(index as usize).ok_or(Errno::EINVAL)? = taken;
        Ok(taken)
    }

    fn signal(&self, index: u32) -> Signal {
        match self.ask(vb_request { index, ..self.request(abi::VB_REQUEST_SIGNAL) }, None) {
            Ok(answer) if answer.value != 0 => Signal::Absent,
            Ok(answer) if answer.standard != 0 => Signal::Present(answer.standard),
            _ => Signal::Present(u64::MAX),
        }
    }

    fn set_standard(&self, standard: u64) -> Result {
        let request = |standard| vb_request { standard, ..self.request(abi::VB_REQUEST_STANDARD) };
        let before = self.known.lock().standard;
        self.ask(request(standard), before.map(request))?;
        self.known.lock().standard = Some(standard);
        Ok(())
    }
}
