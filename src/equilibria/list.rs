//! The equilibria of a model, with what the search can vouch for.

use super::curve::Traced;
use super::{Equilibrium, EquilibriumFamily, Rest};
use crate::{Error, Model, Result, number};
use serde::{Deserialize, Serialize};

/// Every equilibrium found, in the order of their coordinates. In a cell it shows as a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "List")]
pub struct Equilibria(pub(super) List);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct List {
    pub model: Model,
    pub points: Vec<Equilibrium>,
    #[serde(default)]
    pub families: Vec<EquilibriumFamily>,
    #[serde(with = "crate::lossless")]
    pub covered: Vec<[f64; 2]>,
    #[serde(with = "crate::lossless")]
    pub undecided: Vec<Vec<[f64; 2]>>,
    /// Set if the list comes from Newton's method alone.
    pub newton_starts: Option<usize>,
}

impl TryFrom<List> for Equilibria {
    type Error = &'static str;
    fn try_from(list: List) -> Result<Self, Self::Error> {
        let n = list.model.states().len();
        let whole = list
            .points
            .iter()
            .all(|point| [point.state.len(), point.invasion_rates.len()] == [n; 2])
            && list.undecided.iter().chain([&list.covered]).all(|sides| sides.len() == n);
        if whole { Ok(Self(list)) } else { Err("the equilibria do not fit their model") }
    }
}

impl Equilibria {
    /// The model that they belong to.
    pub fn model(&self) -> &Model {
        &self.0.model
    }

    /// With these curves, and without the points that only stand for them or for a surface.
    pub(super) fn with_curves(mut self, rest: &Rest, curves: Vec<Traced>) -> Result<Self> {
        const MOST_SINGULAR: usize = 5;
        let mut singular = 0;
        self.0.points.retain(|point| {
            if point.certified
                || !point.eigenvalues.iter().any(|value| value.norm() == 0.0) && curves.is_empty()
            {
                return true;
            } else if curves.iter().any(|curve| curve.holds(rest, &point.state)) {
                return false;
            }
            singular += usize::from(
                rest.softest(&point.state, &rest.absent(&point.state)).1
                    && self.0.newton_starts.is_some(),
            );
            singular <= MOST_SINGULAR || !rest.softest(&point.state, &rest.absent(&point.state)).1
        });
        self.0.undecided.extend((singular > MOST_SINGULAR).then(|| self.0.covered.clone()));
        self.0.families = curves
            .into_iter()
            .map(|curve| EquilibriumFamily::new(rest.model, curve))
            .collect::<Result<_>>()?;
        crate::host::check_interrupt().map(|()| self)
    }

    /// The curves of equilibria. An end at which a species is lost is among the single ones too.
    pub fn families(&self) -> &[EquilibriumFamily] {
        &self.0.families
    }

    /// The only curve of equilibria.
    pub fn family(&self) -> Result<EquilibriumFamily> {
        match self.families() {
            [only] => Ok(only.clone()),
            all => Err(Error::input(format!(
                "{} curves of equilibria were found, and not one; `families` lists them",
                all.len()
            ))),
        }
    }

    /// Each single equilibrium in turn.
    pub fn iter(&self) -> std::slice::Iter<'_, Equilibrium> {
        self.0.points.iter()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.0.points.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.points.is_empty()
    }

    /// Those at which every species is present.
    pub fn interior(&self) -> Vec<Equilibrium> {
        self.iter().filter(|point| point.state.iter().all(|&value| value > 0.0)).cloned().collect()
    }

    /// Those at which some species is absent.
    pub fn boundary(&self) -> Vec<Equilibrium> {
        self.iter().filter(|point| point.state.contains(&0.0)).cloned().collect()
    }

    /// The one closest to a state.
    pub fn nearest(&self, state: impl AsRef<[f64]>) -> Result<Equilibrium> {
        let state = &*self.model().spread(state.as_ref());
        self.model().check_state(state)?;
        let distance = |point: &Equilibrium| {
            point.state.iter().zip(state).fold(0.0, |sum: f64, (a, b)| sum.hypot(a - b))
        };
        let nearest = self.iter().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.cloned().ok_or_else(|| Error::input("no equilibrium was found, so none is nearest"))
    }

    /// Whether it is proved that the [`covered`](Self::covered) box holds these and no others.
    pub fn is_complete(&self) -> bool {
        self.0.newton_starts.is_none() && self.0.undecided.is_empty()
    }

    /// The box that was searched, as the lowest and highest value of each state.
    pub fn covered(&self) -> &[[f64; 2]] {
        &self.0.covered
    }

    /// The boxes in which the search could neither prove nor rule out further equilibria.
    pub fn undecided(&self) -> &[Vec<[f64; 2]>] {
        &self.0.undecided
    }

    /// Whether more is in doubt than the close surroundings of single points.
    pub(crate) fn has_wide_doubt(&self) -> bool {
        let is_wide =
            |[low, high]: &[f64; 2]| high - low > 1e-3 * low.abs().max(high.abs()).max(1e-3);
        self.0.newton_starts.is_some() || self.undecided().iter().flatten().any(is_wide)
    }

    /// Whether their spectra are the roots of a delay equation.
    pub(crate) fn are_delayed(&self) -> bool {
        self.iter().any(|point| point.complete_above.is_some())
    }

    /// What the search can vouch for, in sentences.
    pub(crate) fn remarks(&self) -> Vec<String> {
        const MOST_SHOWN: usize = 5;
        let describe = |sides: &[[f64; 2]]| {
            let side =
                |(name, &[low, high]): (&String, &[f64; 2])| match number::distinct(low, high) {
                    [low, high] if low == high => format!("{name} = {low}"),
                    [low, high] => format!("{low} ≤ {name} ≤ {high}"),
                };
            number::list(&self.model().states().iter().zip(sides).map(side).collect::<Vec<_>>())
        };
        let (covered, undecided) = (describe(self.covered()), self.undecided());
        let mut remarks: Vec<String> = self.families().iter().map(ToString::to_string).collect();
        remarks.extend([match self.0.newton_starts {
Some(starts) if self.model().grid().is_some() => format!(
"Not certified complete: these come from Newton's method with {starts} starts, some of them ends of runs. Patterns that differ by a shift or a reflection count as one, and on an even ring a pattern's spectrum leaves out the zero of its shift."
),
None if !self.families().is_empty() => "Not certified complete: close to a curve, further equilibria cannot be ruled out.".to_owned(),
            Some(starts) => format!(
                "Not certified complete: the system is too large for interval subdivision, so these \
                 come from Newton's method with {starts} starts."
            ),
            None if undecided.is_empty() => format!("Certified complete for {covered}."),
            None => format!(
                "Not certified complete: of {covered}, {} undecided. Such a box may hold a degenerate \
                 equilibrium, a surface of equilibria or a singular point.",
                number::count(undecided.len(), "box stays", "boxes stay") ), }]);
        remarks.extend(
            undecided
                .iter()
                .take(MOST_SHOWN)
                .map(|sides| format!("Undecided: {}.", describe(sides))),
        );
        remarks
    }
}

impl std::ops::Index<usize> for Equilibria {
    type Output = Equilibrium;
    #[track_caller]
    fn index(&self, index: usize) -> &Equilibrium {
        &self.0.points[index]
    }
}

impl<'a> IntoIterator for &'a Equilibria {
    type Item = &'a Equilibrium;
    type IntoIter = std::slice::Iter<'a, Equilibrium>;
    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

impl IntoIterator for Equilibria {
    type Item = Equilibrium;
    type IntoIter = std::vec::IntoIter<Equilibrium>;
    fn into_iter(self) -> Self::IntoIter {
        self.0.points.into_iter()
    }
}
