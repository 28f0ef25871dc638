//! Cosymmetries and first integrals, and what becomes of the curves of equilibria that they force.
//!
//! Yudovich, Math. Notes 49 (1991) 540; the selective function is from his Chaos 5 (1995) 402.

mod defect;
mod delays;
mod integrals;
mod selection;

pub use defect::Defect;
pub use delays::{CriticalDelay, CriticalDelays};
pub use integrals::FirstIntegral;
pub use selection::{Selection, Survivor};
