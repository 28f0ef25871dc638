//! A figure for each value of one or two parameters.

use super::Figure;
use crate::display::Progress;
use crate::sweep::Side;
use crate::{Error, ErrorKind, Model, Result, host, number, parallel};
use serde::{Deserialize, Serialize};
use std::ops::Range;

const MOST_FRAMES: usize = 400;

/// A figure with a slider for each of one or two parameters. All its frames are computed at once,
/// so it works in an exported report too.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Frames")]
pub struct Sliders(pub(crate) Frames);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Frames {
    pub sides: Vec<Side>,
    /// The last side runs fastest. A frame without a figure says why.
    pub figures: Vec<Result<Figure, String>>,
    /// The frame that is shown first.
    pub first: usize,
}

impl TryFrom<Frames> for Sliders {
    type Error = &'static str;

    fn try_from(own: Frames) -> Result<Self, Self::Error> {
        let count = own.sides.iter().try_fold(1, |all: usize, side| all.checked_mul(side.count));
        let is_whole = count == Some(own.figures.len()) && own.first < own.figures.len();
        if is_whole { Ok(Self(own)) } else { Err("the sliders' parts do not fit together") }
    }
}

impl Model {
    /// A figure with a slider over `n` values of a parameter, ends included. `draw` gives a figure,
    /// or a result that has one; it is called on all cores.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let logistic = Model::parse("x' = r*x*(1 - x), r = 1")?;
    /// let slider = logistic.slider(("r", 0.5..2.0), 4, |model| model.simulate([0.1], 10.0))?;
    /// assert!(slider.frame(3, 0).is_ok());
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn slider<T: Into<Figure>>(
        &self,
        parameter: (&str, Range<f64>),
        n: usize,
        draw: impl Fn(&Model) -> Result<T> + Sync,
    ) -> Result<Sliders> {
        Sliders::compute(self, vec![Side::new(self, parameter, n)?], &|model| {
            draw(model).map(T::into)
        })
    }

    /// As [`slider`](Self::slider), over `n` values of each of two parameters.
    pub fn sliders<T: Into<Figure>>(
        &self,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
        draw: impl Fn(&Model) -> Result<T> + Sync,
    ) -> Result<Sliders> {
        let sides = crate::sweep::Plane::new(self, [first, second], n, 0)?.sides;
        Sliders::compute(self, sides.into(), &|model| draw(model).map(T::into))
    }
}

impl Frames {
    /// The position of each slider at a frame.
    pub fn positions(&self, frame: usize) -> Vec<usize> {
        let last = self.sides.last().map_or(1, |side| side.count);
        if self.sides.len() == 2 { vec![frame / last, frame % last] } else { vec![frame] }
    }

    fn values(&self, frame: usize) -> Vec<f64> {
        self.sides.iter().zip(self.positions(frame)).map(|(side, k)| side.value(k)).collect()
    }

    /// `r = 1, d = 2`.
    pub fn setting(&self, frame: usize) -> String {
        number::assignments(self.sides.iter().map(|side| &side.name).zip(&self.values(frame)))
    }
}

impl Sliders {
    fn compute(
        model: &Model,
        sides: Vec<Side>,
        draw: &(dyn Fn(&Model) -> Result<Figure> + Sync),
    ) -> Result<Self> {
        let own =
            sides.iter().map(|side| model.parameter(&side.name)).collect::<Result<Vec<_>>>()?;
        let count = sides.iter().fold(1, |all: usize, side| all.saturating_mul(side.count));
        if count > MOST_FRAMES {
            return Err(Error::new(
                ErrorKind::Limit,
                format!("these sliders would have {count} frames, over the limit of {MOST_FRAMES}"),
            ));
        }
        let mut frames = Frames { sides, figures: Vec::new(), first: 0 };
        let frame = |k: usize| {
            draw(
                &frames
                    .sides
                    .iter()
                    .zip(frames.values(k))
                    .try_fold(model.clone(), |model, (side, value)| {
                        model.with(&side.name, value)
                    })?,
            )
        };
        let (mut progress, mut drawn) = (Progress::if_slow("frames".to_owned(), count), Vec::new());
        parallel::spread(
            count,
            parallel::thread_count(None),
            &|tasks, finish| tasks.for_each(|k| finish(k, frame(k))),
            &mut |ready| {
                drawn.extend(ready);
                progress.set(drawn.len(), count);
            },
        );
        progress.clear();
        host::check_interrupt()?;
        drawn.sort_by_key(|(k, _)| *k);
        // Where all frames fail, or the call itself is wrong, an empty slider would hide the fault.
        let none_drawn = drawn.iter().all(|(_, figure)| figure.is_err());
        for (k, figure) in drawn {
            frames.figures.push(match figure {
                Err(error)
                    if none_drawn
                        || matches!(error.kind(), ErrorKind::Syntax | ErrorKind::File) =>
                {
                    return Err(error.prefixed(format!("at {}", frames.setting(k))));
                }
                other => other.map_err(|error| error.to_string()),
            });
        }
        let distance = |k: &usize| {
            frames
                .sides
                .iter()
                .zip(frames.values(*k))
                .zip(&own)
                .map(|((side, value), own)| ((value - own) / (side.range[1] - side.range[0])).abs())
                .sum::<f64>()
        };
        frames.first = (0..count)
            .filter(|&k| frames.figures[k].is_ok())
            .min_by(|a, b| distance(a).total_cmp(&distance(b)))
            .unwrap_or(0);
        share_axes(frames.figures.iter_mut().flatten().collect());
        Ok(Self(frames))
    }

    /// The figure at position `i` of the first slider and `j` of the second, which is 0 if there is none.
    pub fn frame(&self, i: usize, j: usize) -> Result<Figure> {
        let wanted = |k: &usize| self.0.positions(*k).into_iter().chain([0]).take(2).eq([i, j]);
        let k = (0..self.0.figures.len())
            .find(wanted)
            .ok_or_else(|| Error::input(format!("the sliders have no position ({i}, {j})")))?;
        self.0.figures[k].clone().map_err(|cause| Error::new(ErrorKind::Undecided, cause))
    }
}

/// Gives each axis that has no limits the range of all frames, so that the curves move and not the ticks.
fn share_axes(mut figures: Vec<&mut Figure>) {
    let mut extents = std::collections::HashMap::<_, Vec<f64>>::new();
    for (place, panel) in figures.iter().flat_map(|figure| figure.all_panels().iter().enumerate()) {
        for (k, axis) in panel.axes.iter().enumerate() {
            let shown = panel.values(k).filter(|&value| !axis.log || value > 0.0);
            extents
                .entry((place, k))
                .or_default()
                .extend(number::extremes(shown).into_iter().flatten());
        }
    }
    for figure in &mut figures {
        let mut places = 0..;
        **figure = figure.each_panel(|panel| {
            let place = places.next().unwrap_or(0);
            for (k, axis) in
                panel.axes.iter_mut().enumerate().filter(|(_, axis)| axis.limits.is_none())
            {
                let scale = axis.scale(extents[&(place, k)].iter().copied());
                axis.limits = Some([scale.value(0.0), scale.value(1.0)]);
            }
        });
    }
}

macro_rules! plotted {
    ($($type:ident)*) => {$(
        impl From<crate::$type> for Figure {
            fn from(result: crate::$type) -> Self {
                result.plot()
            }
        }
    )*};
}

plotted!(Trajectory Cycle Diagram Chart Scan Map Basins Regimes OrbitDiagram Section PowerSpectrum Lyapunov Dispersion);
