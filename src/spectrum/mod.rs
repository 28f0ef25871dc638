//! Characteristic roots of equilibria, with or without delays.

mod chebyshev;
mod equation;
mod linearisation;
mod roots;
mod winding;

pub use equation::Characteristic;
pub(crate) use linearisation::Linearisation;
pub(crate) use roots::{MOST_ROOTS, Roots};

type C64 = nalgebra::Complex<f64>;
