//! Bifurcation diagrams in one parameter, and charts of bifurcation curves in two.

mod chart;
mod curves;
mod cycle_branches;
mod cycle_curves;
mod cycle_search;
mod cycle_starts;
mod diagram;
mod ending;
mod equilibrium_branches;
mod homoclinic;
mod normal_form;
mod point;
mod regions;
mod search;
mod signature;
mod spatial;
mod stability;

pub use chart::{Chart, ChartPoint, Curve};
pub use diagram::{Branch, BranchPoint, Diagram};
pub use ending::Ending;
pub use point::Bifurcation;
pub(crate) use regions::Regions;
pub use search::BifurcationOptions;
