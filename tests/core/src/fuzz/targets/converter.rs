// SPDX-License-Identifier: BSD-2-Clause
//! The converter, between any two formats.

use videobus::Errno;
use videobus::picture::{Colorimetry, Converter, Format, Framing, PIXEL_FORMATS};
use videobus::platform::{Memory as _, Placement};

use crate::fuzz::Target;
use crate::fuzz::input::Input;
use crate::sim::{Memory, Sim, Solo, heap};

pub static TARGET: Target =
    Target { name: "converter", run, seeds, words: Vec::new, max_size: 64, is_script: false };

/// Either side may be the longest, but not both, which would only be slow.
const MOST_PIXELS: u32 = 1 << 13;
/// Stretching a wide frame into a tall one takes the width times the height in work.
const MOST_WORK: u32 = 1 << 16;

fn format(input: &mut Input<'_>) -> Format {
    let fourcc = PIXEL_FORMATS[input.below(PIXEL_FORMATS.len())].fourcc;
    let mut side = || match input.array() {
        [low, high @ 0xf0..=0xff] => (u32::from(high & 0xf) << 9) + 2 * u32::from(low) + 1,
        [low, _] => u32::from(low) % 72,
    };
    let width = 1 + side();
    let height = 1 + side() % (MOST_PIXELS / width);
    let plain = Format::plain(fourcc, width, height).or(Format::plain(fourcc, 2, 2));
    let (mut format, [space, encoding, quantization]) = (plain.unwrap(), input.array());
    format.colors = Colorimetry { space, encoding, quantization, transfer: 0 };
    format
}

fn holding(size: usize, byte: impl Fn(usize) -> u8) -> Memory<Solo> {
    let size = size.next_multiple_of(Memory::<Solo>::page_size());
    let memory = Memory::allocate(size, Placement::default()).unwrap();
    memory.write(0, &(0..size).map(byte).collect::<Vec<_>>()).unwrap();
    memory
}

fn run(bytes: &[u8]) {
    let mut input = Input(bytes);
    let (tight, to) = (format(&mut input), format(&mut input));
    let from = tight.padded(tight.stride() as u32 + u32::from(input.byte())).unwrap_or(tight);
    let [flip_across, flip_down, stretch] = input.array().map(|byte| byte & 1 == 1);
    let stretch = stretch && from.width * to.height <= MOST_WORK;
    let framing = Framing { flip_across, flip_down, stretch };
    let new = || Converter::new(&from, &to, framing);

    let before = heap::allocations();
    let (made, peak) = heap::peak(new);
    let allocations = heap::allocations() - before;
    if from.pixels.is_compressed() || to.pixels.is_compressed() {
        return assert_eq!(made.err(), Some(Errno::EINVAL));
    }
    let sides = (from.width + from.height + to.width + to.height) as usize;
    assert!(peak <= 16384 + 400 * sides, "{peak} bytes of memory");
    let doomed = u64::from(input.byte()) % allocations;
    assert_eq!(heap::failing(Some(doomed), new).err(), Some(Errno::ENOMEM));

    let pattern = input.counted();
    let source = holding(from.size, |at| *pattern.get(at % pattern.len().max(1)).unwrap_or(&0));
    let draw = |converter: &mut Converter, source: &Memory<Solo>, stale: u8| {
        let target = holding(to.size + 1, |_| stale);
        let before = heap::allocations();
        converter.convert::<Sim>(source, &target).unwrap();
        assert_eq!(heap::allocations(), before, "it allocates");
        let mut frame = vec![0; to.size + 1];
        target.read(0, &mut frame).unwrap();
        assert_eq!(frame.pop(), Some(stale), "it writes beyond the frame");
        frame
    };
    let mut converter = made.unwrap();
    assert!(converter.suits(&from, &to, framing));
    let first = draw(&mut converter, &source, 0);
    draw(&mut converter, &holding(from.size, |at| at as u8), 0);
    assert!(draw(&mut converter, &source, 0xff) == first, "an earlier frame shows");
}

fn seeds() -> Vec<Vec<u8>> {
    let formats = PIXEL_FORMATS.len() as u8;
    let seed = |index: u8| {
        let from = [index, 20 + index, 0, 8, 0, 0, index % 9, index % 3];
        let to = [index * 7 % formats, 40 - index, 0, index, 0, 0, 0, 0];
        [&from[..], &to, &[index % 4, index, index / 2, index / 4, index, 3, 0, 200, 255]].concat()
    };
    (0..formats).map(seed).collect()
}
