// SPDX-License-Identifier: BSD-2-Clause
//! Runs the core for as long as a command runs, and shows its nodes to that command.

mod address_space;
mod child;
mod client;
mod operations;
mod preload;
mod server;
mod table;

use std::ffi::OsString;
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::PathBuf;
use std::process::{self, Command, ExitCode, ExitStatus};
use std::sync::Arc;
use std::{env, io};

use clap::Parser;
use tempfile::TempDir;
use videobus::abi::node::LINK_DIRECTORY;
use videobus::{Errno, Videobus};
use videobus_hosted::{Hosted, Machine};

use crate::preload::Preload;
use crate::server::Server;

// As env(1) has them.
const RUNTIME_FAILED: u8 = 125;
const CANNOT_RUN: u8 = 126;
const NOT_FOUND: u8 = 127;

/// Run COMMAND with a test card at /dev/video0, and a virtual camera that is fed at /dev/video1
/// and captured at /dev/video2.
#[derive(Parser)]
#[command(version)]
struct Options {
    /// The preload library, libvideobus_preload.so
    #[arg(long, value_name = "PATH")]
    preload: PathBuf,
    /// Set a tunable or sysctl, such as hw.videobus.cameras=2
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<String>,
    #[arg(last = true, required = true)]
    command: Vec<OsString>,
}

struct Failure {
    status: u8,
    message: String,
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self { status: RUNTIME_FAILED, message }
    }
}

fn main() -> ExitCode {
    let options = Options::parse();
    // A panic would bring a kernel down, and must not end just one of the threads here.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        process::abort()
    }));
    match run(&options) {
        Ok(status) => child::exit_like(status),
        Err(Failure { status, message }) => {
            eprintln!("videobus-hosted: {message}");
            ExitCode::from(status)
        }
    }
}

fn run(options: &Options) -> Result<ExitStatus, Failure> {
    let inherited = child::prepare().map_err(|error| format!("cannot start: {error}"))?;
    let stand_in = make_stand_in().map_err(|error| format!("cannot make /dev/v4l: {error}"))?;
    let system = load(&options.set)?;
    let preload = Preload::new(&options.preload)
        .map_err(|error| format!("{}: {error}", options.preload.display()))?;
    let server = Server::start(system).map_err(|error| format!("cannot listen: {error}"))?;

    let mut command = Command::new(&options.command[0]);
    command.args(&options.command[1..]).env("LD_PRELOAD", preload.search_list());
    let mut address = OsString::from(server.address() + ":");
    address.push(stand_in.path());
    command.env(videobus::abi::hosted::ENVIRONMENT_VARIABLE, address);
    let status = child::run(command, inherited).map_err(|error| Failure {
        status: if error.kind() == io::ErrorKind::NotFound { NOT_FOUND } else { CANNOT_RUN },
        message: format!("{}: {error}", options.command[0].display()),
    });
    server.stop().shut_down().map_err(|error| describe("cannot shut the core down", error))?;
    match Machine::current().leaks() {
        Some(leaks) => Err(format!("the core leaked {leaks}").into()),
        None => status,
    }
}

/// The directory whose `v4l` the preload library shows as `/dev/v4l`.
fn make_stand_in() -> io::Result<TempDir> {
    let parent = env::temp_dir().canonicalize()?;
    let stand_in = tempfile::Builder::new().prefix("videobus-dev-").tempdir_in(parent)?;
    let links = stand_in.path().join(LINK_DIRECTORY);
    fs::create_dir_all(&links)?;
    // Root's children may become other users.
    for directory in links.ancestors().take_while(|path| path.starts_with(&stand_in)) {
        fs::set_permissions(directory, Permissions::from_mode(0o755))?;
    }
    Machine::current().show_links_in(links);
    Ok(stand_in)
}

fn load(assignments: &[String]) -> Result<Arc<Videobus<Hosted>>, String> {
    let system = Videobus::new().map_err(|error| describe("cannot start the core", error))?;
    let defaults = ["hw.videobus.testcards=1", "hw.videobus.cameras=1"];
    for assignment in defaults.into_iter().chain(assignments.iter().map(String::as_str)) {
        apply(&system, assignment).map_err(|reason| format!("--set {assignment}: {reason}"))?;
    }
    system.populate().map_err(|error| describe("cannot create the devices", error))?;
    Ok(system)
}

fn apply(system: &Videobus<Hosted>, assignment: &str) -> Result<(), &'static str> {
    let (name, value) = assignment.split_once('=').ok_or("expected NAME=VALUE")?;
    let setting = system.settings.find(name.as_bytes()).map_err(|_| "no such setting")?;
    setting.set(value.parse().map_err(|_| "not a number")?).map_err(|_| "out of range")
}

fn describe(what: &str, Errno(error): Errno) -> String {
    format!("{what}: {}", io::Error::from_raw_os_error(error))
}
