//! Periodic orbits by orthogonal collocation, with their Floquet multipliers.

mod attractor;
mod blocks;
mod collocation;
mod cycle;
mod delayed;
mod field;
mod floquet;
mod march;
mod mesh;
mod neutral;
mod orbit;
mod rows;

pub(crate) use attractor::{Approach, ENDLESS, Effort, attracting_orbit};
pub(crate) use collocation::{Collocation, Condition};
pub use cycle::Cycle;
pub(crate) use floquet::transfer;
pub(crate) use march::{March, Tap};
pub use neutral::CycleFamily;
pub(crate) use orbit::Orbit;
pub(crate) use orbit::{PLACES, SHARES};
