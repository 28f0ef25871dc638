//! Maps over a plane of parameters or starts, computed on all cores.

mod basins;
mod classes;
mod map;
mod options;
mod part;
mod plane;
mod regimes;
mod scan;

pub use basins::Basins;
pub(crate) use classes::{Classes, DIVERGED, NOT_DONE, UNDECIDED};
pub(crate) use map::Values;
pub use map::{Map, MapValue};
pub use options::MapOptions;
pub(crate) use part::Part;
pub(crate) use plane::{Plane, Side};
pub use regimes::Regimes;
pub use scan::{Scan, Status};
