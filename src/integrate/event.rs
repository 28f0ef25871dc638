//! Things that happen at one moment of a simulation.

use crate::number;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Something that happened at one moment of a [`Trajectory`](crate::Trajectory).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Event {
    /// When it happened.
    #[serde(with = "crate::lossless")]
    pub time: f64,
    /// What happened.
    pub kind: EventKind,
    /// The state concerned, or the condition of the `when` line.
    pub subject: String,
}

/// The kinds of [`Event`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EventKind {
    /// The condition of a `when` line became true, and its states were reset.
    Reset,
    /// A density reached zero in finite time.
    Extinction,
    /// A state fell below 1e-280 and was set to zero. It did not die out, and a later recovery
    /// would be missed.
    Underflow,
    /// A state left its declared domain. Only a density's bound of zero stops an orbit.
    LeftDomain,
    /// A state came within rounding of a bound other than zero, from which it may be unable to return.
    AtBound,
    /// The condition of a `when` line was true at the start already, so the line did not fire there.
    Skipped,
}

impl fmt::Display for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (subject, time) = (&self.subject, number::short(self.time));
        match self.kind {
            EventKind::Reset => write!(f, "{subject} at t = {time}"),
            EventKind::Extinction => write!(f, "{subject} dies out at t = {time}"),
            EventKind::LeftDomain => write!(f, "{subject} leaves its domain at t = {time}"),
            EventKind::AtBound => write!(
                f,
                "{subject} is within rounding of its bound from t = {time}, so a return from there may be missed or mistimed"
            ),
            EventKind::Skipped => {
                write!(f, "{subject} is true at the start, and fires only once it has been false")
            }
            EventKind::Underflow => {
                write!(f, "{subject} falls below 1e-280 at t = {time} and is taken as 0")
            }
        }
    }
}
