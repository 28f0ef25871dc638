//! Population models: type the equations as a paper prints them, and ask a question in one line.
//!
//! ```
//! use lotka::prelude::*;
//!
//! let model = Model::parse("
//!     x' = x*(1 - x) - x*y
//!     y' = b*x*y - d*y
//!     b = 1, d = 0.5
//!     x, y >= 0
//! ")?;
//! let run = model.simulate([0.2, 0.1], 100.0)?;
//! let coexistence = &model.equilibria()?.interior()[0];
//! assert_eq!(coexistence.kind(), EquilibriumKind::StableFocus);
//! assert!((run.last()[0] - coexistence.state[0]).abs() < 1e-8);
//! # Ok::<(), lotka::Error>(())
//! ```
//!
//! Start from [`Model`]. Results are shown through [`Show`] and saved through [`Store`].

// Imports run one way, in this order: expressions, models, solvers, analyses, then pictures.
mod expr;
mod language;
mod model;

mod continuation;
mod integrate;
mod spectrum;

mod attractors;
mod bifurcation;
mod cosymmetry;
mod cycles;
mod data;
mod equilibria;
mod planar;
mod space;
mod sweep;

mod claims;
mod display;
mod exercise;
mod jobs;
mod plot;
mod store;
mod xpp;

mod band;
mod error;
mod escape;
#[doc(hidden)]
pub mod host;
mod krylov;
mod linear;
mod lossless;
mod number;
mod parallel;
mod search;

pub use prelude::*;
pub use {image, nalgebra, plotters, serde_json};

pub use error::Result;

/// Everything that a notebook needs. The kernel has imported it already.
pub mod prelude {
    pub use crate::attractors::{
        Attractor, AttractorKind, Attractors, Lyapunov, OrbitDiagram, PowerSpectrum, Section,
    };
    pub use crate::bifurcation::{
        Bifurcation, BifurcationOptions, Branch, BranchPoint, Chart, ChartPoint, Curve, Diagram,
        Ending,
    };
    pub use crate::claims::{Claim, Claims, Counterexample, Evidence, Trials, Verdict};
    pub use crate::cosymmetry::{
        CriticalDelay, CriticalDelays, Defect, FirstIntegral, Selection, Survivor,
    };
    pub use crate::cycles::{Cycle, CycleFamily};
    pub use crate::data::{Data, DataOptions, Estimate, Fit, FitOptions};
    pub use crate::display::{Bundle, Live, Progress, Show, Table, input};
    pub use crate::equilibria::{Equilibria, Equilibrium, EquilibriumFamily, EquilibriumKind};
    pub use crate::error::{Error, ErrorKind};
    pub use crate::exercise::{Answer, BLANK, Exercise, Feedback};
    pub use crate::integrate::{Event, EventKind, Extremum, Runs, SimulationOptions, Trajectory};
    pub use crate::jobs::Job;
    pub use crate::model::Model;
    pub use crate::planar::{
        Connection, Connections, Cycles, Displacement, Focus, Infinity, MultipleCycle,
        MultipleCycles, PointAtInfinity, PortraitOptions, RaySearch,
    };
    pub use crate::plot::{Animation, Figure, Sliders};
    pub use crate::space::Dispersion;
    pub use crate::spectrum::Characteristic;
    pub use crate::store::Store;
    pub use crate::sweep::{Basins, Map, MapOptions, MapValue, Regimes, Scan, Status};
    pub use nalgebra::{Complex, DMatrix, DVector};
}
