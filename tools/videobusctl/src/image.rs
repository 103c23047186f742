// SPDX-License-Identifier: BSD-2-Clause
//! PNG files.

use std::io::{BufRead, BufReader, Seek};
use std::path::Path;

use libvideobus::format::DEFAULT_INTERVAL;
use libvideobus::{Error, Format, Result, file};
use png::{BitDepth, ColorType, Decoder, Encoder, Transformations};

/// A picture as RGB3.
pub struct Image {
    pub format: Format,
    pub data: Vec<u8>,
}

impl Image {
    pub fn read(path: &Path) -> Result<Self> {
        let read = || Self::decode(BufReader::new(file::open(path)?));
        read().map_err(|error| error.in_file(path))
    }

    /// What is transparent becomes black.
    fn decode(file: impl BufRead + Seek) -> Result<Self> {
        let unreadable = |error| Error::invalid(format!("not a readable PNG image: {error}"));
        let mut decoder = Decoder::new(file);
        decoder.set_transformations(Transformations::normalize_to_color8());
        let mut reader = decoder.read_info().map_err(unreadable)?;
        let (width, height) = reader.info().size();
        let format = Format::new(u32::from_le_bytes(*b"RGB3"), width, height, DEFAULT_INTERVAL)?;
        let mut samples = vec![0; reader.output_buffer_size().unwrap_or(0)];
        let frame = reader.next_frame(&mut samples).map_err(unreadable)?;
        let over_black = |value: u8, alpha: u8| (u16::from(value) * u16::from(alpha) / 255) as u8;
        let pixels = samples[..frame.buffer_size()].chunks_exact(frame.color_type.samples());
        let pixels = pixels.flat_map(|pixel| match *pixel {
            [grey, alpha] => [over_black(grey, alpha); 3],
            [r, g, b] => [r, g, b],
            [r, g, b, alpha] => [r, g, b].map(|value| over_black(value, alpha)),
            _ => [pixel[0]; 3],
        });
        Ok(Self { format, data: pixels.collect() })
    }

    pub fn frame(&self) -> (&Format, &[u8]) {
        (&self.format, &self.data)
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut encoder = Encoder::new(&mut bytes, self.format.width, self.format.height);
        encoder.set_color(ColorType::Rgb);
        encoder.set_depth(BitDepth::Eight);
        let written = encoder.write_header().and_then(|mut writer| {
            writer.write_image_data(&self.data)?;
            writer.finish()
        });
        written.map_err(|error| Error::invalid(error.to_string())).map(|()| bytes)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    fn png(color: ColorType, depth: BitDepth, width: u32, samples: &[u8]) -> Result<Image> {
        let mut bytes = Vec::new();
        let mut encoder = Encoder::new(&mut bytes, width, 1);
        encoder.set_color(color);
        encoder.set_depth(depth);
        if color == ColorType::Indexed {
            encoder.set_palette(&[1, 2, 3, 7, 8, 9]);
        }
        encoder.write_header().unwrap().write_image_data(samples).unwrap();
        Image::decode(Cursor::new(bytes))
    }

    #[test]
    fn every_colour_type_becomes_rgb() {
        let rgb = |color, depth, samples: &[u8]| png(color, depth, 1, samples).unwrap().data;
        assert_eq!(rgb(ColorType::Rgb, BitDepth::Sixteen, &[1, 0, 2, 0, 3, 0]), [1, 2, 3]);
        assert_eq!(rgb(ColorType::Rgba, BitDepth::Eight, &[255, 100, 0, 51]), [51, 20, 0]);
        assert_eq!(rgb(ColorType::Grayscale, BitDepth::One, &[0x80]), [255; 3]);
        assert_eq!(rgb(ColorType::GrayscaleAlpha, BitDepth::Eight, &[200, 0]), [0; 3]);
        assert_eq!(rgb(ColorType::Indexed, BitDepth::Eight, &[1]), [7, 8, 9]);
    }

    #[test]
    fn an_oversized_image_is_refused_by_its_size() {
        let error = png(ColorType::Grayscale, BitDepth::Eight, 9000, &[0; 9000]).err().unwrap();
        assert!(error.to_string().starts_with("9000x1 is out of range"), "{error}");
    }
}
