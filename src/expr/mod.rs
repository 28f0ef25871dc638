//! Expressions as data: one graph gives values, exact derivatives, bounds and native code.

mod derive;
mod factor;
mod graph;
mod interval;
mod layers;
mod narrow;
mod native;
mod program;
mod scalar;
mod series;
mod tape;
mod taylor;
#[cfg(test)]
mod tests;
mod wide;
mod x86;

pub(crate) use graph::{Binary, Graph, Id, Input, Node, Spatial, Unary};
pub(crate) use interval::Interval;
pub(crate) use program::{Program, may_compile};
pub(crate) use scalar::Scalar;
pub(crate) use series::Series;
pub(crate) use tape::Tape;
pub(crate) use taylor::orbit_series;
pub(crate) use wide::{Isa, LANES, Pack, WideProgram, Width};
