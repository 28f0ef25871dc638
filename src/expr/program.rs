//! A tape with its native code, where this machine allows native code.

use super::graph::{Graph, Id};
use super::native::Native;
use super::tape::Tape;

/// Longer programs are interpreted: compiling them takes seconds and cannot be interrupted.
const LONGEST_COMPILED: usize = 20_000;

/// Set this variable of the environment to use the portable evaluator everywhere.
const PORTABLE_SWITCH: &str = "LOTKA_PORTABLE";

pub(crate) struct Program {
    pub tape: Tape,
    native: Option<Native>,
}

impl Program {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let tape = Tape::new(graph, roots);
        let compile = tape.len() + roots.len() <= LONGEST_COMPILED
            && std::env::var_os(PORTABLE_SWITCH).is_none();
        let native = if compile { Native::compile(&tape) } else { None };
        Self { tape, native }
    }

    #[inline]
    pub fn eval_into(
        &self,
        t: f64,
        state: &[f64],
        parameters: &[f64],
        work: &mut Vec<f64>,
        out: &mut [f64],
    ) {
        match &self.native {
            Some(native) => native.call(t, state, parameters, out),
            None => self.tape.eval_into(t, state, parameters, work, out),
        }
    }
}
