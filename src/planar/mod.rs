//! The geometry of a model with two states: nullclines, separatrices and the flow.

mod contour;
mod options;
mod portrait;
mod window;

pub use options::PortraitOptions;
pub(crate) use portrait::{Polyline, Portrait};
