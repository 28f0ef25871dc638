//! Why a branch or a curve goes no further.

use crate::continuation::Family;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Why a branch or a curve goes no further.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Ending {
    /// It leaves the range of a parameter.
    Range,
    /// It reaches the edge of the domain.
    Domain,
    /// It is a closed loop.
    Closed,
    /// Its states grow without bound.
    Unbounded,
    /// The cycle shrinks to an equilibrium, at a Hopf point.
    Hopf,
    /// It meets another branch of cycles.
    Branching,
    /// The period grows without bound: a homoclinic or heteroclinic loop, or a fold on the cycle.
    Homoclinic,
    /// The bifurcation that the curve follows ceases to exist.
    Degenerate,
    /// Newton's method failed even for the shortest step.
    Stuck,
    /// The limit on its number of steps was reached.
    Budget,
    /// The user interrupted it.
    Interrupted,
}

impl Ending {
    /// Whether there may be more beyond this end.
    pub fn is_premature(self) -> bool {
        matches!(self, Self::Stuck | Self::Budget | Self::Interrupted)
    }

    pub(super) fn at_wall(family: &Family, wall: usize) -> Self {
        if family.state_at_wall(wall).is_some() { Self::Domain } else { Self::Range }
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Range => "end of the range",
            Self::Domain => "edge of the domain",
            Self::Closed => "closed loop",
            Self::Unbounded => "grows without bound",
            Self::Hopf => "Hopf point",
            Self::Branching => "meets another branch",
            Self::Homoclinic => "period grows without bound",
            Self::Degenerate => "the bifurcation ceases",
            Self::Stuck => "Newton's method failed at every step length down to 1e-9",
            Self::Budget => "limit on steps reached",
            Self::Interrupted => "interrupted",
        })
    }
}
