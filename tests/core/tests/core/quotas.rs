// SPDX-License-Identifier: BSD-2-Clause
//! What keeps one user's files, small buffers and slow devices from costing everybody.

use std::thread;
use std::time::Duration;

use videobus::abi::ioctl::*;
use videobus::abi::*;
use videobus::stream::{BusFlags, StreamFlags};
use videobus::{Errno, File};
use videobus_hosted::{Caller, Machine};

use crate::hosted::{Card, Loaded, User, UserlandDevice, eventually, mode};

#[test]
fn each_user_but_root_has_a_limit_of_open_files() {
    let card = Card::new(mode(b"GREY", 4, 2), BusFlags::empty());
    card.system.settings.max_user_opens.set(2).unwrap();
    let as_user = |uid| Caller::simulated(uid, 1, "user");
    let video = |uid| File::open_node(&card.system, &as_user(uid), 0, true);
    let control = |uid| File::open_control(&card.system, &as_user(uid), true);

    let (first, _second) = (video(1001).unwrap(), control(1001).unwrap());
    assert_eq!([video(1001).err(), control(1001).err()], [Some(Errno::EMFILE); 2]);
    let _others = [1002, 1002, 0, 0, 0].map(|uid| video(uid).unwrap());
    drop(first);
    assert!(control(1001).is_ok());
}

#[test]
fn small_buffers_are_counted_while_they_are_mapped() {
    let card = Card::new(mode(b"GREY", 4, 2), BusFlags::empty());
    card.system.settings.max_user_buffers.set(3).unwrap();
    let user = User::video(&card.system, 0, 1).unwrap();
    assert_eq!(user.request(2), Ok(2));
    let mut kept = vec![user.mapped(0), user.mapped(1)];
    assert_eq!(user.request(2), Ok(1));
    kept.push(user.mapped(0));
    assert_eq!(user.request(2), Err(Errno::ENOMEM));
    kept.clear();
    assert_eq!(user.request(4), Ok(3));
}

#[test]
fn a_silent_userland_device_delays_the_end_of_a_recall_but_not_a_cards_part() {
    let system = Loaded::empty();
    system.settings.record.set(1).unwrap();
    system.settings.request_timeout_ms.set(60_000).unwrap();
    let control = User::control(&system).unwrap();
    let attach = vb_attach { version: VB_VERSION, flags: VID_BUS_PHYSICAL, ..zeroed() };
    control.ioctl(VBIOC_ATTACH, attach).unwrap();
    let device = UserlandDevice::on(control, 4, 2, VID_PORT_OUTPUT, VID_STREAM_BORROWS).unwrap();
    let card = Card::on(system, mode(b"GREY", 4, 2), BusFlags::PHYSICAL, StreamFlags::empty());
    let _watcher = card.reader(1, 2);
    card.keep_until_stop(card.feed().borrow().unwrap());

    // Runs `work`, and answers the device's requests once `first` has returned.
    let served = |first: &dyn Fn(), work: &mut (dyn FnMut() + Send)| {
        let machine = Machine::current();
        thread::scope(|scope| {
            let worker = scope.spawn(|| (machine.enter(), work()));
            first();
            eventually(|| {
                let _ = device.request().and_then(|request| device.answer(request));
                worker.is_finished()
            });
        });
    };
    let mut reader = None;
    served(&|| (), &mut || {
        reader.insert(User::video(&card.system, device.unit, 2).unwrap()).start(2).unwrap();
    });
    device.borrow().unwrap();
    let record = &card.system.settings.record;
    let has_asked_the_device = || {
        let mut request = None;
        eventually(|| request.insert(device.request()).is_ok());
        assert_eq!(card.starts(), 2);
        // A second call must not return while the device has its buffer.
        thread::scope(|scope| {
            let second = scope.spawn(|| card.system.change_setting(record, 0).unwrap());
            thread::sleep(Duration::from_millis(100));
            let was_early = second.is_finished();
            device.answer(request.unwrap().unwrap()).unwrap();
            eventually(|| {
                let _ = device.request().and_then(|request| device.answer(request));
                second.is_finished()
            });
            assert!(!was_early);
        });
    };
    served(&has_asked_the_device, &mut || card.system.change_setting(record, 0).unwrap());
    served(&|| (), &mut || reader = None);
    drop(device);
}
