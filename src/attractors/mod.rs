//! Where orbits end up: attractors, and the measures that tell their kinds apart.

mod attractor;
mod catalogue;
mod lyapunov;
mod orbit_diagram;
mod power;
mod section;
mod settle;
mod survey;
mod trap;

pub(crate) use attractor::regime;
pub use attractor::{Attractor, AttractorKind, Attractors};
pub(crate) use catalogue::Catalogue;
pub use lyapunov::Lyapunov;
pub use orbit_diagram::OrbitDiagram;
pub use power::PowerSpectrum;
pub use section::Section;
pub(crate) use settle::{Fate, Patience};
pub(crate) use survey::survey;

/// The tolerance of runs that only have to tell which attractor they reach.
pub(crate) const SORTING_TOLERANCE: f64 = 1e-8;
