// SPDX-License-Identifier: BSD-2-Clause
//! From one pixel format to another, at the same size.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use crate::format::pixel_name;
use crate::{Error, Format, Result};

/// YCbCr is taken to be BT.601 in studio range. Within YCbCr or within RGB, nothing is lost that
/// the new format can hold.
pub struct Converter {
    from: Format,
    to: Format,
    converted: Vec<u8>,
}

impl Converter {
    pub fn new(from: &Format, to: &Format) -> Result<Self> {
        let decodable = from.is_jpeg() || !from.pixels.is_compressed();
        let possible = is_unchanged(from, to) || decodable && !to.pixels.is_compressed();
        if !possible {
            let (from, to) = (pixel_name(from.pixels), pixel_name(to.pixels));
            return Err(Error::new(libc::ENOTSUP, format!("cannot convert {from} to {to}")));
        }
        if (from.width, from.height) != (to.width, to.height) {
            return Err(Error::new(libc::ENOTSUP, format!("cannot scale {from} to {to}")));
        }
        Ok(Self { from: *from, to: *to, converted: Vec::new() })
    }

    /// Where the formats agree, this is `frame` itself. EBADMSG: a JPEG frame is corrupt.
    pub fn convert<'a>(&'a mut self, frame: &'a [u8]) -> Result<&'a [u8]> {
        let Self { from, to, converted } = self;
        from.check_frame(frame.len())?;
        if is_unchanged(from, to) {
            return Ok(frame);
        }
        if from.is_jpeg() {
            let rgb = decode_jpeg(frame, from)?;
            redraw(&rgb, &from.with_pixels(b"RGB3")?, to, converted)?;
        } else {
            redraw(frame, from, to, converted)?;
        }
        Ok(converted)
    }
}

fn is_unchanged(from: &Format, to: &Format) -> bool {
    from.pixels == to.pixels || from.is_jpeg() && to.is_jpeg()
}

fn redraw(frame: &[u8], from: &Format, to: &Format, converted: &mut Vec<u8>) -> Result {
    let Format { width, height, .. } = *from;
    converted.resize(to.size, 0);
    let components = |format: &Format| format.pixels.ycbcr_components(width, height);
    let Some((sources, targets)) = components(from).zip(components(to)) else {
        return Ok(from.pixels.convert(frame, (width, height), to.pixels, converted)?);
    };
    // Between YCbCr formats the bytes only move, which is many times faster.
    for (source, target) in sources.iter().zip(&targets) {
        let count = width as usize / target.across;
        for row in 0..height as usize / target.down {
            let from = &frame[source.offset + row * target.down / source.down * source.stride..];
            let to = &mut converted[target.offset + row * target.stride..];
            let to = to.chunks_mut(target.step).take(count);
            if source.across == target.across {
                to.zip(from.chunks(source.step)).for_each(|(to, from)| to[0] = from[0]);
            } else {
                let nearest = |column: usize| column * target.across / source.across * source.step;
                to.enumerate().for_each(|(column, to)| to[0] = from[nearest(column)]);
            }
        }
    }
    Ok(())
}

fn decode_jpeg(frame: &[u8], format: &Format) -> Result<Vec<u8>> {
    let corrupt = |why: &dyn ToString| {
        Error::new(libc::EBADMSG, format!("corrupt JPEG frame: {}", why.to_string().trim()))
    };
    // Cameras leave out the usual Huffman tables, which the decoder supplies only on this marker.
    const MOTION_JPEG: &[u8] = b"\xff\xd8\xff\xe0\x00\x10AVI1\0\0\0\0\0\0\0\0\0\0";
    let body = frame.strip_prefix(b"\xff\xd8").ok_or_else(|| corrupt(&"it has no start marker"))?;
    let marked = [MOTION_JPEG, body].concat();

    let size = (format.width as usize, format.height as usize);
    let options = DecoderOptions::default().jpeg_set_out_colorspace(ColorSpace::RGB);
    let options = options.set_max_width(size.0).set_max_height(size.1);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(&marked), options);
    let rgb = decoder.decode().map_err(|error| corrupt(&error))?;
    match decoder.dimensions() == Some(size) && rgb.len() == size.0 * size.1 * 3 {
        true => Ok(rgb),
        false => Err(corrupt(&format!("it is not {}x{}", size.0, size.1))),
    }
}
