// SPDX-License-Identifier: BSD-2-Clause
//! The system calls.

use std::rc::Rc;

use videobus::abi::ioctl::*;
use videobus::{Call, Errno, File, Readiness, Result, Span};

use super::{Descriptor, SLOTS, World};
use crate::fuzz::script::{Action, Step};
use crate::sim::{Caller, Mapping, Sim};

const REMEMBERED_ANSWERS: usize = 12;

/// No signal ends their wait for a sleep lock, so they cannot run while a sleeping call holds one.
const UNINTERRUPTIBLE: [u32; 4] =
    [VBIOC_DESTROY, VBIOC_REMOVE_DEVICE, VBIOC_SET_SETTING, METEORCAPTUR];

const NEED_WRITABLE_CONTROL: [u32; 10] = [
    VBIOC_SET_PARAM,
    VBIOC_ROUTE,
    VBIOC_CREATE,
    VBIOC_DESTROY,
    VBIOC_SHARE,
    VBIOC_CONVERT,
    VBIOC_COLORS,
    VBIOC_PLACEHOLDER,
    VBIOC_SET_SETTING,
    VBIOC_ATTACH,
];

impl World {
    /// EBADF also stands for a step that one thread cannot take while another call sleeps.
    pub(super) fn perform(self: &Rc<Self>, step: &Step) -> Result {
        let is_harmless = match step.action {
            Action::Ioctl => !UNINTERRUPTIBLE.contains(&step.operand),
            action => ![Action::Open, Action::Close, Action::Read].contains(&action),
        };
        Errno::EBADF.unless(is_harmless || !crate::sim::holds_sleep_lock())?;
        let slot = usize::from(step.slot) % SLOTS;
        match step.action {
            Action::Open => return self.open(slot, step),
            Action::Close => self.close(slot, step),
            Action::Unmap => self.mappings.borrow_mut().unmap(step.operand as usize),
            Action::Wait => self.tick(u64::from(step.operand % 20_000_000) * 1000),
            Action::Poke => step.patches.iter().try_for_each(|&(index, word)| {
                let offset = u64::from(step.operand) + 4 * u64::from(index);
                self.process(0).poke(Caller::FIRST_ADDRESS + offset, &word.to_le_bytes())
            })?,
            _ => {
                let descriptor = self.slots.borrow()[slot].clone();
                let descriptor = descriptor.filter(|one| !one.is_busy.get()).ok_or(Errno::EBADF)?;
                let result = self.use_file(&descriptor, step);
                descriptor.seen.set(None);
                self.let_go(descriptor, step);
                return result;
            }
        }
        Ok(())
    }

    fn open(&self, slot: usize, step: &Step) -> Result {
        self.close(slot, &Step::default());
        let (system, unit) = (&self.card.system, step.operand);
        let (is_control, is_writable) = ((unit as i32) < 0, !step.blocking);
        Errno::ENOENT.unless(is_control || crate::sim::is_published(unit))?;
        let file = Self::enter(step, || match is_control {
            true => File::open_control(system, self.process(step.process), is_writable),
            false => File::open_node(system, self.process(step.process), unit, is_writable),
        })?;
        self.opens.set(self.opens.get() + 1);
        let descriptor = Descriptor {
            file,
            serial: self.opens.get(),
            is_control,
            is_writable,
            opener: step.process,
            answers: Default::default(),
            is_busy: false.into(),
            seen: None.into(),
            holdings: Default::default(),
            device: Default::default(),
        };
        // Another thread may have taken the slot meanwhile.
        let displaced = self.slots.borrow_mut()[slot].replace(Rc::new(descriptor));
        displaced.into_iter().for_each(|descriptor| self.let_go(descriptor, step));
        Ok(())
    }

    pub(super) fn close(&self, slot: usize, step: &Step) {
        let descriptor = self.slots.borrow_mut()[slot].take();
        descriptor.into_iter().for_each(|descriptor| self.let_go(descriptor, step));
    }

    /// A file closes when the last call on it has ended.
    fn let_go(&self, descriptor: Rc<Descriptor>, step: &Step) {
        if let Some(Descriptor { file, serial, .. }) = Rc::into_inner(descriptor) {
            Self::enter(step, || drop(file));
            self.mappings.borrow_mut().closed(serial);
        }
    }

    fn use_file(&self, descriptor: &Descriptor, step: &Step) -> Result {
        let caller = self.process(if step.process == 0 { descriptor.opener } else { step.process });
        let (file, call) = (&descriptor.file, Call { caller, nonblocking: !step.blocking });
        let mut words = [0_u32; 4];
        step.patch(bytemuck::bytes_of_mut(&mut words));
        let span = |nth: usize| Span { address: words[nth].into(), size: words[nth + 1] as usize };
        let spans = [span(0), span(2)];
        let check_size = |size| assert!(size <= spans[0].size + spans[1].size, "{size} bytes");
        match step.action {
            Action::Read => Self::enter(step, || file.read(&call, &spans)).map(check_size),
            Action::Write if descriptor.is_writable => {
                Self::enter(step, || file.write(&call, &spans)).map(check_size)
            }
            Action::Map => {
                let (offset, size) = (bytemuck::cast([words[0], words[1]]), step.operand as usize);
                let mapping = Mapping::of(&*Self::enter(step, || file.map(offset, size))?);
                assert!(size <= mapping.size(), "a mapping reaches beyond its buffer");
                descriptor.device.borrow().check_mapping(descriptor, offset);
                self.mappings.borrow_mut().add(descriptor, mapping);
                Ok(())
            }
            Action::Scribble if descriptor.is_writable => {
                // Pollers are not told what a program writes to its own control page.
                self.descriptors().for_each(|any| any.seen.set(None));
                self.mappings.borrow_mut().scribble(descriptor.serial, step)
            }
            Action::Poll => {
                let wanted = Readiness::from_bits_truncate(step.operand);
                Self::enter(step, || file.prepare_to_poll(caller, wanted));
                let unasked = file.readiness(wanted) - wanted - Readiness::ERROR - Readiness::GONE;
                assert_eq!(unasked, Readiness::empty());
                Ok(())
            }
            Action::Ioctl => self.ioctl(descriptor, &call, step),
            _ => Err(Errno::EBADF),
        }
    }

    pub(super) fn ioctl(
        &self,
        descriptor: &Descriptor,
        call: &Call<'_, Sim>,
        step: &Step,
    ) -> Result {
        let command = step.operand;
        let mut argument = vec![0; argument_size(command)];
        if copies_in(command) {
            let answers = descriptor.answers.borrow();
            let mut fitting = answers.iter().filter(|answer| answer.len() == argument.len());
            if let Some(answer) = step.echo.checked_sub(1).and_then(|nth| fitting.nth(nth.into())) {
                argument.copy_from_slice(answer);
            }
            step.patch(&mut argument);
        }

        let given = argument.clone();
        let expectation = self.before_buffer_ioctl(descriptor, command);
        let only_waits = [VIDIOC_DQBUF, VIDIOC_DQEVENT, VBIOC_RING_TAKE].contains(&command);
        let was_busy = descriptor.is_busy.replace(!only_waits && !descriptor.is_control);
        let result = Self::enter(step, || descriptor.file.ioctl(call, command, &mut argument));
        descriptor.is_busy.set(was_busy);
        expectation.check(call, result);
        result?;

        assert!(command != VBIOC_SET_SETTING || call.caller.uid == 0, "only root may");
        assert!(descriptor.is_writable || !NEED_WRITABLE_CONTROL.contains(&command));
        self.after_buffer_ioctl(descriptor, command, &given, &argument);
        self.after_device_ioctl(descriptor, command, &argument);
        if copies_out(command) {
            let mut answers = descriptor.answers.borrow_mut();
            answers.push_front(argument);
            answers.truncate(REMEMBERED_ANSWERS);
        }
        Ok(())
    }
}
