//! Figures: what they hold, and how they become SVG and PNG.

mod attractors;
mod axis;
mod bifurcation;
mod cube;
mod cycle;
mod figure;
mod geometry;
mod labels;
mod layer;
mod layout;
mod maps;
mod panel;
mod portrait;
mod raster;
mod roots;
mod sheet;
mod stability;
mod svg;
mod text;
mod trajectory;

pub use figure::Figure;
