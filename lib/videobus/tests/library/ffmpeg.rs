// SPDX-License-Identifier: BSD-2-Clause
//! ffmpeg reads what we write, and we read what it writes.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use libvideobus::file::{Destination, avi};
use libvideobus::format::{pixel_name, show_rate};
use libvideobus::{Colorimetry, Colors, Converter};
use proptest::prelude::*;
use tempfile::tempdir;
use videobus_tests::{has_ffmpeg_with, has_program, need};

use crate::convert::{convert, raw_formats};
use crate::*;

const TO_RGB: &str = "-sws_flags neighbor+accurate_rnd+full_chroma_int -f rawvideo -pix_fmt rgb24";

/// Runs beside `file`, for which `FILE` in `line` stands, and fails on any complaint.
fn run(program: &str, line: &str, file: &Path) -> Vec<u8> {
    let words = line.split_whitespace().map(|w| if w == "FILE" { file } else { Path::new(w) });
    let mut command = Command::new(program);
    let ran =
        command.current_dir(file.parent().unwrap()).args(["-v", "error"]).args(words).output();
    let ran = ran.unwrap_or_else(|error| panic!("cannot run {program}: {error}"));
    let errors = String::from_utf8_lossy(&ran.stderr);
    assert!(ran.status.success() && errors.is_empty(), "{program} {line}: {errors}");
    ran.stdout
}

fn ffmpeg(line: &str, file: &Path) -> Vec<u8> {
    run("ffmpeg", &format!("-y {line}"), file)
}

fn as_rgb(file: &Path) -> Vec<u8> {
    ffmpeg(&format!("-i FILE {TO_RGB} -"), file)
}

/// Decodes each file with its options, all in one run, for ffmpeg is slow to start.
fn decode_all(files: &[(PathBuf, String)]) -> Vec<Vec<u8>> {
    let (mut inputs, mut outputs) = (String::new(), String::new());
    for (at, (file, options)) in files.iter().enumerate() {
        inputs += &format!("-i {} ", file.file_name().unwrap().display());
        outputs += &format!("-map {at} {options} {at}.raw ");
    }
    ffmpeg(&(inputs + &outputs), &files[0].0);
    let decoded = |at| fs::read(files[0].0.with_file_name(format!("{at}.raw"))).unwrap();
    (0..files.len()).map(decoded).collect()
}

/// The time of each frame, in periods.
fn slots(options: &str, file: &Path) -> Vec<u64> {
    let listing =
        run("ffprobe", &format!("{options} -show_entries packet=dts -of csv=p=0 FILE"), file);
    String::from_utf8(listing).unwrap().lines().map(|line| line.parse().unwrap()).collect()
}

#[track_caller]
fn assert_close(ours: &[u8], theirs: &[u8], tolerance: u8, what: &str) {
    assert_eq!(ours.len(), theirs.len(), "{what}");
    let worst = ours.iter().zip(theirs).map(|(one, other)| one.abs_diff(*other)).max().unwrap();
    assert!(worst <= tolerance, "{what}: off by {worst}");
}

/// Blocks of 4x4 pixels, which no subsampling blurs.
fn blocks(seed: u64, width: u32, height: u32) -> Vec<u8> {
    let pixel = |at: u32| noise(seed + u64::from(at / width / 4 * 16 + at % width / 4), 3);
    (0..width * height).flat_map(pixel).collect()
}

#[test]
fn ffmpeg_sees_our_pictures_in_every_raw_format() {
    need!(has_program("ffmpeg"));
    let (directory, mut files, mut pictures) = (tempdir().unwrap(), Vec::new(), Vec::new());
    // Odd widths need padding in some formats.
    let odd = raw_formats(5, 3).filter(|format| !format.pixels.is_ycbcr());
    for format in raw_formats(16, 8).chain(odd) {
        let rgb = format.with_pixels(b"RGB3").unwrap();
        let frame = |slot| convert(&blocks(slot * 99, rgb.width, rgb.height), &rgb, &format.code());
        let film: Film = (0..2).map(|slot| (slot, frame(slot))).collect();
        let shown: Vec<_> = film.iter().flat_map(|(_, f)| convert(f, &format, b"RGB3")).collect();
        for ending in ["avi", "y4m"] {
            let name = format!("{}-{}.{ending}", pixel_name(format.pixels), format.width);
            record(&directory.path().join(&name), &format, &film);
            files.push((directory.path().join(&name), TO_RGB.into()));
            pictures.push((name, shown.clone()));
        }
    }
    for ((name, ours), theirs) in pictures.iter().zip(decode_all(&files)) {
        assert_close(ours, &theirs, 4, name);
    }
}

/// ffmpeg stretches odd chroma on the way to RGB, so this compares the samples themselves.
#[test]
fn ffmpeg_finds_each_sample_of_an_odd_size_where_we_do() {
    need!(has_program("ffmpeg"));
    let cases = [
        (b"YU12", "yuv420p", "YU12 YV12 NV12 NV21"),
        (b"422P", "yuv422p", "422P YUYV UYVY YVYU VYUY NV16"),
        (b"411P", "yuv411p", "411P"),
        (b"YUV9", "yuv410p", "YUV9 YVU9"),
    ];
    let (directory, mut files, mut pictures) = (tempdir().unwrap(), Vec::new(), Vec::new());
    for (width, height) in [(853, 480), (17, 9)] {
        for (code, pixels, relatives) in cases {
            let planar = format(code, width, height);
            let picture = noise(1, planar.size);
            // Y4M has no 4:1:0.
            let endings = if code == b"YUV9" { &["avi"][..] } else { &["avi", "y4m"] };
            for relative in relatives.split(' ') {
                let format = planar.with_pixels(relative.as_bytes().try_into().unwrap()).unwrap();
                let film = vec![(0, convert(&picture, &planar, &format.code()))];
                for ending in endings {
                    let file = directory.path().join(format!("{relative}-{width}.{ending}"));
                    record(&file, &format, &film);
                    files
                        .push((file, format!("-sws_flags neighbor -f rawvideo -pix_fmt {pixels}")));
                    pictures.push(picture.clone());
                }
            }
        }
    }
    let decoded = files.iter().zip(decode_all(&files)).zip(pictures);
    let wrong: Vec<_> =
        decoded.filter(|((_, theirs), ours)| theirs != ours).map(|one| one.0.0).collect();
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn each_matrix_and_range_is_read_as_ffmpeg_reads_it() {
    need!(has_program("ffmpeg"));
    let (directory, mut files, mut pictures) = (tempdir().unwrap(), Vec::new(), Vec::new());
    let rgb = format(b"RGB3", 16, 8);
    let frame = convert(&blocks(1, 16, 8), &rgb, b"YUYV");
    for matrix in ["bt601", "bt709", "bt2020"] {
        for name in [matrix.into(), format!("{matrix}-full")] {
            let mut format = rgb.with_pixels(b"YUYV").unwrap();
            format.colors = Colorimetry::from_preset(Colors::parse(&name).unwrap().0).unwrap();
            // The file tells ffmpeg the range, and tells us too.
            let file = directory.path().join(format!("{name}.y4m"));
            record(&file, &format, &vec![(0, frame.clone())]);
            let read = open_source(&file).unwrap().format().colors;
            assert_eq!(read.quantization, format.colors.quantization, "{name}");
            let flags = "flags=neighbor+accurate_rnd+full_chroma_int";
            files.push((file, format!("-vf scale=in_color_matrix={matrix}:{flags} {TO_RGB}")));
            pictures.push((name, convert(&frame, &format, b"RGB3")));
        }
    }
    for ((name, ours), theirs) in pictures.iter().zip(decode_all(&files)) {
        assert_close(ours, &theirs, 2, name);
    }
}

#[test]
fn we_read_the_raw_frames_that_ffmpeg_writes() {
    need!(has_program("ffmpeg"));
    let cases = [
        ("avi", "16x8", "-c rawvideo", "yuyv422 uyvy422 yuv420p yuv422p yuv411p yuv410p nv12 nv21"),
        ("avi", "5x3", "-c rawvideo", "yuyv422 uyvy422 yuv420p yuv422p yuv411p yuv410p nv12 nv21"),
        ("avi", "5x3", "-c rawvideo", "bgr24 bgra rgb555le gray"),
        ("avi", "5x3", "-c rawvideo -vtag I444", "yuv444p"),
        ("y4m", "16x8", "-strict -1", "yuv420p yuv422p yuv411p yuv444p gray gray16le"),
        ("y4m", "5x3", "-strict -1", "yuv420p yuv422p yuv411p yuv444p gray gray16le"),
    ];
    let (directory, mut files) = (tempdir().unwrap(), Vec::new());
    let mut line = String::from("-f lavfi -i testsrc=s=16x8:r=30000/1001:d=0.1");
    for (ending, size, coding, pixel_formats) in cases {
        for pixels in pixel_formats.split(' ') {
            line += &format!(" -s {size} -pix_fmt {pixels} {coding} {pixels}-{size}.{ending}");
            let options = format!("-f rawvideo -pix_fmt {}", pixels.replace("yuv444p", "nv24"));
            files.push((directory.path().join(format!("{pixels}-{size}.{ending}")), options));
        }
    }
    ffmpeg(&line, &files[0].0);
    for ((file, _), theirs) in files.iter().zip(decode_all(&files)) {
        let (_, frames): (Vec<_>, Vec<_>) = play(file).into_iter().unzip();
        assert_eq!((frames.len(), frames.concat()), (3, theirs), "{file:?}");
        assert_eq!(show_rate(open_source(file).unwrap().format().interval), "30000/1001");
    }
}

#[test]
fn a_bottom_up_bitmap_is_turned_over() {
    need!(has_program("ffmpeg"));
    let file = tempdir().unwrap();
    let file = file.path().join("a.avi");
    let video = "-f lavfi -i testsrc=s=5x3 -frames 1 -pix_fmt bgr24 -c:v rawvideo";
    ffmpeg(&format!("{video} -flipped_raw_rgb 1 FILE"), &file);
    assert_eq!(play(&file)[0].1, ffmpeg("-i FILE -f rawvideo -pix_fmt bgr24 -", &file));
}

#[test]
fn compressed_frames_pass_both_ways_with_their_gaps_and_past_sound() {
    need!(has_ffmpeg_with("libx264", "encoders"));
    need!(has_program("ffprobe"));
    let directory = tempdir().unwrap();
    let (theirs, ours) = (directory.path().join("theirs.avi"), directory.path().join("ours.avi"));
    for coding in ["mjpeg", "libx264 -bf 0"] {
        let inputs = "-f lavfi -i sine=d=1 -f lavfi -i testsrc2=s=64x48:r=10:d=0.6 -map 0 -map 1";
        let gaps = "-vf select=not(between(n\\,2\\,3)) -fps_mode passthrough";
        ffmpeg(&format!("{inputs} {gaps} -c:a pcm_u8 -c:v {coding} FILE"), &theirs);
        let film = play(&theirs);
        assert_eq!(film.iter().map(|(slot, _)| *slot).collect::<Vec<_>>(), [0, 1, 4, 5]);
        record(&ours, &open_source(&theirs).unwrap().format(), &film);
        assert_eq!(slots("", &ours), [0, 1, 4, 5]);
        assert_eq!(as_rgb(&ours), as_rgb(&theirs), "{coding}");
    }
}

#[test]
fn opendml_segments_play_and_seek_whether_finished_or_not() {
    need!(has_program("ffprobe"));
    let (directory, format) = (tempdir().unwrap(), format(b"YUYV", 64, 48));
    let (file, numbers) = (directory.path().join("a.avi"), (0..60).filter(|slot| slot % 7 != 3));
    let mut writer = avi::Writer::new(Destination::create(&file).unwrap(), &format).unwrap();
    writer.set_segment_size(100_000);
    let film = film(&format, numbers.clone());
    write_all(&mut writer, &film);
    for _ in ["as a kill would leave it", "finished"] {
        assert_eq!(play(&file), film);
        assert_eq!(slots("", &file), numbers.clone().collect::<Vec<_>>());
        assert_eq!(
            slots("-read_intervals 4", &file),
            numbers.clone().filter(|&n| n >= 40).collect::<Vec<_>>()
        );
        writer.finish().unwrap();
    }
    assert!(fs::read(&file).unwrap().windows(4).filter(|window| window == b"AVIX").count() >= 3);
}

#[test]
fn ffmpeg_passes_over_a_frame_that_a_kill_tore() {
    need!(has_program("ffmpeg"));
    let (directory, format) = (tempdir().unwrap(), format(b"BGR3", 16, 8));
    let (file, torn) = (directory.path().join("a.avi"), directory.path().join("torn.avi"));
    let mut sink = open_sink(&file, &format).unwrap();
    write_all(&mut *sink, &film(&format, 0..3));
    let start = [b"JUNK", &(format.size as u32).to_le_bytes()[..], &noise(9, 100)].concat();
    fs::write(&torn, [fs::read(&file).unwrap(), start].concat()).unwrap();
    assert_eq!(as_rgb(&torn).len(), 3 * format.size);
    assert_eq!(play(&torn), film(&format, 0..3));
}

/// A JPEG image with the usual Huffman tables, and its pixels.
fn jpeg(pixels: &str) -> (Vec<u8>, Vec<u8>) {
    let file = tempdir().unwrap();
    let file = file.path().join("a.jpg");
    let picture = "-f lavfi -i color=0x3060c0:s=40x24 -frames 1 -q:v 2 -huffman default";
    ffmpeg(&format!("{picture} -pix_fmt {pixels} FILE"), &file);
    (fs::read(&file).unwrap(), as_rgb(&file))
}

#[test]
fn jpeg_decodes_with_or_without_its_huffman_tables() {
    need!(has_program("ffmpeg"));
    for pixels in ["yuvj420p", "yuvj422p", "yuvj444p"] {
        let (mut image, rgb) = jpeg(pixels);
        assert_close(&convert(&image, &format(b"MJPG", 40, 24), b"RGB3"), &rgb, 3, pixels);
        let tables = image.windows(2).position(|marker| marker == [0xff, 0xc4]).unwrap();
        image.drain(
            tables
                ..tables
                    + 2
                    + usize::from(image[tables + 2]) * 256
                    + usize::from(image[tables + 3]),
        );
        assert_close(&convert(&image, &format(b"JPEG", 40, 24), b"RGB3"), &rgb, 3, pixels);
    }
}

#[test]
fn a_corrupt_jpeg_gives_a_whole_picture_or_an_error() {
    need!(has_program("ffmpeg"));
    let (image, rgb) = jpeg("yuvj422p");
    let edits = prop::collection::vec((0..image.len(), any::<u8>()), 1..6);
    proptest!(seeded(), |(edits in edits)| {
        let mut image = image.clone();
        edits.into_iter().for_each(|(at, byte)| image[at] = byte);
        let mut converter = Converter::new(&format(b"MJPG", 40, 24), &format(b"RGB3", 40, 24)).unwrap();
        let outcome = converter.convert(&image).map(<[u8]>::len).map_err(|error| error.errno());
        prop_assert!([Ok(rgb.len()), Err(libc::EBADMSG)].contains(&outcome));
    });
}
