//! A tape that gets native code once it has proved to be used, where this machine allows that.

use super::graph::{Graph, Id};
use super::layers::Layers;
use super::native::Native;
use super::tape::Tape;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Longer programs are interpreted: compiling them takes seconds and cannot be interrupted.
const LONGEST_COMPILED: usize = 20_000;

/// Set this variable of the environment to use the portable evaluator everywhere.
const PORTABLE_SWITCH: &str = "LOTKA_PORTABLE";

/// Compiling costs about as much as this many interpreted evaluations.
const INTERPRETED_FIRST: u32 = 1000;

/// A program of this length is sorted into layers, which costs about this many evaluations.
const SHORTEST_LAYERED: usize = 1000;
const UNSORTED_FIRST: u32 = 8;
/// Layers are nearly as fast as native code, so compiling them pays only later.
const LAYERED_FIRST: u32 = 10_000;

pub(crate) struct Program {
    pub tape: Tape,
    native: OnceLock<Option<Native>>,
    layers: OnceLock<Layers>,
    evaluations: AtomicU32,
}

pub(crate) fn may_compile() -> bool {
    std::env::var_os(PORTABLE_SWITCH).is_none()
}

impl Program {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        Self {
            tape: Tape::new(graph, roots),
            native: OnceLock::new(),
            layers: OnceLock::new(),
            evaluations: AtomicU32::new(0),
        }
    }

    /// For a program that is sure to be used.
    pub fn compiled(graph: &Graph, roots: &[Id]) -> Self {
        let program = Self::new(graph, roots);
        program.compile();
        program
    }

    fn compile(&self) {
        let is_short = self.tape.len() + self.tape.outputs.len() <= LONGEST_COMPILED;
        self.native.get_or_init(|| {
            (is_short && may_compile()).then(|| Native::compile(&self.tape)).flatten()
        });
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
        match self.native.get() {
            Some(Some(native)) => native.call(t, state, parameters, out),
            _ => self.interpret(t, state, parameters, work, out),
        }
    }

    #[inline(never)]
    fn interpret(
        &self,
        t: f64,
        state: &[f64],
        parameters: &[f64],
        work: &mut Vec<f64>,
        out: &mut [f64],
    ) {
        let is_settled = self.native.get().is_some();
        let count = if is_settled { u32::MAX } else { self.evaluations.fetch_add(1, Relaxed) };
        let is_long = self.tape.len() >= SHORTEST_LAYERED;
        if is_long && count >= UNSORTED_FIRST {
            let layers = self.layers.get_or_init(|| Layers::new(&self.tape));
            layers.eval_into(t, state, parameters, work, out);
        } else {
            self.tape.eval_into(t, state, parameters, work, out);
        }
        if count >= if is_long { LAYERED_FIRST } else { INTERPRETED_FIRST } {
            self.compile();
        }
    }
}
