//! Where the branches of a diagram are stable.

use super::diagram::Contents;
use super::{Branch, Diagram};
use crate::continuation::Family;
use crate::{Result, host, number};

/// Roots are computed at this many places in each step of a branch.
const PLACES_PER_STEP: usize = 3;

impl Branch {
    /// The ranges of the parameter over which it is stable, in order along it.
    pub fn stable_ranges(&self) -> Vec<[f64; 2]> {
        let steps: Vec<_> = self.points.windows(2).collect();
        let is_stable =
            |step: &[super::BranchPoint]| step[0].stable.or(step[1].stable) == Some(true);
        let stretches =
            steps.chunk_by(|a, b| is_stable(a) == is_stable(b)).filter(|own| is_stable(own[0]));
        let range = |stretch: &[&[super::BranchPoint]]| {
            number::extremes(stretch.iter().copied().flatten().map(|point| point.parameter))
        };
        stretches.filter_map(range).collect()
    }

    /// Its stability in words, for a parameter of this name.
    pub(super) fn stability(&self, name: &str, is_delay: bool) -> String {
        let has = |stable| self.points.iter().any(|point| point.stable == Some(stable));
        let mut ranges = self.stable_ranges();
        ranges.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let ranges: Vec<String> = (ranges.iter().map(|range| range.map(number::short)))
            .map(|[from, to]| format!("from {from} to {to}"))
            .collect();
        let at_zero = [self.points.first(), self.points.last()].into_iter().flatten();
        let starts_unstable = is_delay
            && at_zero.into_iter().any(|end| end.parameter == 0.0 && end.stable == Some(false));
        let opening = if starts_unstable {
            format!("Unstable already at {name} = 0; ")
        } else {
            String::new()
        };
        let rest = match (has(true), has(false)) {
            (false, false) => "Stability undecided".to_owned(),
            (true, false) => "Stable throughout".to_owned(),
            (false, true) => "Unstable throughout".to_owned(),
            (true, true) => format!("Stable {}", ranges.join(", and ")),
        };
        format!("{opening}{}.", if starts_unstable { rest.to_lowercase() } else { rest })
    }
}

impl Diagram {
    /// The part of the diagram in which every species is present.
    #[must_use]
    pub fn interior(&self) -> Self {
        let is_inside = |state: &[f64]| state.iter().all(|&value| value > 0.0);
        let mut contents: Contents = self.0.clone();
        contents
            .branches
            .retain(|branch| branch.points.iter().any(|point| is_inside(&point.state)));
        let ends: Vec<_> = contents
            .branches
            .iter()
            .flat_map(|branch| [branch.points.first(), branch.points.last()])
            .flatten()
            .collect();
        // The point at which a branch enters from the boundary belongs to it.
        let is_entrance = |point: &super::Bifurcation| {
            let width = self.0.range[1] - self.0.range[0];
            point.label().starts_with("BP")
                && ends.iter().any(|end| (end.parameter - point.parameter).abs() < 1e-5 * width)
        };
        contents.points.retain(|point| is_inside(&point.state) || is_entrance(point));
        Self(contents)
    }

    /// The ranges of the parameter in which some equilibrium of the diagram is stable, in order.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let hutchinson = Model::parse("x' = x*(1 - x(t - tau)), tau = 1, x >= 0")?;
    /// let options = BifurcationOptions::new().cycles(false);
    /// let [from, to] = hutchinson.bifurcations_with("tau", 0.0..3.0, options)?.stable_ranges()[0];
    /// assert!(from == 0.0 && (to - std::f64::consts::FRAC_PI_2).abs() < 1e-10);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn stable_ranges(&self) -> Vec<[f64; 2]> {
        let mut ranges: Vec<[f64; 2]> =
            self.equilibrium_branches().flat_map(Branch::stable_ranges).collect();
        ranges.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let rounding = 1e-9 * (self.0.range[1] - self.0.range[0]);
        ranges.dedup_by(|next, kept| {
            let joins = next[0] <= kept[1] + rounding;
            kept[1] = if joins { kept[1].max(next[1]) } else { kept[1] };
            joins
        });
        ranges
    }

    pub(crate) fn equilibrium_branches(&self) -> impl Iterator<Item = &Branch> {
        self.branches().iter().filter(|branch| branch.doublings.is_none())
    }

    /// Values of the parameter along a branch, each with the `count` largest real parts of the roots.
    pub(crate) fn real_parts(&self, branch: &Branch, count: usize) -> Result<Vec<(f64, Vec<f64>)>> {
        if self.model().grid().is_some() {
            let row = |point: &super::BranchPoint| {
                let model = self.model().with(&self.0.name, point.parameter)?;
                let roots = crate::equilibria::Classifier::new(&model)?
                    .at(point.state.clone())?
                    .eigenvalues;
                Ok((point.parameter, roots.iter().take(count).map(|root| root.re).collect()))
            };
            return branch.points.iter().map(row).collect();
        }
        let mut family = Family::new(self.model(), &[(&self.0.name, self.0.range)], "plot_roots")?;
        family.learn_scales(branch.points.iter().map(|point| &point.state[..]));
        let points: Vec<Vec<f64>> = branch
            .points
            .iter()
            .map(|point| [&point.state[..], &[point.parameter]].concat())
            .collect();
        // Between its points a branch is known exactly only if the equilibrium stands still.
        let places = if family.moves_equilibria() { 1 } else { PLACES_PER_STEP };
        let between = points.windows(2).flat_map(|ends| {
            let at = move |k: usize, (a, b): (&f64, &f64)| a + (b - a) * k as f64 / places as f64;
            (0..places).map(move |k| ends[0].iter().zip(&ends[1]).map(|pair| at(k, pair)).collect())
        });
        let (mut rows, mut guesses) = (Vec::new(), Vec::new());
        for point in between.chain(points.last().cloned()) {
            host::check_interrupt()?;
            let roots = family.linearisation(&point).roots(count, &guesses);
            guesses =
                roots.into_iter().flat_map(|roots| roots.values).map(|(value, _)| value).collect();
            rows.push((point[family.n], guesses.iter().take(count).map(|root| root.re).collect()));
        }
        Ok(rows)
    }
}
