// SPDX-License-Identifier: BSD-2-Clause
//! A process that drives a bus with one stream and one param.

use std::sync::Arc;

use videobus::abi::ioctl::*;
use videobus::abi::*;
use videobus::{Buffer, Name, Result};

use crate::rig::{Rig, User};

pub struct UserlandDevice<R: Rig> {
    pub control: User<R>,
    pub unit: u32,
}

impl<R: Rig> UserlandDevice<R> {
    /// Its frames have a byte for each pixel. A port with `VID_PORT_OUTPUT` captures.
    pub fn attach(
        control: User<R>,
        vm_width: u32,
        vm_height: u32,
        port_flags: u32,
        stream_flags: u32,
    ) -> Result<Self> {
        control.ioctl(VBIOC_ATTACH, vb_attach { version: VB_VERSION, ..zeroed() })?;
        Self::on(control, vm_width, vm_height, port_flags, stream_flags)
    }

    /// The same, for a descriptor that has attached already.
    pub fn on(
        control: User<R>,
        vm_width: u32,
        vm_height: u32,
        port_flags: u32,
        stream_flags: u32,
    ) -> Result<Self> {
        let place = |bytes: &[u8]| control.place(bytes).address;
        let [name, lamp, off, on] =
            ["buffer", "lamp", "off", "on"].map(|n| Name::new(n).to_array());
        let port = vb_port { name, flags: port_flags, ..zeroed() };
        let (menu, flags) = (place(bytemuck::bytes_of(&[off, on])), VID_PARAM_AUTO);
        let param = vb_param { name: lamp, flags, max: 1, menu, menu_count: 2, ..zeroed() };
        let (ports, params) = (place(bytemuck::bytes_of(&port)), place(bytemuck::bytes_of(&param)));
        let device =
            vb_add_device { ports, params, port_count: 1, param_count: 1, name, ..zeroed() };
        let device = control.ioctl(VBIOC_ADD_DEVICE, device)?.device;

        let vm_fourcc = u32::from_le_bytes(*b"GREY");
        let mut mode = vid_mode { vm_fourcc, vm_width, vm_height, ..zeroed() };
        mode.vm_intervals[0] = vid_interval { vi_num: 1, vi_den: 30 };
        let (modes, flags) = (place(bytemuck::bytes_of(&mode)), stream_flags);
        let stream = vb_add_stream { modes, mode_count: 1, device, flags, ..zeroed() };
        let unit = control.ioctl(VBIOC_ADD_STREAM, stream)?.unit;
        Ok(Self { control, unit })
    }

    pub fn request(&self) -> Result<vb_request> {
        self.control.ioctl(VBIOC_REQUEST, zeroed())
    }

    /// Agrees to a request.
    pub fn answer(&self, request: vb_request) -> Result {
        self.control.ioctl(VBIOC_ANSWER, request).map(drop)
    }

    pub fn borrow(&self) -> Result<vb_loan> {
        self.control.ioctl(VBIOC_BORROW, vb_loan { unit: self.unit, ..zeroed() })
    }

    pub fn map(&self, loan: &vb_loan) -> Result<Arc<Buffer<R::Platform>>> {
        self.control.file.map(loan.offset, loan.length as usize)
    }

    /// Gives the buffer back full.
    pub fn complete(&self, loan: vb_loan) -> Result {
        self.control.ioctl(VBIOC_COMPLETE, vb_loan { used: loan.length, ..loan }).map(drop)
    }

    /// Sends a whole frame as one payload.
    pub fn submit(&self, frame: &[u8]) -> Result {
        let (data, size) = (self.control.place(frame).address, frame.len() as u32);
        let payload = vb_payload { unit: self.unit, data, size, flags: VID_FRAME_END, ..zeroed() };
        self.control.ioctl(VBIOC_SUBMIT, payload).map(drop)
    }
}
