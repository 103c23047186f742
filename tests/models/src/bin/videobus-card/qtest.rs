// SPDX-License-Identifier: BSD-2-Clause
//! Interrupts. The proxy device's own way needs KVM, so these drive the I/O APIC through qtest.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Mutex, PoisonError};

/// QEMU has only one, which the cards share.
pub struct Qtest(Mutex<BufReader<UnixStream>>);

impl Qtest {
    pub fn new(socket: UnixStream) -> Self {
        Self(Mutex::new(BufReader::new(socket)))
    }

    pub fn line(&self, pin: u8) -> Line<'_> {
        Line { qtest: self, pin, level: false }
    }
}

pub struct Line<'a> {
    qtest: &'a Qtest,
    pin: u8,
    level: bool,
}

impl Line<'_> {
    /// Returns once QEMU has the new level.
    pub fn set(&mut self, level: bool) -> io::Result<()> {
        if std::mem::replace(&mut self.level, level) == level {
            return Ok(());
        }
        let mut qtest = self.qtest.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (pin, level) = (self.pin, u8::from(level));
        let command = format!("set_irq_in /machine/q35/ioapic unnamed-gpio-in {pin} {level}\n");
        qtest.get_mut().write_all(command.as_bytes())?;
        let mut answer = String::new();
        qtest.read_line(&mut answer)?;
        match answer.trim() {
            "OK" => Ok(()),
            "" => Err(io::ErrorKind::UnexpectedEof.into()),
            refusal => Err(io::Error::other(format!("QEMU refused an interrupt: {refusal}"))),
        }
    }
}
