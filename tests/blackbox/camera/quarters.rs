// SPDX-License-Identifier: BSD-2-Clause
//! A picture of four coloured quarters, drawn and recognised without the core's help.

use videobus_tests::*;

pub const COLORS: [[u8; 3]; 4] = [[200, 30, 30], [30, 200, 30], [30, 30, 200], [240, 240, 240]];

/// Limited-range YCbCr, for a matrix with these weights of red and blue.
pub fn ycbcr(rgb: [u8; 3], (red, blue): (f64, f64)) -> [u8; 3] {
    let [r, g, b] = rgb.map(|value| f64::from(value) / 255.0);
    let y = red * r + (1.0 - red - blue) * g + blue * b;
    let [cb, cr] = [(b - y) / (1.0 - blue), (r - y) / (1.0 - red)];
    [16.0 + 219.0 * y, 128.0 + 112.0 * cb, 128.0 + 112.0 * cr].map(|value| value.round() as u8)
}

pub const BT601: (f64, f64) = (0.299, 0.114);
pub const BT709: (f64, f64) = (0.2126, 0.0722);

pub fn frame(shape: Shape) -> Vec<u8> {
    drawn(shape, BT601, 0)
}

/// With `padding` bytes after each row of the first plane, and others in proportion.
pub fn drawn(shape: Shape, matrix: (f64, f64), padding: u32) -> Vec<u8> {
    let Shape { width, height, .. } = shape;
    let quarter = |x, y| usize::from(2 * x >= width) + 2 * usize::from(2 * y >= height);
    let coded = COLORS.map(|color| ycbcr(color, matrix));
    let plane = |(across, down): (u32, u32), stride: u32, group: &dyn Fn(usize) -> Vec<u8>| {
        let groups = [0, 1, 2, 3].map(group);
        let row = |y| {
            let xs = (0..width).step_by(across as usize);
            let mut row: Vec<u8> = xs.flat_map(|x| &groups[quarter(x, y)]).copied().collect();
            row.resize(stride as usize, 0x55);
            row
        };
        let (top, bottom) = (row(0), row(height));
        let ys = (0..height).step_by(down as usize);
        ys.map(|y| if 2 * y < height { &top[..] } else { &bottom[..] }).collect::<Vec<_>>().concat()
    };
    match &shape.fourcc.to_le_bytes() {
        b"RGB3" => plane((1, 1), 3 * width + padding, &|at| COLORS[at].into()),
        b"BGR4" => plane((1, 1), 4 * width + padding, &|at| {
            [2, 1, 0].map(|part| COLORS[at][part]).into_iter().chain([255]).collect()
        }),
        b"YUYV" => plane((2, 1), 4 * width.div_ceil(2) + padding, &|at| {
            [0, 1, 0, 2].map(|part| coded[at][part]).into()
        }),
        b"YU12" => {
            let part = |size, stride, part: usize| plane(size, stride, &|at| vec![coded[at][part]]);
            let half = (width + padding).div_ceil(2);
            [part((1, 1), width + padding, 0), part((2, 2), half, 1), part((2, 2), half, 2)]
                .concat()
        }
        _ => panic!("cannot draw {shape:?}"),
    }
}

/// Whether a frame of `shape` shows a picture of the size of `source`, in proportion and between
/// black bars, with its quarters in this order.
pub fn shows_as(shape: Shape, frame: &[u8], source: Shape, order: [usize; 4]) -> bool {
    let ratio = |ours, theirs| f64::from(ours) / f64::from(theirs);
    let scale = ratio(shape.width, source.width).min(ratio(shape.height, source.height));
    // From the middle, as a part of half the picture's side.
    let place = |ours: u32, theirs: u32, part: f64, margin: f64| {
        f64::from(ours) / 2.0 + part * f64::from(theirs) * scale / 2.0 + margin * part.signum()
    };
    let color = |across, down, margins: (f64, f64)| {
        let x = place(shape.width, source.width, across, margins.0);
        let y = place(shape.height, source.height, down, margins.1);
        let is_inside = x > 0.0 && y > 0.0 && x < shape.width.into() && y < shape.height.into();
        is_inside.then(|| shape.rgb(frame, x as u32, y as u32))
    };
    let corners = [(-1.0, -1.0), (1.0, -1.0), (-1.0, 1.0), (1.0, 1.0)];
    frame.len() == shape.size()
        && corners.into_iter().zip(order).all(|((x, y), quarter)| {
            let bars = [(4.0, -4.0), (-4.0, 4.0)].map(|margins| color(x, y, margins));
            let inside = [color(x, y, (-4.0, -4.0)), color(x / 2.0, y / 2.0, (0.0, 0.0))];
            inside.iter().all(|seen| is_near(seen.unwrap(), COLORS[quarter]))
                && bars.iter().flatten().all(|&seen| seen == [0; 3])
        })
}

pub fn shows(shape: Shape, frame: &[u8], source: Shape) -> bool {
    shows_as(shape, frame, source, [0, 1, 2, 3])
}

#[track_caller]
pub fn await_picture(queue: &Queue, source: Shape) -> Frame {
    let shape = Shape::from(queue.node.format(CAPTURE));
    queue.take_until(&format!("{source:?} as {shape:?}"), |it| shows(shape, &it.bytes, source))
}
