//! The geometry of a model with two states: its portrait, all its cycles, and its singular points.

mod connections;
mod contour;
mod cycles;
mod disc;
mod equations;
mod field;
mod focus;
mod index;
mod infinity;
mod multiple;
mod options;
mod polynomial;
mod portrait;
mod ray;
mod rotation;
mod window;
mod zeros;

pub use connections::{Connection, Connections};
pub use cycles::{Cycles, Displacement, RaySearch};
pub(crate) use disc::Disc;
pub use focus::Focus;
pub use infinity::{Infinity, PointAtInfinity};
pub use multiple::{MultipleCycle, MultipleCycles};
pub use options::PortraitOptions;
pub(crate) use portrait::{Polyline, Portrait};
