// SPDX-License-Identifier: BSD-2-Clause
//! Userland devices. The test plays the hardware, so it decides exactly which frames there are.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use crate::*;

pub fn port(name: &str, flags: u32) -> vb_port {
    vb_port { name: c_name(name), flags, ..zeroed() }
}

pub fn param(name: &str, min: i32, max: i32, initial: i32) -> vb_param {
    vb_param { name: c_name(name), min, max, step: 1, initial, value: initial, ..zeroed() }
}

/// One size, at 30 frames a second.
pub fn mode(shape: Shape) -> vid_mode {
    let Shape { fourcc: vm_fourcc, width: vm_width, height: vm_height } = shape;
    let mut mode = vid_mode { vm_fourcc, vm_width, vm_height, ..zeroed() };
    mode.vm_intervals[0] = vid_interval { vi_num: 1, vi_den: 30 };
    mode
}

/// May change a request into its answer.
type Policy = Box<dyn FnMut(&mut vb_request) + Send>;

#[derive(Default)]
struct Desk {
    policy: Mutex<Option<Policy>>,
    log: Mutex<Vec<vb_request>>,
    closing: AtomicBool,
}

impl Desk {
    fn serve(&self, node: &Node) {
        while !self.closing.load(SeqCst) {
            node.poll(libc::POLLIN, MOMENT / 2);
            let Ok(mut request) = node.get::<vb_request>(VBIOC_REQUEST) else { continue };
            self.log.lock().unwrap().push(request);
            if let Some(policy) = &mut *self.policy.lock().unwrap() {
                policy(&mut request);
            }
            // The asker may have been killed meanwhile.
            assert!(matches!(node.ioctl(VBIOC_ANSWER, &mut request), Ok(()) | Err(Errno::ENOENT)));
        }
    }
}

/// The owner of a bus. A thread grants every request until told otherwise.
pub struct Driver {
    pub node: Node,
    pub bus: u32,
    /// That of the stream added last.
    pub unit: u32,
    desk: Arc<Desk>,
    clerk: Option<Pending<()>>,
}

impl Driver {
    /// An empty bus. `flags` are `VID_BUS_*`.
    #[track_caller]
    pub fn attach(flags: u32) -> Self {
        let node = Node::open_path(CONTROL_PATH, libc::O_RDWR | libc::O_NONBLOCK).unwrap();
        let request = vb_attach { version: VB_VERSION, flags, name: c_name("Model"), ..zeroed() };
        let bus = node.call(VBIOC_ATTACH, request).unwrap().bus;
        let mut driver = Self { node, bus, unit: VB_NO_UNIT, desk: Arc::default(), clerk: None };
        driver.resume();
        driver
    }

    /// A bus with one capture node.
    #[track_caller]
    pub fn capture(bus_flags: u32, stream_flags: u32, shapes: &[Shape]) -> Self {
        Self::attach(bus_flags).with_stream(VID_PORT_OUTPUT, stream_flags, shapes)
    }

    /// Renders frames of [`SMALL`] into lent buffers.
    #[track_caller]
    pub fn borrowing() -> Self {
        Self::capture(0, VID_STREAM_BORROWS, &[SMALL])
    }

    /// Submits frames of [`SMALL`] as payloads.
    #[track_caller]
    pub fn submitting() -> Self {
        Self::capture(0, 0, &[SMALL])
    }

    /// A bus with one output node, which shows frames of [`SMALL`].
    #[track_caller]
    pub fn display() -> Self {
        Self::attach(0).with_stream(VID_PORT_INPUT, VID_STREAM_BORROWS, &[SMALL])
    }

    #[track_caller]
    fn with_stream(mut self, direction: u32, flags: u32, shapes: &[Shape]) -> Self {
        let device = self.add_device("controller", &[port("buffer", direction)], &[]).unwrap();
        let modes: Vec<_> = shapes.iter().copied().map(mode).collect();
        self.unit = self.add_stream(device, flags, &modes).unwrap();
        self
    }

    pub fn add_device(&self, name: &str, ports: &[vb_port], params: &[vb_param]) -> Result<u32> {
        let request = vb_add_device {
            ports: ports.as_ptr() as u64,
            params: params.as_ptr() as u64,
            port_count: ports.len() as u32,
            param_count: params.len() as u32,
            name: c_name(name),
            ..zeroed()
        };
        self.node.call(VBIOC_ADD_DEVICE, request).map(|added| added.device)
    }

    /// Gives the device's first port a node, and returns its unit.
    pub fn add_stream(&self, device: u32, flags: u32, modes: &[vid_mode]) -> Result<u32> {
        let (mode_count, modes) = (modes.len() as u32, modes.as_ptr() as u64);
        let request = vb_add_stream { modes, mode_count, device, flags, ..zeroed() };
        self.node.call(VBIOC_ADD_STREAM, request).map(|added| added.unit)
    }

    #[track_caller]
    pub fn open(&self) -> Node {
        Node::open(self.unit)
    }

    /// Lets `policy` set the error or the value of each answer.
    pub fn answer_with(&self, policy: impl FnMut(&mut vb_request) + Send + 'static) {
        *self.desk.policy.lock().unwrap() = Some(Box::new(policy));
    }

    /// The requests that the thread has seen since the last call.
    pub fn requests(&self) -> Vec<vb_request> {
        std::mem::take(&mut self.desk.log.lock().unwrap())
    }

    /// Stops answering.
    pub fn hang(&mut self) {
        self.desk.closing.store(true, SeqCst);
        if let Some(clerk) = self.clerk.take() {
            clerk.finish();
        }
    }

    pub fn resume(&mut self) {
        let desk = self.desk.clone();
        desk.closing.store(false, SeqCst);
        self.clerk = Some(Pending::start(&self.node, move |node| desk.serve(node)));
    }

    pub fn borrow(&self) -> Result<(vb_loan, Mapping)> {
        let loan = self.node.call(VBIOC_BORROW, vb_loan { unit: self.unit, ..zeroed() })?;
        let mapping = Mapping::shared(&self.node, loan.offset, loan.length as usize, READ_WRITE);
        Ok((loan, mapping.unwrap()))
    }

    pub fn complete(&self, loan: vb_loan, used: usize) -> Result {
        self.node.call(VBIOC_COMPLETE, vb_loan { used: used as u32, ..loan }).map(drop)
    }

    /// Borrows a buffer, and fills it with a [`numbered`] frame of [`SMALL`].
    pub fn render(&self, number: u32) -> Result {
        let (loan, mapping) = self.borrow()?;
        mapping.write(&numbered(number, SMALL_SIZE));
        self.complete(loan, SMALL_SIZE)
    }

    /// One payload. `flags` are `VID_FRAME_*`.
    pub fn submit(&self, frame_number: u32, flags: u32, data: &[u8]) -> Result {
        let (size, data, unit) = (data.len() as u32, data.as_ptr() as u64, self.unit);
        let payload = vb_payload { data, size, unit, frame_number, flags, ..zeroed() };
        self.node.call(VBIOC_SUBMIT, payload).map(drop)
    }

    /// Submits a [`numbered`] frame of [`SMALL`] as one payload.
    #[track_caller]
    pub fn submit_frame(&self, number: u32) {
        self.submit(number % 2, VID_FRAME_END, &numbered(number, SMALL_SIZE)).unwrap();
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        self.hang();
    }
}
