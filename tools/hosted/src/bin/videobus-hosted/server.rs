// SPDX-License-Identifier: BSD-2-Clause
//! Listens, and gives each call a thread to sleep in.

use std::io;
use std::os::fd::OwnedFd;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use rustix::net::{self, AddressFamily, SocketAddrUnix, SocketFlags, SocketType};
use rustix::rand::{GetRandomFlags, getrandom};
use videobus::abi::hosted::{Reply, VERSION, kind};
use videobus::{Errno, Videobus};
use videobus_hosted::Hosted;

use crate::client::Client;
use crate::operations::{self, Outcome};
use crate::table::Table;

const MOST_IDLE_THREADS: usize = 16;
/// How long to wait for descriptors or memory to come free.
const ACCEPT_RETRY: Duration = Duration::from_millis(10);

pub struct Server {
    listener: OwnedFd,
    name: String,
    secret: u64,
    table: Arc<Table>,
    /// Relaxed: it publishes nothing, and exactly one thread takes it to zero.
    idle_threads: AtomicUsize,
}

/// From the kernel, for the secret must be hard to guess, which fastrand's numbers are not.
fn random() -> io::Result<u64> {
    let mut bytes = [0; 8];
    getrandom(&mut bytes, GetRandomFlags::empty())?;
    Ok(u64::from_ne_bytes(bytes))
}

impl Server {
    pub fn start(system: Arc<Videobus<Hosted>>) -> io::Result<Arc<Self>> {
        let name = format!("videobus-{:016x}", random()?);
        let listener = net::socket_with(
            AddressFamily::UNIX,
            SocketType::SEQPACKET,
            SocketFlags::CLOEXEC,
            None,
        )?;
        net::bind(&listener, &SocketAddrUnix::new_abstract_name(name.as_bytes())?)?;
        net::listen(&listener, libc::SOMAXCONN)?;
        let (secret, table) = (random()?, Table::new(system)?);
        let server = Arc::new(Self { listener, name, secret, table, idle_threads: 0.into() });
        server.add_thread();
        Ok(server)
    }

    /// What the preload library needs to know.
    pub fn address(&self) -> String {
        format!("{}:{:x}", self.name, self.secret)
    }

    /// Closes every file and returns the core. Later calls get ENODEV.
    pub fn stop(&self) -> Arc<Videobus<Hosted>> {
        self.table.close_all()
    }

    fn add_thread(self: &Arc<Self>) {
        let server = self.clone();
        self.idle_threads.fetch_add(1, Relaxed);
        self.table.spawn(move |_| server.accept_calls());
    }

    fn accept_calls(self: &Arc<Self>) {
        loop {
            let Ok(socket) = net::accept_with(&self.listener, SocketFlags::CLOEXEC) else {
                std::thread::sleep(ACCEPT_RETRY);
                continue;
            };
            if self.idle_threads.fetch_sub(1, Relaxed) == 1 {
                self.add_thread();
            }
            self.serve(socket);
            if self.idle_threads.load(Relaxed) >= MOST_IDLE_THREADS {
                return;
            }
            self.idle_threads.fetch_add(1, Relaxed);
        }
    }

    fn serve(&self, socket: OwnedFd) {
        let Some(client) = Client::new(socket) else { return };
        let Some(request) = client.request() else { return };
        let outcome = Errno::EACCES
            .unless(request.secret == self.secret)
            .and(Errno(libc::EPROTO).unless(request.version == VERSION))
            .and_then(|()| operations::perform(&self.table, &client, &request));
        let errno = outcome.as_ref().err().map_or(0, |error| error.0);
        let Outcome { values, payload } = outcome.unwrap_or_default();
        client.send(Reply { kind: kind::DONE, errno, values }, &payload);
    }
}
