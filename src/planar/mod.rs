//! The geometry of a model with two states: nullclines, separatrices and the flow.

mod contour;
mod portrait;

pub use portrait::PortraitOptions;
pub(crate) use portrait::{Polyline, Portrait};
