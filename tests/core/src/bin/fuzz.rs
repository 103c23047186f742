// SPDX-License-Identifier: BSD-2-Clause
//! Runs one target under libFuzzer. `make fuzz` builds and drives this.
//!
//! ```text
//! fuzz                     lists the targets
//! fuzz TARGET --prepare    writes seeds/ and words.dict here, and prints the longest input's size
//! fuzz TARGET ARGUMENT...  passes the arguments to libFuzzer
//! ```

use std::error::Error;
use std::ffi::{CString, c_char, c_int, c_uint};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, OnceLock};
use std::{env, fs, process, ptr, slice};

use signal_hook::consts::{SIGINT, SIGXCPU};
use videobus_core_tests::fuzz::{TARGETS, Target, script};
use videobus_core_tests::sim::heap;

#[global_allocator]
static ALLOCATOR: heap::Metered = heap::Metered;

unsafe extern "C" {
    fn LLVMFuzzerRunDriver(
        argc: *mut c_int,
        argv: *mut *mut *mut c_char,
        check: unsafe extern "C" fn(*const u8, usize) -> c_int,
    ) -> c_int;
    fn LLVMFuzzerMutate(data: *mut u8, size: usize, max_size: usize) -> usize;
}

static TARGET: OnceLock<&Target> = OnceLock::new();
static TIME_IS_UP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

unsafe extern "C" fn check(data: *const u8, size: usize) -> c_int {
    // SAFETY: libFuzzer passes a block of that size, which is not null even if it is empty.
    let input = unsafe { slice::from_raw_parts(data, size) };
    TARGET.wait().check(input);
    if TIME_IS_UP.load(Relaxed) {
        // This makes libFuzzer print its figures. It allocates, so it must not cut into malloc(3).
        signal_hook::low_level::raise(SIGINT).expect("it is a signal");
    }
    0
}

/// libFuzzer's own changes, to the first `size` bytes of `room`. Returns the new size.
fn garble(room: &mut [u8], size: usize) -> usize {
    // SAFETY: it stays within the room.
    unsafe { LLVMFuzzerMutate(room.as_mut_ptr(), size.min(room.len()), room.len()) }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn LLVMFuzzerCustomMutator(
    data: *mut u8,
    size: usize,
    max_size: usize,
    seed: c_uint,
) -> usize {
    static LIBRARY: LazyLock<Vec<Vec<Vec<u8>>>> =
        LazyLock::new(|| (TARGET.wait().seeds)().iter().map(|seed| script::split(seed)).collect());
    // SAFETY: libFuzzer passes a block that has room for both sizes, and leaves it to us.
    let room = unsafe { slice::from_raw_parts_mut(data, max_size.max(size)) };
    if !TARGET.wait().is_script {
        return garble(&mut room[..max_size], size);
    }
    let changed = script::mutate(&room[..size], &LIBRARY, seed, |step| {
        let size = step.len();
        step.resize(size + 5, 0);
        let size = garble(step, size);
        step.truncate(size);
    });
    let size = changed.len().min(max_size);
    room[..size].copy_from_slice(&changed[..size]);
    size
}

fn prepare(target: &Target) -> Result<(), Box<dyn Error>> {
    fs::create_dir_all("seeds")?;
    for (index, seed) in (target.seeds)().iter().enumerate() {
        fs::write(format!("seeds/{index:03}"), seed)?;
    }
    let escape = |word: &Vec<u8>| word.iter().map(|byte| format!("\\x{byte:02x}")).collect();
    let words: Vec<String> = (target.words)().iter().map(escape).collect();
    let lines: Vec<_> = words.iter().map(|word| format!("\"{word}\"\n")).collect();
    fs::write("words.dict", format!("# {}\n{}", target.name, lines.concat()))?;
    println!("{}", target.max_size);
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let Some(name) = arguments.first() else {
        TARGETS.iter().for_each(|target| println!("{}", target.name));
        return Ok(());
    };
    let target = Target::find(name).ok_or(format!("there is no target {name}"))?;
    if arguments[1..] == ["--prepare"] {
        return prepare(target);
    }
    TARGET.get_or_init(|| target);
    signal_hook::flag::register(SIGXCPU, TIME_IS_UP.clone())?;
    let words = arguments.into_iter().map(|word| CString::new(word).map(CString::into_raw));
    let mut words = words.collect::<Result<Vec<_>, _>>()?;
    let mut count = words.len() as c_int;
    words.push(ptr::null_mut());
    // SAFETY: these are a C program's arguments, and live until it exits.
    process::exit(unsafe { LLVMFuzzerRunDriver(&mut count, &mut words.as_mut_ptr(), check) })
}
