//! Questions that only a spatial model can be asked.

mod dispersion;
mod invasion;

pub use dispersion::Dispersion;
