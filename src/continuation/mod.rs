//! Following solutions as parameters change: what the analyses of equilibria and cycles share.

mod algebraic;
mod both_ways;
mod delays;
mod family;
mod walker;

pub(crate) use algebraic::Algebraic;
pub(crate) use both_ways::walk_both_ways;

pub(crate) use family::Family;
pub(crate) use walker::{Problem, Station, Test, Vector, Walker, correct};
