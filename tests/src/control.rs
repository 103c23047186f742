// SPDX-License-Identifier: BSD-2-Clause
//! `/dev/vbctl`, and what it creates.

use crate::*;

pub const CONTROL_PATH: &str = "/dev/vbctl";
pub const RECORD: &str = "kern.video.record";

#[track_caller]
pub fn vbctl() -> Node {
    Node::open_path(CONTROL_PATH, libc::O_RDWR).unwrap()
}

#[track_caller]
pub fn status() -> vb_status {
    vbctl().get(VBIOC_STATUS).unwrap()
}

#[track_caller]
pub fn bus_info(bus: u32) -> Option<vb_bus> {
    match vbctl().call(VBIOC_BUS, vb_bus { bus, ..zeroed() }) {
        Err(Errno::ENOENT) => None,
        found => Some(found.unwrap()).filter(|found| found.bus == bus),
    }
}

#[track_caller]
pub fn node_info(unit: u32) -> vb_node {
    let found = vbctl().call(VBIOC_NODE, vb_node { unit, ..zeroed() }).unwrap();
    assert_eq!(found.unit, unit, "the node is not listed");
    found
}

#[track_caller]
pub fn counters(unit: u32) -> vb_counters {
    node_info(unit).counters
}

#[track_caller]
pub fn users(unit: u32) -> Vec<vb_user> {
    let control = vbctl();
    enumerate(Errno::ENOENT, |index| control.call(VBIOC_USER, vb_user { unit, index, ..zeroed() }))
}

pub fn setting(name: &str) -> Result<u32> {
    let request = vb_setting { name: c_name(name), ..zeroed() };
    vbctl().call(VBIOC_SETTING, request).map(|answer| answer.value)
}

pub fn set_setting(name: &str, value: u32) -> Result {
    vbctl().call(VBIOC_SET_SETTING, vb_setting { name: c_name(name), value, ..zeroed() }).map(drop)
}

/// Changes a setting until it is dropped.
#[must_use]
pub struct Override(&'static str, u32);

impl Override {
    #[track_caller]
    pub fn new(name: &'static str, value: u32) -> Self {
        let before = setting(name).unwrap();
        set_setting(name, value).unwrap();
        Self(name, before)
    }
}

impl Drop for Override {
    fn drop(&mut self) {
        set_setting(self.0, self.1).unwrap();
    }
}

/// A camera or a test card. Dropping it removes it.
pub struct Bus {
    pub id: u32,
    /// A camera's producer side comes first.
    pub units: [u32; 2],
}

/// The low rate keeps placeholders from filling a reader's queue while the machine is busy.
pub fn camera_request(shape: Shape) -> vb_create {
    let Shape { fourcc: vf_fourcc, width: vf_width, height: vf_height } = shape;
    let vf_interval = vid_interval { vi_num: 1, vi_den: 5 };
    let format = vid_format { vf_fourcc, vf_width, vf_height, vf_interval, ..zeroed() };
    vb_create { kind: VB_KIND_CAMERA, format, ..zeroed() }
}

impl Bus {
    pub fn create(request: vb_create) -> Result<Self> {
        vbctl().call(VBIOC_CREATE, request).map(|made| Self { id: made.bus, units: made.units })
    }

    #[track_caller]
    pub fn camera(shape: Shape) -> Self {
        Self::create(camera_request(shape)).unwrap()
    }

    #[track_caller]
    pub fn default_camera() -> Self {
        Self::create(vb_create { kind: VB_KIND_CAMERA, ..zeroed() }).unwrap()
    }

    /// `flags` are `VB_CREATE_*`.
    #[track_caller]
    pub fn test_card(flags: u32) -> Self {
        Self::create(vb_create { kind: VB_KIND_TESTCARD, flags, ..zeroed() }).unwrap()
    }

    /// Opens a test card's first node, and sets it to [`SMALL`].
    #[track_caller]
    pub fn open_small(&self) -> Node {
        Node::open(self.units[0]).with_format(CAPTURE, SMALL)
    }

    #[track_caller]
    pub fn producer(&self) -> Node {
        Node::open(self.units[0])
    }

    /// A producer that has written frame 0 of [`SMALL`], which ends the placeholders.
    #[track_caller]
    pub fn live_producer(&self) -> Node {
        let producer = self.producer();
        producer.produce(0);
        producer
    }

    #[track_caller]
    pub fn reader(&self) -> Node {
        Node::open(self.units[1])
    }

    /// A camera's reader, with so many buffers that fillers cannot crowd out a frame.
    #[track_caller]
    pub fn capture(&self) -> Queue {
        Queue::capture(&self.reader(), VID_MAX_BUFFERS)
    }

    pub fn set_placeholder(&self, shape: Shape, image: &[u8]) -> Result {
        let Shape { fourcc, width, height } = shape;
        let (data, size) = (image.as_ptr() as u64, image.len() as u32);
        let request =
            vb_placeholder { bus: self.id, fourcc, width, height, data, size, ..zeroed() };
        vbctl().call(VBIOC_PLACEHOLDER, request).map(drop)
    }
}

impl Drop for Bus {
    fn drop(&mut self) {
        let removed = vbctl().call(VBIOC_DESTROY, self.id);
        assert!(removed.is_ok() || std::thread::panicking(), "cannot remove the bus: {removed:?}");
    }
}

/// The devices of a bus.
#[track_caller]
pub fn devices(bus: u32) -> Vec<vb_device> {
    let (control, mut device) = (vbctl(), 0);
    enumerate(Errno::ENOENT, |_| {
        let found = control.call(VBIOC_DEVICE, vb_device { bus, device, ..zeroed() });
        found.inspect(|found| device = found.device + 1)
    })
}

/// The ports of a bus, each with a name of the form `device/port`.
#[track_caller]
pub fn ports(bus: u32) -> Vec<(String, vb_port)> {
    let (control, mut ports) = (vbctl(), Vec::new());
    for vb_device { device, port_count, name, .. } in devices(bus) {
        for port in 0..port_count {
            let port = control.call(VBIOC_PORT, vb_port { bus, device, port, ..zeroed() }).unwrap();
            ports.push((format!("{}/{}", text(&name), text(&port.name)), port));
        }
    }
    ports
}

#[track_caller]
pub fn active_ports(bus: u32) -> Vec<String> {
    let active = ports(bus).into_iter().filter(|(_, port)| port.flags & VID_PORT_ACTIVE != 0);
    active.map(|(name, _)| name).collect()
}

/// `action` is a `VB_ROUTE_*`, and `port` a name from [`ports`].
#[track_caller]
pub fn route(bus: u32, action: u32, port: &str) -> Result {
    let (_, vb_port { device, port, .. }) =
        ports(bus).into_iter().find(|(name, _)| name == port).expect(port);
    vbctl().call(VBIOC_ROUTE, vb_route { bus, device, port, action, ..zeroed() }).map(drop)
}
