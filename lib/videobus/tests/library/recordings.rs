// SPDX-License-Identifier: BSD-2-Clause
//! AVI and Y4M files, whole, cut short and hostile.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::sync::LazyLock;

use libvideobus::file::{avi, y4m};
use proptest::prelude::*;
use tempfile::tempdir;

use crate::*;

fn read_bytes(bytes: &[u8], is_avi: bool) -> Result<Film> {
    match is_avi {
        true => read_all(&mut avi::Reader::new(bytes)?),
        false => read_all(&mut y4m::Reader::new(bytes, None)?),
    }
}

/// A film, and the Y4M and AVI files of it, the latter without the room for its index.
static SAMPLES: LazyLock<(Film, [Vec<u8>; 2])> = LazyLock::new(|| {
    let (directory, format) = (tempdir().unwrap(), format(b"NV24", 3, 3));
    let film = film(&format, 0..4);
    let [y4m, mut avi] = ["a.y4m", "a.avi"].map(|name| {
        record(&directory.path().join(name), &format, &film);
        fs::read(directory.path().join(name)).unwrap()
    });
    let find = |id: &[u8]| avi.windows(4).position(|window| window == id).unwrap();
    avi.drain(find(b"indx")..find(b"odml") - 8);
    (film, [y4m, avi])
});

#[test]
fn avi_keeps_the_slots_of_lost_frames_and_y4m_repeats() {
    let (directory, format) = (tempdir().unwrap(), format(b"YU12", 4, 4));
    let (avi, y4m) = (directory.path().join("a.AVI"), directory.path().join("a.y4m"));
    let film = film(&format, [0, 1, 4, 6]);
    record(&avi, &format, &film);
    assert_eq!(play(&avi), film);
    assert_eq!(open_source(&avi).unwrap().length(), Some(7));

    record(&y4m, &format, &film);
    let shown = [0, 1, 1, 1, 4, 4, 6].map(|slot| noise(slot, format.size));
    assert_eq!(play(&y4m), (0..).zip(shown).collect::<Film>());
    assert_eq!(open_source(&y4m).unwrap().length(), Some(7));
}

#[test]
fn a_file_cut_at_any_byte_plays_its_whole_frames() {
    let (film, files) = &*SAMPLES;
    for (bytes, is_avi) in files.iter().zip([false, true]) {
        let counts: Vec<_> = (0..=bytes.len())
            .map(|size| {
                let frames = read_bytes(&bytes[..size], is_avi).ok()?;
                assert_eq!(frames, film[..frames.len()]);
                Some(frames.len())
            })
            .collect();
        // Once the headers are whole there is no error, and frames only get added.
        assert!(counts.is_sorted());
        assert!((0..=film.len()).all(|count| counts.contains(&Some(count))));
        let with_zeros = [&bytes[..], &[0; 5000]].concat();
        assert_eq!(&read_bytes(&with_zeros, is_avi).unwrap(), film);
    }
}

#[test]
fn a_size_that_lies_is_refused_or_runs_into_the_end() {
    let y4m = |header: &str| read_bytes(format!("YUV4MPEG2 {header}\nFRAME\nxx").as_bytes(), false);
    assert_eq!(y4m("W8192 H8192 C444"), Ok(vec![]));
    assert_eq!(y4m("W4000000000 H2").unwrap_err().errno(), libc::EINVAL);
    assert_eq!(y4m("W2 H2 F1:0").unwrap_err().errno(), libc::EBADMSG);
    assert_eq!(y4m("W2 H2 C420p10").unwrap_err().errno(), libc::ENOTSUP);
    assert_eq!(y4m(&"X".repeat(5000)).unwrap_err().errno(), libc::EBADMSG);

    let mut avi = SAMPLES.1[1].clone();
    let frame = avi.windows(4).position(|window| window == b"00dc").unwrap();
    avi[frame + 4..][..4].fill(0xff);
    assert_eq!(read_bytes(&avi, true).unwrap_err().errno(), libc::EBADMSG);
    let nested = [&b"RIFF\0\0\0\0AVI "[..], &b"LIST\xff\xff\xff\xffhdrl".repeat(50_000)].concat();
    assert_eq!(read_bytes(&nested, true).unwrap_err().errno(), libc::EBADMSG);
}

#[test]
fn an_existing_file_stays_until_there_is_a_frame() {
    for name in ["a.avi", "a.y4m"] {
        let (directory, format) = (tempdir().unwrap(), format(b"GREY", 4, 4));
        let (file, link) = (directory.path().join("old"), directory.path().join(name));
        fs::write(&file, "precious").unwrap();
        fs::set_permissions(&file, fs::Permissions::from_mode(0o640)).unwrap();
        symlink(&file, &link).unwrap();

        let mut sink = open_sink(&link, &format).unwrap();
        assert_eq!(sink.write(&Frame::new(b"short", 0, 0)).unwrap_err().errno(), libc::EINVAL);
        sink.finish().unwrap();
        drop((sink, open_sink(&directory.path().join(format!("new-{name}")), &format).unwrap()));
        assert_eq!(fs::read(&file).unwrap(), b"precious");
        assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 2);

        record(&link, &format, &film(&format, [0]));
        assert_eq!(play(&file), film(&format, [0]));
        assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o640);
    }
}

#[test]
fn a_full_disk_is_reported() {
    for name in ["avi:/dev/full", "y4m:/dev/full"] {
        let mut sink = open_sink(Path::new(name), &format(b"GREY", 1, 1)).unwrap();
        let error = sink.write(&Frame::new(&[0], 0, 0)).unwrap_err();
        assert_eq!(error.errno(), libc::ENOSPC);
        assert!(error.to_string().starts_with("/dev/full: "), "{error}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_corrupt_file_gives_whole_frames_or_an_error(
        is_avi: bool,
        edits in prop::collection::vec(
            (any::<prop::sample::Index>(), prop_oneof![any::<u8>(), Just(0), Just(0xff), Just(b'9')]),
            1..12,
        ),
    ) {
        let mut bytes = SAMPLES.1[usize::from(is_avi)].clone();
        edits.into_iter().for_each(|(at, byte)| *at.get_mut(&mut bytes) = byte);
        match read_bytes(&bytes, is_avi) {
            Ok(film) => prop_assert!(film.windows(2).all(|two| two[0].1.len() == two[1].1.len())),
            Err(error) => prop_assert!(!error.to_string().contains(char::is_control)),
        }
    }
}
