//! Curves of bifurcations in the plane of two parameters.

use super::diagram::first_labelled;
use super::search::{BifurcationOptions, Thoroughness, diagram, spread};
use super::{Bifurcation, Ending, curves, cycle_curves};
use crate::continuation::Family;
use crate::{ErrorKind, Model, Progress, Result, host, number};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

/// Diagrams along this many lines in each direction seed the curves.
const LINES: usize = 5;

/// Bifurcation curves in the plane of two parameters, with their special points.
/// In a cell it shows as a picture with the table of its points.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Chart {
    pub(crate) model: Model,
    pub(crate) names: [String; 2],
    #[serde(with = "crate::lossless")]
    pub(crate) ranges: [[f64; 2]; 2],
    pub(super) curves: Vec<Curve>,
    pub(super) points: Vec<ChartPoint>,
    gaps: Vec<String>,
    #[serde(default)]
    pub(crate) is_delayed: bool,
}

/// A curve along which one kind of bifurcation takes place.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Curve {
    /// The two parameters, in order along it.
    #[serde(with = "crate::lossless")]
    pub parameters: Vec<[f64; 2]>,
    /// Why it goes no further than its first and its last point.
    pub ends: [Ending; 2],
    pub(super) label: String,
}

/// A labelled point of a [`Chart`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChartPoint {
    /// The values of the two parameters.
    #[serde(with = "crate::lossless")]
    pub parameters: [f64; 2],
    /// The equilibrium, or a point on the cycle.
    #[serde(with = "crate::lossless")]
    pub state: Vec<f64>,
    label: String,
}

impl Curve {
    /// The [label](Bifurcation::label) of its bifurcation: `"LP"`, `"BP"`, `"H"`, `"LPC"`, `"PD"` or `"HOM"`.
    pub fn label(&self) -> &str {
        &self.label
    }
}

impl ChartPoint {
    /// One of `"CP"` (cusp), `"BT"` (Bogdanov-Takens), `"GH"` (generalised Hopf), `"ZH"` (zero-Hopf),
    /// `"HH"` (double Hopf) and `"CPC"` (cusp of cycles).
    pub fn label(&self) -> &str {
        &self.label
    }
}

/// A bifurcation found along a line, with both parameters and the index of the one that varied.
pub(super) struct Seed {
    pub point: Bifurcation,
    pub parameters: [f64; 2],
    pub varied: usize,
}

impl Chart {
    /// The model, with the parameters at the values that they had before.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The special points, by rising first parameter.
    pub fn points(&self) -> &[ChartPoint] {
        &self.points
    }

    /// The first point with a [label](ChartPoint::label), such as `"BT"`.
    pub fn point(&self, label: &str) -> Result<ChartPoint> {
        first_labelled(
            &self.points,
            &self.points.iter().map(ChartPoint::label).collect::<Vec<_>>(),
            label,
        )
    }

    /// The curves.
    pub fn curves(&self) -> &[Curve] {
        &self.curves
    }

    /// Whether every curve was followed to a natural end, and nothing that was tried failed.
    pub fn is_complete(&self) -> bool {
        self.gaps.is_empty()
            && !self.curves.iter().flat_map(|curve| curve.ends).any(Ending::is_premature)
    }

    pub(crate) fn remarks(&self) -> Vec<String> {
        let sentence = |curve: &Curve| {
            let [from, to] = [curve.parameters.first(), curve.parameters.last()]
                .map(|end| end.map_or(String::new(), |end| number::point(end)));
            format!(
                "{} curve: from {from} ({}) to {to} ({}).",
                curve.label, curve.ends[0], curve.ends[1]
            )
        };
        let warning = (!self.is_complete())
            .then(|| "Incomplete: see the ends of the curves and the notes.".to_owned());
        warning
            .into_iter()
            .chain(self.curves.iter().map(sentence))
            .chain(self.gaps.clone())
            .chain(
                self.is_delayed
                    .then(|| "With delays, curves of cycles are not followed.".to_owned()),
            )
            .collect()
    }

    pub(super) fn add_gap(&mut self, gap: String) {
        if !self.gaps.contains(&gap) {
            self.gaps.push(gap);
        }
    }

    pub(super) fn add_failed_start(&mut self, family: &Family, seed: &Seed) {
        let (label, place) = (seed.point.label(), family.describe(&seed.parameters));
        self.add_gap(format!("No curve could be started from the {label} point at {place}."));
    }

    pub(super) fn has_point_near(&self, family: &Family, label: &str, parameters: &[f64]) -> bool {
        let is_near = |point: &ChartPoint| {
            (0..2).all(|k| {
                (point.parameters[k] - parameters[k]).abs() < 1e-3 * family.unit(family.n + k)
            })
        };
        self.points.iter().any(|point| point.label == label && is_near(point))
    }

    /// `point` lists the states and then the parameters.
    pub(super) fn add_point(&mut self, family: &Family, label: &str, point: &[f64]) {
        let (state, parameters) =
            (point[..family.n].to_vec(), [point[family.n], point[family.n + 1]]);
        let is_same = |known: &ChartPoint| {
            let state = if label == "CPC" { &state } else { &known.state };
            known.label == label
                && family.distance(point, &[state, &known.parameters[..]].concat()) < 1e-5
        };
        if !self.points.iter().any(is_same) {
            self.points.push(ChartPoint { parameters, state, label: label.to_owned() });
        }
    }

    /// Seeds from diagrams in which the parameter `varied` moves over `range`.
    fn scan(
        &mut self,
        varied: usize,
        range: [f64; 2],
        fixed: f64,
        options: &BifurcationOptions,
    ) -> Result<Vec<Seed>> {
        host::check_interrupt()?;
        let found = diagram(
            &self.model.with(&self.names[1 - varied], fixed)?,
            &self.names[varied],
            range,
            options,
            Thoroughness::Quick,
        )?;
        if !found.is_complete() {
            let line = format!("{} = {}", self.names[1 - varied], number::short(fixed));
            self.add_gap(format!("The diagram at {line}, which seeds the curves, is incomplete."));
        }
        let seed = |point: &Bifurcation| {
            let parameters =
                if varied == 0 { [point.parameter, fixed] } else { [fixed, point.parameter] };
            Seed { point: point.clone(), parameters, varied }
        };
        Ok(found.points().iter().map(seed).collect())
    }

    fn search(&mut self, family: &mut Family, options: &BifurcationOptions) -> Result<()> {
        let mut progress = Progress::if_slow("bifurcation curves".to_owned(), 2 * LINES + 2);
        let (mut seeds, mut states) = (Vec::new(), Vec::new());
        for varied in 0..2 {
            for fixed in spread(self.ranges[1 - varied], LINES) {
                seeds.extend(self.scan(varied, self.ranges[varied], fixed, options)?);
                progress.advance()?;
            }
        }
        for first in spread(self.ranges[0], LINES) {
            for second in spread(self.ranges[1], LINES) {
                let found = family.model_at(&[first, second])?.equilibria_in_haste();
                states.extend(found.into_iter().flatten().map(|point| point.state));
            }
        }
        family.learn_scales(states.iter().map(|state| &state[..]));
        let mut trails = Vec::new();
        curves::follow_all(family, &seeds, &mut trails, self)?;
        progress.advance()?;
        // Curves that are born at a special point may be too short for any of the lines to meet.
        for ChartPoint { parameters, .. } in self.points.clone() {
            for (varied, side) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
                let ([low, high], [least, most]) = (self.ranges[varied], self.ranges[1 - varied]);
                let fixed = parameters[1 - varied] + side * 0.0137 * (most - least);
                let range = [-0.1, 0.1]
                    .map(|share| (parameters[varied] + share * (high - low)).clamp(low, high));
                if least < fixed && fixed < most {
                    seeds.extend(self.scan(varied, range, fixed, options)?);
                }
            }
        }
        curves::follow_all(family, &seeds, &mut trails, self)?;
        cycle_curves::follow_all(family, &seeds, self)?;
        progress.advance()
    }
}

impl Model {
    /// The curves of folds, branch points, Hopf points, folds of cycles, period doublings and
    /// homoclinic loops in the plane of two parameters, with their special points. For a model with
    /// delays it has the curves of equilibria alone, and shows as a stability chart.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let model = Model::parse("x' = a + b*x - x^3, a = 0, b = 0")?;
    /// let cusp = model.bifurcation_curves(("a", -1.0..1.0), ("b", -1.0..1.0))?.point("CP")?;
    /// assert!(cusp.parameters[0].abs() + cusp.parameters[1].abs() < 1e-9);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn bifurcation_curves(
        &self,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
    ) -> Result<Chart> {
        self.bifurcation_curves_with(first, second, BifurcationOptions::new())
    }

    /// [`bifurcation_curves`](Self::bifurcation_curves) without cycles, or to another depth of
    /// period doublings.
    pub fn bifurcation_curves_with(
        &self,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        options: BifurcationOptions,
    ) -> Result<Chart> {
        let free = [first, second].map(|(name, range)| (name, [range.start, range.end]));
        let mut family = Family::new(self, &free, "bifurcation_curves")?;
        let (names, ranges) =
            ([0, 1].map(|k| family.names[k].clone()), free.map(|(_, range)| range));
        let mut chart = Chart {
            model: self.clone(),
            names,
            ranges,
            curves: Vec::new(),
            points: Vec::new(),
            gaps: Vec::new(),
            is_delayed: family.is_delayed(),
        };
        let cycles = options.cycles && !family.is_delayed();
        match chart.search(&mut family, &options.cycles(cycles)) {
            Err(error) if error.kind() == ErrorKind::Interrupted => {
                chart.add_gap("The search was interrupted.".to_owned())
            }
            other => other?,
        }
        chart.points.sort_by(|a, b| a.parameters[0].total_cmp(&b.parameters[0]));
        Ok(chart)
    }
}

impl fmt::Debug for Curve {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Curve")
            .field("label", &self.label)
            .field("points", &self.parameters.len())
            .field("ends", &self.ends)
            .finish()
    }
}
