// SPDX-License-Identifier: BSD-2-Clause
//! Completion into a shared ring, against its members.

use std::rc::Rc;

use videobus::Result;
use videobus::abi::ioctl::VBIOC_RING_TAKE;
use videobus::abi::{self, vb_ring_frame};
use videobus_core_tests::interleave::{Racer, note, race, racer, require};

use crate::Size::{Large, Small};
use crate::reader::{Mapping, shade_of};
use crate::sources::*;
use crate::streams::{EITHER, delivery, removal};
use crate::{User, check, name_of, poll_for_frame, with};

/// Few, so that every frame overwrites an earlier one.
const RING_SIZE: u8 = 3;

fn stage<S: Source, const MEMBERS: usize>() -> (Rc<S>, [User; MEMBERS]) {
    let source = S::new();
    source.system().settings.max_buffers.set(RING_SIZE.into()).unwrap();
    let members = [(); MEMBERS].map(|()| User::member(source.system(), source.unit(), 1).unwrap());
    (source.into(), members)
}

/// Gives up the frame that the member held, and waits for the next.
fn take(member: &User) -> Result<Mapping> {
    let frame: vb_ring_frame = member.blocking_ioctl(VBIOC_RING_TAKE, abi::zeroed())?;
    member.file.map(frame.offset, frame.length as usize)
}

/// Leaves every buffer with a frame that the members have seen, and returns them all.
fn go_round<S: Source, const MEMBERS: usize>(
    source: &S,
    members: [&User; MEMBERS],
) -> Vec<Mapping> {
    let show = |shade| {
        source.deliver(shade);
        members.map(|member| take(member).unwrap())[0].clone()
    };
    (10..10 + RING_SIZE).map(show).collect()
}

fn taker(member: &Rc<User>) -> Racer {
    with("the member", member, |member| {
        let shade = take(member).map(|buffer| shade_of(&buffer));
        require!(matches!(shade, Ok(1) | Err(_)), "got {shade:?}");
        note(shade.map_or_else(name_of, |_| "frame"));
    })
}

fn poller(member: &Rc<User>) -> Racer {
    with("poll", member, |member| note(poll_for_frame(member)))
}

fn leaver(member: User, mappings: Vec<Mapping>) -> Racer {
    racer("the leaver", move || {
        drop(member);
        mappings.iter().for_each(|buffer| buffer.memory().seal("after its member has left"));
        let has_frame = mappings.iter().any(|buffer| shade_of(buffer) == 1);
        note(if has_frame { "written" } else { "untouched" });
    })
}

fn against_a_waiter<S: Source>(waiter: fn(&Rc<User>) -> Racer) {
    let (source, [member]) = stage::<S, 1>();
    let member = Rc::new(member);
    race([delivery(&source), waiter(&member)]);
}

fn against_removal_and<S: Source>(waiter: fn(&Rc<User>) -> Racer) {
    let (source, [member]) = stage::<S, 1>();
    let member = Rc::new(member);
    race([delivery(&source), removal(&source), waiter(&member)]);
}

/// The source laps the member, which must keep the frame that it takes.
fn against_a_holder<S: Source>() {
    let (source, [member]) = stage::<S, 1>();
    let member = Rc::new(member);
    (1..=RING_SIZE).for_each(|shade| source.deliver(shade));
    let frames = with("the source", &source, |it| (1..=2).for_each(|n| it.deliver(RING_SIZE + n)));
    let holder = with("the member", &member, |member| {
        let buffer = take(member).unwrap();
        buffer.memory().seal("that a member holds");
        note(["", "first", "second", "third"][usize::from(shade_of(&buffer))]);
    });
    race([frames, holder]);
}

fn against_a_leaver<S: Source>() {
    let (source, [leaving, staying]) = stage::<S, 2>();
    let mappings = go_round(&*source, [&leaving, &staying]);
    race([delivery(&source), leaver(leaving, mappings)]);
    // The ring goes on in new buffers. A frame that finds none of them ready is dropped.
    source.deliver(2);
    let first = shade_of(&take(&staying).unwrap());
    note(if first == 1 { "frame" } else { "missed" });
    require!(first == 2 || shade_of(&take(&staying).unwrap()) == 2, "the ring has stopped");
}

fn against_the_last_leaver<S: Source>() {
    let (source, [member]) = stage::<S, 1>();
    let mappings = go_round(&*source, [&member]);
    race([delivery(&source), leaver(member, mappings)]);
}

fn against_two_leavers<S: Source>() {
    let (source, [one, other]) = stage::<S, 2>();
    let mappings = go_round(&*source, [&one, &other]);
    race([delivery(&source), leaver(one, mappings.clone()), leaver(other, mappings)]);
}

fn against_a_leaver_and_removal<S: Source>() {
    let (source, [leaving, staying]) = stage::<S, 2>();
    let mappings = go_round(&*source, [&leaving, &staying]);
    race([delivery(&source), leaver(leaving, mappings), removal(&source)]);
}

macro_rules! sources {
    ($($name:ident: $source:ty, $leaving:expr;)*) => {
        $(mod $name {
            use super::*;

            type S = $source;

            tests! {
                take: Small, || against_a_waiter::<S>(taker), &["frame"];
                poll: Small, || against_a_waiter::<S>(poller), &["frame"];
                holder: Small, against_a_holder::<S>, &["first", "second", "third"];
                leaver:
                    $leaving, against_a_leaver::<S>, &["written", "untouched", "frame", "missed"];
                last_leaver: $leaving, against_the_last_leaver::<S>, EITHER;
                two_leavers: Large, against_two_leavers::<S>, EITHER;
                removal_and_leaver: Large, against_a_leaver_and_removal::<S>, EITHER;
                removal_and_take: Large, || against_removal_and::<S>(taker), &["frame", "ENODEV"];
                removal_and_poll: Large, || against_removal_and::<S>(poller), &["frame", "POLLHUP"];
            }
        })*
    };
}

sources! {
    direct_loan: Driver<LENDS, false>, Small;
    spare_loan: Driver<LENDS, true>, Large;
    assembler: Driver<ASSEMBLES, false>, Small;
    camera_write: Camera<false>, Small;
}
