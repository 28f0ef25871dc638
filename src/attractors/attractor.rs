//! An attractor as a result.

use super::{Catalogue, Fate, Patience, survey};
use crate::expr::Isa;
use crate::{Cycle, Model, Result, host, number};
use serde::{Deserialize, Serialize};
use std::fmt;

/// What an orbit does in the long run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum AttractorKind {
    /// It comes to rest, at a point whose spectrum says that it attracts.
    Equilibrium,
    /// It closes on a cycle whose multipliers say that it attracts.
    Cycle,
    /// It never repeats, two Lyapunov exponents vanish, and the others are negative.
    Torus,
    /// It has a positive Lyapunov exponent.
    Chaos,
    /// It grows without bound.
    Diverged,
    /// None of these could be confirmed.
    Undecided,
}

/// Where an orbit ends up, and which species are there.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attractor {
    /// Its kind.
    pub kind: AttractorKind,
    /// A point of it; if it is undecided, the last one reached.
    #[serde(with = "crate::lossless")]
    pub state: Vec<f64>,
    /// The states that do not die out.
    pub survivors: Vec<String>,
    /// The cycle, if it is one.
    pub cycle: Option<Cycle>,
    /// The leading Lyapunov exponents of a torus or of chaos.
    #[serde(with = "crate::lossless")]
    pub exponents: Vec<f64>,
    /// Whether any of the model's states can die out.
    pub(crate) has_species: bool,
}

/// The attractors that were found for a model. In a cell they show as a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Attractors {
    pub(crate) model: Model,
    pub(crate) list: Vec<Attractor>,
}

impl Model {
    /// The attractor that an orbit reaches from `start`: an equilibrium, a cycle, a torus or chaos,
    /// with the species that survive. "Diverged" and "undecided" are answers too.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let rivals = Model::parse("x' = x*(1 - x - 2*y), y' = y*(1 - y - 2*x), x, y >= 0")?;
    /// let end = rivals.attractor([0.3, 0.2])?;
    /// assert_eq!((end.kind, end.survivors), (AttractorKind::Equilibrium, vec!["x".to_owned()]));
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn attractor(&self, start: impl AsRef<[f64]>) -> Result<Attractor> {
        self.attractor_from(&self.spread(start.as_ref()))
    }

    fn attractor_from(&self, start: &[f64]) -> Result<Attractor> {
        self.check_start(start)?;
        self.need_attractors("attractor")?;
        let catalogue = Catalogue::new(self, self.equilibria()?, &[start])?;
        Ok(match catalogue.settle(start, Patience::Great)? {
            Fate::Known(k) => catalogue.attractor(k).clone(),
            Fate::New(trap) => trap.attractor,
            Fate::Diverged => {
                catalogue.describe(AttractorKind::Diverged, vec![f64::NAN; start.len()])
            }
            Fate::Nearing(state) | Fate::Undecided(state) => {
                catalogue.describe(AttractorKind::Undecided, state)
            }
        })
    }

    /// Every stable equilibrium, and the other attractors that orbits reach from beside each
    /// unstable equilibrium and from further starts with every species present.
    pub fn attractors(&self) -> Result<Attractors> {
        self.need_attractors("attractors")?;
        let code = self.lane_code(Isa::available()[0]);
        let found =
            survey(std::slice::from_ref(self), code.as_ref(), &[], Patience::Great).swap_remove(0);
        host::check_interrupt()?;
        Ok(Attractors { model: self.clone(), list: found? })
    }
}

impl Attractors {
    /// Each in turn: equilibria first, then cycles, tori and chaos.
    pub fn iter(&self) -> std::slice::Iter<'_, Attractor> {
        self.list.iter()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Their kinds and survivors in a few words, as a [map of regimes](Model::regimes) names them.
    pub fn regime(&self) -> String {
        regime(&self.list)
    }
}

impl std::ops::Index<usize> for Attractors {
    type Output = Attractor;

    #[track_caller]
    fn index(&self, index: usize) -> &Attractor {
        &self.list[index]
    }
}

pub(crate) fn regime(list: &[Attractor]) -> String {
    let names: Vec<String> = list.iter().map(Attractor::class).collect();
    let counted = |same: &[String]| {
        if same.len() == 1 { same[0].clone() } else { format!("{} × {}", same.len(), same[0]) }
    };
    names.chunk_by(|a, b| a == b).map(counted).collect::<Vec<_>>().join(" or ")
}

impl Attractor {
    fn is_extinction(&self) -> bool {
        self.kind == AttractorKind::Equilibrium && self.survivors.is_empty()
    }

    /// Its kind and its survivors, such as `cycle (x, y)` or `extinction`.
    pub fn class(&self) -> String {
        match self.has_species && self.kind < AttractorKind::Diverged {
            _ if self.is_extinction() => "extinction".to_owned(),
            true => format!("{} ({})", self.kind, number::list(&self.survivors)),
            false => self.kind.to_string(),
        }
    }

    /// A name that tells it from others of its class, with numbers of so many digits.
    pub(crate) fn name(&self, digits: usize) -> String {
        let place = || {
            number::list(
                &self.state.iter().map(|&x| number::significant(x, digits)).collect::<Vec<_>>(),
            )
        };
        match (self.kind, &self.cycle) {
            (AttractorKind::Equilibrium, _) if !self.is_extinction() => {
                format!("equilibrium at ({})", place())
            }
            (_, Some(cycle)) => {
                format!("{}, period {}", self.class(), number::significant(cycle.period, digits))
            }
            _ => self.class(),
        }
    }

    /// The order of lists, which does not depend on the order of discovery.
    pub(crate) fn order(&self, other: &Self) -> std::cmp::Ordering {
        let key = |own: &Self| {
            let place = own
                .cycle
                .as_ref()
                .map_or(own.state.clone(), |cycle| cycle.orbit().ranges().concat());
            (own.kind, own.survivors.len(), own.survivors.clone(), place)
        };
        key(self).partial_cmp(&key(other)).unwrap_or(std::cmp::Ordering::Equal)
    }
}

impl AsRef<[f64]> for Attractor {
    fn as_ref(&self) -> &[f64] {
        &self.state
    }
}

impl fmt::Display for Attractor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name(7))?;
        match self.kind {
            AttractorKind::Undecided => {
                write!(f, "; the orbit was last at {}", number::point(&self.state))
            }
            _ => self.exponents.iter().take(1).try_for_each(|&value| {
                write!(f, ", leading exponent {}", number::significant(value, 2))
            }),
        }
    }
}

impl fmt::Display for AttractorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Equilibrium => "equilibrium",
            Self::Cycle => "cycle",
            Self::Torus => "torus",
            Self::Chaos => "chaos",
            Self::Diverged => "diverged",
            Self::Undecided => "undecided",
        })
    }
}
