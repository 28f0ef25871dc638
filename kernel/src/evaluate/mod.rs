//! Runs cells on evcxr, with the library loaded.

mod advice;
mod failure;
mod interrupt;
mod relay;
mod session;
mod source;
mod trim;
mod wrapper;

pub use failure::Failure;
pub use interrupt::Interrupts;
pub use session::Session;
pub use source::completeness;
pub use wrapper::{run_compiler, wrapped_compiler};

use serde_json::Value;

/// What every cell can use without an import.
pub const IMPORTS: &str =
    "use lotka::prelude::*;\nuse lotka::{image, nalgebra, plotters, serde_json};\n";

pub fn dependency_command(cache: &crate::cache::Cache) -> String {
    let path = Value::from(cache.facade().to_string_lossy());
    format!(r#":dep lotka = {{ package = "{}", path = {path} }}"#, crate::cache::FACADE)
}

/// Where a cell's outputs go, and where its input comes from.
pub trait Front: Sync {
    /// Sends a message of Jupyter's `iopub` channel.
    fn publish(&self, _kind: &str, _content: Value) {}

    /// `None` if nobody can answer, or if the cell is interrupted first.
    fn ask(&self, _prompt: &str, _is_password: bool) -> Option<String> {
        None
    }
}

/// For the kernel's own cells.
pub struct Nobody;

impl Front for Nobody {}
