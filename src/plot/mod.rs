//! Figures: what they hold, and how they become SVG and PNG.

mod animation;
mod attractors;
mod axis;
mod bifurcation;
mod cube;
mod cycle;
mod data;
mod families;
mod figure;
mod geometry;
mod labels;
mod layer;
mod layout;
mod maps;
mod panel;
mod pdf;
mod planar;
mod portrait;
mod raster;
mod roots;
mod sheet;
mod sliders;
mod space;
mod stability;
mod surface;
mod svg;
mod text;
mod trajectory;

pub use animation::Animation;
pub use figure::Figure;
pub use sliders::Sliders;
