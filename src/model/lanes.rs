//! The equations as the lanes need them: vector code, and how each state behaves near zero.

use super::Model;
use crate::expr::{Isa, Tape, WideProgram, may_compile};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum NearZero {
    /// Its rate is proportional to it, and a tiny value of it affects nothing else.
    Proportional,
    /// Its rate goes like a root of it, so it may reach zero in finite time, and then stays.
    Root,
    Other,
}

pub(crate) struct LaneCode {
    pub program: WideProgram,
    pub near_zero: Vec<NearZero>,
    pub is_density: Vec<bool>,
}

impl Model {
    /// `None` for equations that need the care of the full solver: those with delays, switches,
    /// resets or forcing.
    pub(crate) fn lane_code(&self, isa: Isa) -> Option<LaneCode> {
        let (system, flow, n) = (&self.system, self.system.flow(false), self.states().len());
        if system.grid.is_some()
            || flow.forced
            || !flow.switches.is_empty()
            || !system.resets.is_empty()
            || self.longest_delay() != 0.0
        {
            return None;
        }
        let is_density: Vec<bool> =
            self.domain().ok()?.iter().map(|extent| extent.is_density()).collect();
        let mut graph = system.graph.clone();
        let parts: Vec<_> =
            (0..n).map(|i| graph.factor(&[system.rates[i]], i, 1.0, is_density[i])[0]).collect();
        // Ratios and logarithms of tiny states matter at any depth, and are undefined at zero.
        let rests: Vec<_> = parts.iter().map(|part| part.rest).collect();
        let at_zero = Tape::new(&graph, &rests).eval(0.0, &vec![0.0; n], &self.values);
        let near_zero = (0..n).map(|i| match parts[i].power {
            1.0 if at_zero.iter().all(|value| value.is_finite()) => NearZero::Proportional,
            power if is_density[i] && 0.0 < power && power < 1.0 => NearZero::Root,
            _ => NearZero::Other,
        });
        let program = WideProgram::new(&system.graph, &system.rates, n, isa, may_compile());
        Some(LaneCode { program, near_zero: near_zero.collect(), is_density })
    }
}
