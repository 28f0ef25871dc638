//! The whole of one diagram: seeds, then equilibria, then cycles.

use super::diagram::{Branch, Contents, Diagram};
use super::point::Bifurcation;
use super::{cycle_search, equilibrium_branches};
use crate::continuation::Family;
use crate::{Equilibrium, Error, ErrorKind, Model, Result, host};
use std::ops::Range;

/// Values of the parameter at which all equilibria are sought; more where that is cheap.
const SEED_VALUES: usize = 24;
const MORE_SEED_VALUES: usize = 96;
const MOST_DOUBLINGS: usize = 6;

/// The choices of [`Model::bifurcations_with`] and [`Model::bifurcation_curves_with`].
#[derive(Clone, Debug)]
#[must_use]
pub struct BifurcationOptions {
    pub(super) cycles: bool,
    pub(super) doublings: usize,
    pub(super) hopf_only: bool,
}

impl Default for BifurcationOptions {
    fn default() -> Self {
        Self { cycles: true, doublings: 2, hopf_only: false }
    }
}

impl BifurcationOptions {
    /// Equilibria and cycles, through two period doublings.
    pub fn new() -> Self {
        Self::default()
    }

    /// Whether to follow cycles, which takes most of the time.
    pub fn cycles(self, followed: bool) -> Self {
        Self { cycles: followed, ..self }
    }

    /// Whether a diagram keeps to the cycles that are born within its range, as AUTO does. That is
    /// quicker, and misses those that come in from outside or lie apart.
    pub fn born_in_range(self, only: bool) -> Self {
        Self { hopf_only: only, ..self }
    }

    /// Through how many period doublings a diagram follows cycles, at most 6.
    pub fn doublings(self, depth: usize) -> Self {
        Self { doublings: depth, ..self }
    }
}

/// A diagram that only seeds a chart is one of many, and can be quicker.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Thoroughness {
    Quick,
    Full,
}

/// What has been found so far. It survives an interrupt.
#[derive(Default)]
pub(super) struct Findings {
    pub branches: Vec<Branch>,
    pub points: Vec<Bifurcation>,
    pub gaps: Vec<String>,
    progress: Option<crate::Progress>,
}

impl Findings {
    pub fn add_gap(&mut self, gap: String) {
        if !self.gaps.contains(&gap) {
            self.gaps.push(gap);
        }
    }

    /// Shows, if the work is slow, how many branches are done of those known so far.
    pub fn show_progress(&mut self, waiting: usize) {
        let done = self.branches.len();
        self.progress.iter_mut().for_each(|progress| progress.set(done, done + waiting));
    }
}

impl Model {
    /// The bifurcation diagram over a range of one parameter: every branch of equilibria and of
    /// cycles, with stability and labelled points. It needs no starting point.
    ///
    /// A spatial model gives its steady states, with Turing points, and no cycles.
    ///
    /// If a branch cannot be finished, or the user interrupts, what was found comes back marked
    /// as [incomplete](Diagram::is_complete).
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let harvested = Model::parse("x' = x*(1 - x) - h, h = 0.1, x >= 0")?;
    /// let fold = harvested.bifurcations("h", 0.0..1.0)?.point("LP")?;
    /// assert!((fold.parameter - 0.25).abs() < 1e-12);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn bifurcations(&self, name: &str, range: Range<f64>) -> Result<Diagram> {
        self.bifurcations_with(name, range, BifurcationOptions::new())
    }

    /// [`bifurcations`](Self::bifurcations) without cycles, or to another depth of period doublings.
    pub fn bifurcations_with(
        &self,
        name: &str,
        range: Range<f64>,
        options: BifurcationOptions,
    ) -> Result<Diagram> {
        diagram(self, name, [range.start, range.end], &options, Thoroughness::Full)
    }
}

pub(super) fn diagram(
    model: &Model,
    name: &str,
    range: [f64; 2],
    options: &BifurcationOptions,
    thoroughness: Thoroughness,
) -> Result<Diagram> {
    if options.doublings > MOST_DOUBLINGS {
        return Err(Error::input(format!(
            "period doublings are followed to a depth of {MOST_DOUBLINGS} at most"
        )));
    }
    let is_full = thoroughness == Thoroughness::Full;
    let progress = is_full.then(|| crate::Progress::if_slow("branches".to_owned(), 1));
    let mut findings = Findings { progress, ..Findings::default() };
    let outcome = match model.grid() {
        Some(_) => super::spatial::follow_all(model, name, range, &mut findings),
        None => {
            let mut family = Family::new(model, &[(name, range)], "bifurcations")?;
            let count = if is_full && family.n <= 4 { MORE_SEED_VALUES } else { SEED_VALUES };
            let seeds = seeds(&family, count, &mut findings)?;
            family.learn_scales(seeds.iter().map(|(_, seed)| &seed.state[..]));
            equilibrium_branches::follow_all(&family, &seeds, &mut findings).and_then(|()| {
                match options.cycles && family.dimension(0) > 1 {
                    true => {
                        cycle_search::follow_all(&family, &seeds, options, is_full, &mut findings)
                    }
                    false => Ok(()),
                }
            })
        }
    };
    match outcome.and_then(|()| host::check_interrupt()) {
        Err(error) if error.kind() == ErrorKind::Interrupted => {
            findings.add_gap("The search was interrupted.".to_owned())
        }
        other => other?,
    }
    findings.show_progress(0);
    let Findings { branches, mut points, gaps, .. } = findings;
    points.sort_by(|a, b| a.parameter.total_cmp(&b.parameter));
    Ok(Diagram(Contents {
        model: model.clone(),
        name: crate::language::normal_name(name),
        range,
        branches,
        points,
        gaps,
    }))
}

/// Values spread over a range, and over its decades if it has several. They avoid round numbers,
/// at which models tend to be degenerate.
pub(super) fn spread([low, high]: [f64; 2], count: usize) -> Vec<f64> {
    let shares =
        (0..count).map(|k| (k as f64 + 0.0137 * std::f64::consts::E) / (count as f64 - 0.9283));
    let mut values: Vec<f64> = shares.map(|share| low + share * (high - low)).collect();
    let small = (1..=(count / 6).min(4))
        .map(|k| values[1] * 0.23f64.powi(k as i32))
        .filter(|&value| low >= 0.0 && value > low);
    values.extend(small.collect::<Vec<_>>());
    values
}

/// All equilibria at several values of the parameter, so that boundary branches and isolas are met.
fn seeds(
    family: &Family,
    count: usize,
    findings: &mut Findings,
) -> Result<Vec<(f64, Equilibrium)>> {
    let (mut seeds, mut first_error, mut decided) = (Vec::new(), None, 0);
    let mut values = spread(family.ranges[0], count);
    // Values far apart come first, since only the first seeds are also simulated from.
    values = (0..values.len()).map(|k| values[(count / 2 + 29 * k) % values.len()]).collect();

    // A parameter that only sets delays leaves the equilibria where they are.
    let moves = family.moves_equilibria();
    for (k, &value) in values.iter().enumerate().take(if moves { usize::MAX } else { 1 }) {
        // Searches that stay in doubt use their whole budget.
        if k >= SEED_VALUES && !findings.gaps.is_empty() {
            break;
        }
        match family.model_at(&[value])?.equilibria_in_haste() {
            Ok(found) => {
                decided += 1;
                if found.has_wide_doubt() {
                    let gap = "The lists of equilibria that seed the branches are not certified complete, so a branch may be missing. A curve of equilibria is not followed: `equilibria` gives it as a family.";
                    findings.add_gap(gap.to_owned());
                }
                seeds.extend(found.into_iter().map(|seed| (value, seed)));
            }
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
            Err(error) => {
                _ = first_error
                    .get_or_insert(error.prefixed(format!("at {}", family.describe(&[value]))))
            }
        }
    }
    if !moves {
        let everywhere =
            |value: &f64| seeds.iter().map(|(_, seed)| (*value, seed.clone())).collect::<Vec<_>>();
        seeds = values.iter().take(SEED_VALUES).flat_map(everywhere).collect();
    }
    match first_error {
        Some(error) if decided == 0 => return Err(error),
        Some(error) => findings.add_gap(format!("No equilibria could be sought {error}.")),
        None => {}
    }
    Ok(seeds)
}
