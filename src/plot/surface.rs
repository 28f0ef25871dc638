//! A sheet with heights, as shaded triangles of which the nearest is seen.

use super::axis::Scale;
use super::geometry::{Share, is_inside};
use super::sheet::{BLANK, Sheet, ramp_colour};
use image::{Rgba, RgbaImage};

/// `to_pixels` gives a point's column, its row and its nearness to the eye.
pub(super) fn paint(
    sheet: &Sheet,
    scales: &[Scale],
    to_pixels: &dyn Fn(Share) -> [f64; 3],
    image: &mut RgbaImage,
    nearness: &mut [f64],
) {
    let [across, along] = sheet.size;
    let place = |cell: usize| {
        let coordinate = |k: usize, index: usize| {
            sheet.ranges[k][0]
                + (sheet.ranges[k][1] - sheet.ranges[k][0]) * index as f64
                    / (sheet.size[k] - 1) as f64
        };
        [
            scales[0].share(coordinate(0, cell / along)),
            scales[1].share(coordinate(1, cell % along)),
            scales[2].share(sheet.heights[cell]),
        ]
    };
    let places: Vec<Share> = (0..across * along).map(place).collect();
    // Slopes that face the light are brighter, which shows the folds.
    let light = |cell: usize| {
        let (before, after) = (
            places[if cell < along { cell } else { cell - along }],
            places[if cell + along < places.len() { cell + along } else { cell }],
        );
        0.9 + 0.1 * ((after[2] - before[2]) / (after[0] - before[0])).tanh()
    };
    let corners: Vec<[f64; 5]> = (0..places.len())
        .map(|cell| {
            let [x, y, near] = to_pixels(places[cell]);
            [x, y, near, f64::from(sheet.cells[cell]) / f64::from(BLANK - 1), light(cell)]
        })
        .collect();
    let squares = (0..places.len().saturating_sub(along)).filter(|cell| cell % along + 1 < along);
    let triangles = squares.flat_map(|cell| {
        [[cell, cell + 1, cell + along], [cell + along + 1, cell + 1, cell + along]]
    });
    for [a, b, c] in triangles
        .filter(|own| own.iter().all(|&cell| is_inside(&places[cell])))
        .map(|own| own.map(|cell| corners[cell]))
    {
        let span = |k: usize, size: u32| {
            (a[k].min(b[k]).min(c[k]) - 0.5).ceil() as u32
                ..size.min((a[k].max(b[k]).max(c[k]) + 0.5) as u32)
        };
        let area = (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        let (columns, rows) = (span(0, image.width()), span(1, image.height()));
        for (column, row) in rows.flat_map(|row| columns.clone().map(move |column| (column, row))) {
            let [x, y] = [f64::from(column) + 0.5 - a[0], f64::from(row) + 0.5 - a[1]];
            let [u, v] = [
                (x * (c[1] - a[1]) - y * (c[0] - a[0])) / area,
                (y * (b[0] - a[0]) - x * (b[1] - a[1])) / area,
            ];
            let [near, level, light] =
                [2, 3, 4].map(|k| a[k] + u * (b[k] - a[k]) + v * (c[k] - a[k]));
            let nearest = &mut nearness[(row * image.width() + column) as usize];
            if u.min(v).min(1.0 - u - v) >= -1e-9 && near >= *nearest {
                let [red, green, blue] = ramp_colour((level * 96.0).round() / 96.0)
                    .map(|channel| (f64::from(channel) * (light * 50.0).round() / 50.0) as u8);
                *nearest = near;
                image.put_pixel(column, row, Rgba([red, green, blue, 255]));
            }
        }
    }
}
