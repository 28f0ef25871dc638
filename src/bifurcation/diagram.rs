//! A bifurcation diagram as a result.

use super::{Bifurcation, Ending};
use crate::{Cycle, Error, Model, Result, number};
use serde::{Deserialize, Serialize};
use std::fmt;

/// Branches of equilibria and cycles over a range of one parameter, with their bifurcations.
/// In a cell it shows as a picture with the table of its points.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Contents")]
pub struct Diagram(pub(crate) Contents);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Contents {
    pub model: Model,
    pub name: String,
    #[serde(with = "crate::lossless")]
    pub range: [f64; 2],
    pub branches: Vec<Branch>,
    pub points: Vec<Bifurcation>,
    /// What was tried and failed, apart from the ends of branches.
    pub gaps: Vec<String>,
}

/// One curve of equilibria or of cycles.
#[derive(Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Branch {
    /// The solutions computed, in order along it.
    pub points: Vec<BranchPoint>,
    /// Why it goes no further than its first and its last point.
    pub ends: [Ending; 2],
    /// For cycles, the number of period doublings that led to it; `None` for equilibria.
    pub doublings: Option<usize>,
}

/// One solution on a [`Branch`].
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BranchPoint {
    /// The parameter's value.
    #[serde(with = "crate::lossless")]
    pub parameter: f64,
    /// The equilibrium, or a point on the cycle.
    #[serde(with = "crate::lossless")]
    pub state: Vec<f64>,
    /// `None` at a bifurcation, and wherever else eigenvalues or multipliers do not decide.
    pub stable: Option<bool>,
    /// The cycle, unless this is an equilibrium.
    pub cycle: Option<Cycle>,
}

impl TryFrom<Contents> for Diagram {
    type Error = &'static str;
    fn try_from(contents: Contents) -> Result<Self, Self::Error> {
        let n = contents.model.states().len();
        let on_branches = contents
            .branches
            .iter()
            .flat_map(|branch| &branch.points)
            .map(|point| (&point.state, &point.cycle));
        let fits = |(state, cycle): (&Vec<f64>, &Option<Cycle>)| {
            state.len() == n && cycle.iter().all(|cycle| cycle.model().states().len() == n)
        };
        let whole = on_branches
            .chain(contents.points.iter().map(|point| (&point.state, &point.cycle)))
            .all(fits)
            && contents.branches.iter().all(|branch| !branch.points.is_empty());
        if whole { Ok(Self(contents)) } else { Err("the diagram does not fit its model") }
    }
}

impl Diagram {
    /// The model, with the parameter at the value that it had before.
    pub fn model(&self) -> &Model {
        &self.0.model
    }

    /// The bifurcations, by rising parameter.
    pub fn points(&self) -> &[Bifurcation] {
        &self.0.points
    }

    /// The first bifurcation with a [label](Bifurcation::label), such as `"H"`.
    pub fn point(&self, label: &str) -> Result<Bifurcation> {
        let labels: Vec<&str> = self.points().iter().map(Bifurcation::label).collect();
        first_labelled(self.points(), &labels, label)
    }

    /// The branches: equilibria first, then cycles.
    pub fn branches(&self) -> &[Branch] {
        &self.0.branches
    }

    /// Whether every branch was followed to a natural end, and nothing that was tried failed.
    pub fn is_complete(&self) -> bool {
        self.0.gaps.is_empty()
            && !self.branches().iter().flat_map(|branch| branch.ends).any(Ending::is_premature)
    }

    /// What a branch consists of, such as "Cycles with y = 0".
    pub(crate) fn name_of(&self, branch: &Branch) -> String {
        let n = self.model().points();
        let is_absent = |&(k, _): &(usize, &String)| {
            branch
                .points
                .iter()
                .all(|point| point.state[k * n..][..n].iter().all(|&value| value == 0.0))
        };
        let absent: Vec<&String> = self
            .model()
            .variables()
            .iter()
            .enumerate()
            .filter(is_absent)
            .map(|(_, name)| name)
            .collect();
        let is_uneven = branch.points.iter().any(|point| !self.model().is_uniform(&point.state));
        let what = match branch.doublings {
            None if is_uneven => "Uneven steady states".to_owned(),
            None => "Equilibria".to_owned(),
            Some(0) => "Cycles".to_owned(),
            Some(doublings) => format!("Cycles of {} turns", 2f64.powi(doublings as i32)),
        };
        if absent.is_empty() { what } else { format!("{what} with {} = 0", number::list(&absent)) }
    }

    /// A note on each branch, its ends and its stability, then one on each failure.
    pub(crate) fn remarks(&self) -> Vec<String> {
        let lags =
            self.0.range.map(|end| self.model().with(&self.0.name, end).map(|own| own.lags()));
        let sentence = |branch: &Branch| {
            let (name, [first, last]) = (&self.0.name, branch.ends);
            let [from, to] =
                [0, branch.points.len() - 1].map(|k| number::short(branch.points[k].parameter));
            let (what, stability) =
                (self.name_of(branch), branch.stability(name, lags[0] != lags[1]));
            format!("{what}: from {name} = {from} ({first}) to {to} ({last}). {stability}")
        };
        let warning = (!self.is_complete())
            .then(|| "Incomplete: see the ends of the branches and the notes.".to_owned());
        warning
            .into_iter()
            .chain(self.branches().iter().map(sentence))
            .chain(self.0.gaps.clone()).chain(self.model().grid().map(|_| "In space, cycles are not followed, uneven branches show only their changes of stability, and new branches start only at those and at invasions.".to_owned()))
            .collect()
    }
}

pub(super) fn first_labelled<T: Clone>(points: &[T], labels: &[&str], label: &str) -> Result<T> {
    let position = labels.iter().position(|own| *own == label).ok_or_else(|| {
        let found = if labels.is_empty() { "none".to_owned() } else { number::list(labels) };
        Error::input(format!("there is no point `{label}`; the points found are: {found}"))
    })?;
    Ok(points[position].clone())
}

impl fmt::Debug for Diagram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let points: Vec<_> =
            self.points().iter().map(|point| (point.label(), point.parameter)).collect();
        f.debug_struct("Diagram")
            .field("points", &points)
            .field("branches", &self.branches())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Branch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Branch")
            .field("points", &self.points.len())
            .field("ends", &self.ends)
            .field("doublings", &self.doublings)
            .finish()
    }
}
