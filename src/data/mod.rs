//! Measured time series, and models fitted to them.

mod fit;
mod least_squares;
mod numerals;
mod reader;
mod series;

pub use fit::{Estimate, Fit, FitOptions};
pub use reader::DataOptions;
pub use series::Data;
