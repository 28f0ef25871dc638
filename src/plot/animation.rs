//! Figures in a row, as an animated GIF.

use super::{Figure, raster};
use crate::{Error, ErrorKind, Result, Trajectory, host, number, parallel};
use image::codecs::gif::{GifEncoder, Repeat};
use serde::{Deserialize, Serialize};

const MOST_FRAMES: usize = 1000;
const FRAMES_PER_SECOND: u32 = 10;

/// Figures shown one after another. In a cell it plays as a GIF.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Animation {
    pub(crate) frames: Vec<Figure>,
}

fn check_count(frames: usize) -> Result<()> {
    (2..=MOST_FRAMES)
        .contains(&frames)
        .then_some(())
        .ok_or_else(|| Error::input(format!("an animation needs 2 to {MOST_FRAMES} frames")))
}

impl Animation {
    /// From your own figures. Give them the same limits, or the axes will jump.
    pub fn new(frames: impl IntoIterator<Item = Figure>) -> Result<Self> {
        let frames: Vec<Figure> = frames.into_iter().take(MOST_FRAMES + 1).collect();
        check_count(frames.len()).map(|()| Self { frames })
    }

    /// An endless loop at ten frames a second.
    pub fn to_gif(&self) -> Result<Vec<u8>> {
        let pictures = parallel::each(self.frames.len(), parallel::thread_count(None), &|k| {
            raster::pixels(&self.frames[k].to_svg(), 1.0)
        });
        host::check_interrupt()?;
        let pictures = pictures.into_iter().flatten().collect::<Result<Vec<_>>>()?;
        let (width, height) = pictures.iter().fold((1, 1), |(width, height), own| {
            (own.width().max(width), own.height().max(height))
        });
        let frame = |picture: &image::RgbaImage| {
            let mut canvas = image::RgbaImage::from_pixel(width, height, image::Rgba([255; 4]));
            image::imageops::overlay(&mut canvas, picture, 0, 0);
            // Few enough colours are kept exactly, and need no search for a palette.
            canvas
                .iter_mut()
                .for_each(|channel| *channel = (*channel / 17 + u8::from(*channel % 17 > 8)) * 17);
            image::Frame::from_parts(
                canvas,
                0,
                0,
                image::Delay::from_numer_denom_ms(1000, FRAMES_PER_SECOND),
            )
        };
        let mut bytes = Vec::new();
        let mut encoder = GifEncoder::new_with_speed(&mut bytes, 20);
        let outcome = encoder
            .set_repeat(Repeat::Infinite)
            .and_then(|()| encoder.encode_frames(pictures.iter().map(frame)));
        drop(encoder);
        outcome.map(|()| bytes).map_err(|cause| {
            Error::new(ErrorKind::Limit, format!("the frames cannot be made into a GIF: {cause}"))
        })
    }
}

impl Trajectory {
    /// The profiles of variables or formulas of a spatial model, at evenly spaced times.
    pub fn animate<'a>(&self, formulas: impl AsRef<[&'a str]>, frames: usize) -> Result<Animation> {
        check_count(frames)?;
        let (formulas, times) = (formulas.as_ref(), self.even_times(frames));
        let profiles = formulas
            .iter()
            .map(|formula| self.profiles(formula, &times))
            .collect::<Result<Vec<_>>>()?;
        let [low, high] =
            number::extremes(profiles.iter().flatten().flatten().copied()).unwrap_or([0.0; 2]);
        let room = 0.04 * (high - low).max(1e-3 * high.abs()).max(1e-100);
        let frame = |(k, &t): (usize, &f64)| {
            let figure = self
                .model()
                .profile_figure(formulas, profiles.iter().map(|own| own[k].clone()).collect())?;
            Ok(figure
                .ylim(low - room..high + room)?
                .title(&format!("t = {}", number::significant(t, 4))))
        };
        Animation::new(times.iter().enumerate().map(frame).collect::<Result<Vec<_>>>()?)
    }
}
