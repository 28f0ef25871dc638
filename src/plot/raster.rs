//! Pixels: curves too dense to list as points, and the PNG of a whole figure.

use super::geometry::{Point, between, distance};
use super::layer::PALETTE;
use super::svg::Svg;
use crate::{Error, ErrorKind, Result, host};
use base64::Engine;
use image::codecs::png::{CompressionType, FilterType, PngEncoder};
use image::{Rgba, RgbaImage};
use resvg::{tiny_skia, usvg};

/// Pixels of a PNG for each unit of the SVG: 288 dots per inch at the natural size.
const PNG_SCALE: f32 = 3.0;
const MOST_PIXELS: f32 = 6e7;

fn encode(image: &RgbaImage, filter: FilterType) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let encoder = PngEncoder::new_with_quality(&mut bytes, CompressionType::Default, filter);
    image.write_with_encoder(encoder).map_err(failure)?;
    Ok(bytes)
}

pub(super) fn failure(cause: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Limit, format!("the figure cannot be rendered: {cause}"))
}

pub(super) fn base64_png(image: &RgbaImage) -> String {
    base64::prelude::BASE64_STANDARD.encode(encode(image, FilterType::NoFilter).unwrap_or_default())
}

/// Embeds the finest picture that fits in `budget` bytes. `paint` gets its pixels per unit.
pub(super) fn embed(
    svg: &mut Svg,
    [corner, size]: [Point; 2],
    budget: usize,
    paint: impl Fn(f64) -> RgbaImage,
) {
    let mut encoded = String::new();
    for density in [3.0, 2.0, 1.4, 1.0, 0.7, 0.5, 0.3, 0.15] {
        encoded = base64_png(&paint(density));
        if encoded.len() <= budget || host::check_interrupt().is_err() {
            break;
        }
    }
    svg.image(&encoded, corner, size);
}

/// Curves, each with its colour.
pub(super) fn paint_curves(
    curves: &[(&[Vec<Point>], usize)],
    [corner, size]: [Point; 2],
    density: f64,
) -> RgbaImage {
    let [width, height] = size.map(|side| (side * density).ceil() as u32);
    let (mut image, pen) = (RgbaImage::new(width, height), if density > 1.5 { 2 } else { 1 });
    for &(lines, colour) in curves {
        let [red, green, blue] = PALETTE[colour % PALETTE.len()];
        let pairs = lines.iter().flat_map(|line| line.windows(2));
        for pair in pairs.take_while(|_| host::check_interrupt().is_ok()) {
            let dots = (density * distance(pair[0], pair[1])).ceil().max(1.0);
            for dot in 0..=dots as u32 {
                let point = between(pair[0], pair[1], f64::from(dot) / dots);
                let [x, y] = [0, 1].map(|k| ((point[k] - corner[k]) * density) as u32);
                let (x, y) = (x.min(width - pen), y.min(height - pen));
                (0..pen * pen).for_each(|k| {
                    image.put_pixel(x + k % pen, y + k / pen, Rgba([red, green, blue, 255]))
                });
            }
        }
    }
    image
}

pub(super) fn png(svg: String) -> Result<Vec<u8>> {
    host::interruptible(true, move || encode(&pixels(&svg, PNG_SCALE)?, FilterType::Up))?
}

/// Sets the text in the bundled font alone, so the bytes are the same on every machine.
pub(super) fn outlines(svg: &str) -> Result<usvg::Tree> {
    let mut fonts = usvg::fontdb::Database::new();
    for font in [dejavu::sans::regular(), dejavu::sans::oblique()] {
        fonts.load_font_data(font.to_vec());
    }
    let fonts = usvg::FontdbResolver::new(|| fonts);
    let resolvers = usvg::Resolvers { font: &fonts, ..usvg::Resolvers::default() };
    usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers).map_err(failure)
}

pub(super) fn pixels(svg: &str, scale: f32) -> Result<RgbaImage> {
    let tree = outlines(svg)?;
    let [width, height] = [tree.size().width(), tree.size().height()];
    let scale = scale.min((MOST_PIXELS / (width * height)).sqrt());
    let [width, height] = [width, height].map(|side| (side * scale) as u32);
    let mut pixels =
        tiny_skia::Pixmap::new(width, height).ok_or_else(|| failure("it is too large"))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(scale, scale), &mut pixels.as_mut());
    RgbaImage::from_raw(width, height, pixels.take()).ok_or_else(|| failure("it is too large"))
}
