//! A bifurcation in one parameter.

use crate::{Cycle, number};
use serde::{Deserialize, Serialize};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    Fold,
    Transcritical,
    Pitchfork,
    /// A branch point that is neither of those.
    Branching,
    Hopf,
    CycleFold,
    /// A missing species invades a cycle.
    Invasion,
    CycleBranching,
    Doubling,
    Torus,
    Homoclinic,
    /// The cycle ends on a fold of equilibria.
    FoldOnCycle,
    /// A wave begins to grow on a uniform state.
    Turing,
    /// Two branches in space cross.
    Crossing,
    /// A Hopf point in space, whose normal form is not computed.
    Oscillation,
}

/// A labelled point of a [`Diagram`](crate::Diagram).
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Bifurcation {
    /// The parameter's value.
    #[serde(with = "crate::lossless")]
    pub parameter: f64,
    /// The equilibrium, or a point on the cycle.
    #[serde(with = "crate::lossless")]
    pub state: Vec<f64>,
    /// At a Hopf point, the imaginary part of the critical pair.
    #[serde(with = "crate::lossless")]
    pub frequency: Option<f64>,
    /// At a Hopf point, the derivative of that pair's real part by the parameter, along the branch.
    #[serde(with = "crate::lossless")]
    pub crossing_speed: Option<f64>,
    /// At a Hopf point, the first Lyapunov coefficient: negative if the Hopf point is supercritical.
    ///
    /// It is `Re(c)/frequency` in the normal form `z' = i*frequency*z + c*z*|z|^2`, where the state
    /// is `z*q + conj(z*q)` and the eigenvector `q` has length 1 (Kuznetsov's convention).
    #[serde(with = "crate::lossless")]
    pub lyapunov_coefficient: Option<f64>,
    /// At a fold or a branch point, Sotomayor's numbers `w.f_p`, `w.(Df_p v)`, `w.D2f(v, v)` and
    /// `w.D3f(v, v, v)`. The null vector `v` has length 1 and its largest entry is positive; `w.v = 1`.
    #[serde(with = "crate::lossless")]
    pub sotomayor: Option<Vec<f64>>,
    /// The cycle, at a bifurcation of cycles.
    pub cycle: Option<Cycle>,
    /// On a uniform state in space, the number of half waves that turn unstable; on a ring, of whole waves.
    #[serde(default)]
    pub mode: Option<usize>,
    pub(crate) kind: Kind,
}

impl Bifurcation {
    pub(super) fn new(kind: Kind, parameter: f64, state: Vec<f64>) -> Self {
        Self {
            parameter,
            state,
            frequency: None,
            crossing_speed: None,
            lyapunov_coefficient: None,
            sotomayor: None,
            cycle: None,
            mode: None,
            kind,
        }
    }

    /// The states, then the parameter.
    pub(super) fn point(&self) -> Vec<f64> {
        [&self.state[..], &[self.parameter]].concat()
    }

    /// One of `"LP"` (fold), `"BP"` (branch point), `"H"` (Hopf), `"LPC"` (fold of cycles), `"BPC"`
    /// (branch point of cycles), `"PD"` (period doubling), `"NS"` (torus) and `"HOM"` (infinite period).
    pub fn label(&self) -> &'static str {
        match self.kind {
            Kind::Fold => "LP",
            Kind::Transcritical
            | Kind::Pitchfork
            | Kind::Branching
            | Kind::Turing
            | Kind::Crossing => "BP",
            Kind::Hopf | Kind::Oscillation => "H",
            Kind::CycleFold => "LPC",
            Kind::Invasion | Kind::CycleBranching => "BPC",
            Kind::Doubling => "PD",
            Kind::Torus => "NS",
            Kind::Homoclinic | Kind::FoldOnCycle => "HOM",
        }
    }

    /// What happens here, in words, such as "transcritical" or "subcritical Hopf".
    pub fn description(&self) -> &'static str {
        match (self.kind, self.lyapunov_coefficient) {
            (Kind::Fold, _) => "fold",
            (Kind::Transcritical, _) => "transcritical",
            (Kind::Pitchfork, _) => "pitchfork",
            (Kind::Branching, _) => "degenerate branch point",
            (Kind::Hopf, Some(coefficient)) if coefficient < 0.0 => "supercritical Hopf",
            (Kind::Hopf, Some(coefficient)) if coefficient > 0.0 => "subcritical Hopf",
            (Kind::Hopf, _) => "degenerate Hopf",
            (Kind::Turing, _) => "Turing",
            (Kind::Crossing, _) => "branch point",
            (Kind::Oscillation, _) => "Hopf",
            (Kind::CycleFold, _) => "fold of cycles",
            (Kind::Invasion, _) => "invasion of a cycle",
            (Kind::CycleBranching, _) => "branch point of cycles",
            (Kind::Doubling, _) => "period doubling",
            (Kind::Torus, _) => "torus",
            (Kind::Homoclinic, _) => "loop through a saddle",
            (Kind::FoldOnCycle, _) => "saddle-node on the cycle",
        }
    }

    /// The numbers that belong to this kind of point.
    pub(crate) fn details(&self) -> String {
        let named = [
            ("frequency", self.frequency),
            ("crossing speed", self.crossing_speed),
            ("l1", self.lyapunov_coefficient),
        ];
        let period =
            self.cycle.as_ref().filter(|_| self.label() != "HOM").map(|cycle| cycle.period);
        let numbers = named
            .into_iter()
            .chain([("period", period), ("mode", self.mode.map(|mode| mode as f64))])
            .filter_map(|(name, value)| Some(format!("{name} {}", number::short(value?))));
        let sotomayor = self.sotomayor.iter().map(|values| {
            format!(
                "Sotomayor ({})",
                values
                    .iter()
                    .map(|&value| number::significant(value, 4))
                    .collect::<Vec<_>>()
                    .join(", ")
            )
        });
        numbers.chain(sotomayor).collect::<Vec<_>>().join(", ")
    }
}

impl AsRef<[f64]> for Bifurcation {
    fn as_ref(&self) -> &[f64] {
        &self.state
    }
}

impl fmt::Display for Bifurcation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (parameter, state) =
            (number::significant(self.parameter, 10), number::point(&self.state));
        let text = format!(
            "{} ({}) at {parameter}, state {state}; {}",
            self.label(),
            self.description(),
            self.details()
        );
        f.write_str(text.trim_end_matches("; "))
    }
}
