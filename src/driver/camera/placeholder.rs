// SPDX-License-Identifier: BSD-2-Clause
//! The image that a virtual camera shows while it has no producer.

use alloc::sync::Arc;
use alloc::vec::Vec;

use super::{Camera, modes};
use crate::base::abi::vb_placeholder;
use crate::base::picture::paint::{Color, Painter, Picture};
use crate::base::picture::{self, Format, FormatRequest};
use crate::base::platform::{Caller, Memory, Mutex, Placement, Platform};
use crate::base::pool::Pool;
use crate::base::{Buffer, Errno, Result, User, fallible};
use crate::stream::LiveBus;

const RGB24: u32 = u32::from_le_bytes(*b"RGB3");

pub(super) struct Image<P: Platform> {
    pool: Arc<Pool<P>>,
    owner: User,
    format: Format,
    data: Arc<Buffer<P>>,
}

impl<P: Platform> Image<P> {
    fn copy_in(pool: &Arc<Pool<P>>, caller: &P::Caller, request: &vb_placeholder) -> Result<Self> {
        let vb_placeholder { fourcc, width, height, .. } = *request;
        let (size, owner) = (request.size as usize, caller.identity().user);
        let format = picture::nearest(
            modes(),
            &FormatRequest { fourcc, width, height, ..FormatRequest::default() },
        );
        let format =
            format.filter(|f| (f.pixels.fourcc, f.width, f.height) == (fourcc, width, height));
        let format = format.filter(|format| format.is_whole_frame(size)).ok_or(Errno::EINVAL)?;
        let data = pool.allocate(owner, size, Placement::default())?;
        caller.copy_in_frame(request.data, data.memory(), 0, size)?;
        Ok(Self { pool: pool.clone(), owner, format, data })
    }

    /// The image as a frame of `format`; `None` if it cannot be one.
    pub(super) fn render(&self, format: &Format) -> Result<Option<Arc<Buffer<P>>>> {
        if self.format.same_layout(format) {
            return Ok(Some(self.data.clone()));
        }
        if self.format.pixels.fourcc != RGB24 || format.pixels.is_compressed() {
            return Ok(None);
        }
        let frame = self.pool.allocate(self.owner, format.size, Placement::default())?;
        let row = fallible::filled(self.format.width as usize, || [0; 3])?;
        let mut scaled = Scaled { image: self, row, height: format.height };
        let mut painter = Painter::new(format)?;
        frame.write_with(|sink| painter.paint(&mut scaled, sink))?;
        Ok(Some(frame))
    }
}

/// An RGB24 image stretched to another size, by its nearest pixels.
struct Scaled<'a, P: Platform> {
    image: &'a Image<P>,
    row: Vec<[u8; 3]>,
    height: u32,
}

impl<P: Platform> Picture for Scaled<'_, P> {
    fn band(&self, y: u32) -> u32 {
        (y * self.image.format.height).checked_div(self.height).unwrap_or(0)
    }

    fn draw_row(&mut self, y: u32, row: &mut [Color]) -> Result {
        let at = self.band(y) as usize * self.image.format.stride();
        self.image.data.memory().read(at, self.row.as_flattened_mut())?;
        let width = row.len();
        for (x, color) in row.iter_mut().enumerate() {
            let source = self.row.get((x * self.row.len()).checked_div(width).unwrap_or(0));
            *color = source.map_or(Color::BLACK, |&rgb| Color::from_rgb(rgb));
        }
        Ok(())
    }
}

impl<P: Platform> Camera<P> {
    pub fn set_placeholder(
        &self,
        bus: &LiveBus<P>,
        caller: &P::Caller,
        request: &vb_placeholder,
    ) -> Result {
        bus.require_owner(caller)?;
        let copy = || fallible::arc(Image::copy_in(&bus.pool, caller, request)?);
        let mut image = (request.size > 0).then(copy).transpose()?;
        // This keeps the readers from starting or stopping meanwhile.
        let _config = bus.configure()?;
        let format = self.ends.lock().readers.as_ref().map(|readers| *readers.format());
        let placeholder = match (&image, format) {
            (Some(image), Some(format)) => image.render(&format)?,
            _ => None,
        };
        let mut ends = self.ends.lock();
        core::mem::swap(&mut ends.image, &mut image);
        ends.placeholder = placeholder;
        Ok(())
    }
}
