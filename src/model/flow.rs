//! The equations as a solver needs them: compiled, and smooth between switches.
//!
//! Each `if`, `heav`, `floor`, `abs`, `min` and `max` that can change along an orbit reads a *mode*
//! in place of its own test. Modes follow the parameters in the list of values. A solver holds them
//! fixed over a step, so its order survives, and changes them where a surface is crossed.
//!
//! Delayed states follow the present ones in the list of states.

use super::delays::Lag;
use super::system::System;
use crate::expr::{Binary, Graph, Id, Input, Node, Program, Tape, Unary, orbit_series};
use rustc_hash::FxHashMap;
use std::sync::OnceLock;

/// What a mode records about its surface function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Switch {
    /// Its sign: -1, 0 or 1.
    Sign,
    /// Its whole part.
    Floor,
}

pub(crate) struct Flow {
    pub rates: Program,
    /// The rates as typed, for points at which a held branch is undefined.
    pub typed_rates: Tape,
    /// A surface function depends on the modes before its own, and on no later one.
    pub switches: Vec<Switch>,
    pub surfaces: Tape,
    /// The rate of change of each surface function along the flow. After the lags it reads two
    /// numbers for each: its slope, and the share of the present state's rate to add to that.
    pub surface_rates: Tape,
    pub conditions: Tape,
    pub resets: Vec<Tape>,
    /// Whether the rates depend on time between switches.
    pub forced: bool,
    /// How fast the angle of each sine and cosine of time alone advances.
    pub angular_speeds: Tape,
    /// The exponent of each exponential that may be shaped like a bell.
    pub bells: Tape,
    graph: Graph,
    roots: Vec<Id>,
    /// The number of states and lags.
    width: usize,
    jacobian: OnceLock<Program>,
    series: OnceLock<Option<Program>>,
}

impl Flow {
    pub(super) fn new(system: &System, lags: &[Lag<Id>]) -> Self {
        let (mut graph, n) = (system.graph.clone(), system.states.len());
        let mut roots = system.delayed_rates.clone();
        roots.extend(system.resets.iter().map(|reset| reset.condition));
        let roots = graph.with_lags(&roots, lags, n);
        let reset_tape = |reset: &super::system::Reset| {
            let values = graph.with_lags(&reset.values, lags, n);
            Tape::new(&graph, &values)
        };
        let resets = system.resets.iter().map(reset_tape).collect();
        let mut modes = Modes { first_slot: system.defaults.len(), ..Modes::default() };
        let mut rates = graph.fold(&roots, |graph, id, held| modes.hold(graph, id, held));
        let conditions = rates.split_off(n);
        let (switches, surfaces): (Vec<_>, Vec<_>) = modes.found.into_iter().unzip();
        let one = graph.constant(1.0);
        let (mut motion, width) = (rates.clone(), n + lags.len());
        for (k, lag) in lags.iter().enumerate() {
            let [slope, share] = [0, 1].map(|j| graph.input(Input::State(width + 2 * k + j)));
            let present = graph.mul(share, rates[lag.state]);
            motion.push(graph.add(slope, present));
        }
        let surface_rates = graph.directional(&surfaces, |input| match input {
            Input::Time => Some(one),
            Input::State(i) => Some(motion[i]),
            _ => None,
        });
        let operands_of = |graph: &Graph, ops: &[Unary]| -> Vec<Id> {
            let operand = |id| match graph.node(id) {
                Node::Unary(op, a) if ops.contains(&op) && graph.varies(a) => Some(a),
                _ => None,
            };
            graph.reachable(&rates).into_iter().filter_map(operand).collect()
        };
        let mut angles = operands_of(&graph, &[Unary::Sin, Unary::Cos]);
        angles.retain(|&angle| {
            !graph.inputs(&[angle]).iter().any(|input| matches!(input, Input::State(_)))
        });
        let mut bells = operands_of(&graph, &[Unary::Exp]);
        let is_square = |id| matches!(graph.node(id), Node::Unary(Unary::Powi(2 | 4 | 6 | 8), a) if graph.varies(a));
        bells.retain(|&exponent| graph.reachable(&[exponent]).into_iter().any(is_square));
        let angular_speeds = graph.derivative(&angles, Input::Time);
        Self {
            angular_speeds: Tape::new(&graph, &angular_speeds),
            bells: Tape::new(&graph, &bells),
            rates: Program::new(&graph, &rates),
            typed_rates: Tape::new(&graph, &roots[..n]),
            switches,
            surfaces: Tape::new(&graph, &surfaces),
            surface_rates: Tape::new(&graph, &surface_rates),
            conditions: Tape::new(&graph, &conditions),
            resets,
            forced: graph.inputs(&rates).contains(&Input::Time),
            graph,
            roots: rates,
            width,
            jacobian: OnceLock::new(),
            series: OnceLock::new(),
        }
    }

    /// The Jacobian by columns, those of the lags last. Most runs never turn stiff, so it is compiled at first use.
    pub fn jacobian(&self) -> crate::Result<&Program> {
        if let Some(program) = self.jacobian.get() {
            return Ok(program);
        }
        let mut graph = self.graph.clone();
        let entries = super::jacobian_entries(&mut graph, &self.roots, self.width)?;
        Ok(self.jacobian.get_or_init(|| Program::new(&graph, &entries)))
    }

    pub const SERIES_ORDER: usize = 14;

    /// The orbit's [Taylor series](orbit_series). `None` where it has none, or so many
    /// products that a Runge-Kutta step is cheaper.
    pub fn series(&self) -> Option<&Program> {
        const MOST_PER_STATE: usize = 1000;
        const LONGEST: usize = 6000;
        let build = || {
            let rates = &self.rates.tape;
            if rates.len() * Self::SERIES_ORDER > LONGEST {
                return None;
            }
            let (graph, roots) = orbit_series(rates, Self::SERIES_ORDER)?;
            let is_short = graph.len() <= LONGEST.min(MOST_PER_STATE * rates.width());
            is_short.then(|| Program::compiled(&graph, &roots))
        };
        self.series.get_or_init(build).as_ref()
    }
}

#[derive(Default)]
struct Modes {
    first_slot: usize,
    found: Vec<(Switch, Id)>,
    positions: FxHashMap<(Switch, Id), usize>,
}

impl Modes {
    fn mode(&mut self, graph: &mut Graph, switch: Switch, surface: Id) -> Id {
        let position = *self.positions.entry((switch, surface)).or_insert_with(|| {
            self.found.push((switch, surface));
            self.found.len() - 1
        });
        graph.input(Input::Parameter(self.first_slot + position))
    }

    /// `above` while `surface` is zero or more, else `below`.
    fn branch(&mut self, graph: &mut Graph, surface: Id, above: Id, below: Id) -> Id {
        let sign = self.mode(graph, Switch::Sign, surface);
        let is_above = graph.unary(Unary::NonNegative, sign);
        graph.select(is_above, above, below)
    }

    fn hold(&mut self, graph: &mut Graph, id: Id, held: &FxHashMap<Id, Id>) -> Id {
        let node = graph.node(id).map(|operand| held[&operand]);
        if !node.operands().any(|operand| graph.varies(operand)) {
            return graph.insert(node);
        }
        match node {
            Node::Unary(Unary::Floor, a) => self.mode(graph, Switch::Floor, a),
            Node::Unary(test @ (Unary::Positive | Unary::NonNegative), a) => {
                let sign = self.mode(graph, Switch::Sign, a);
                graph.unary(test, sign)
            }
            Node::Unary(Unary::Abs, a) => {
                let negated = graph.neg(a);
                self.branch(graph, a, a, negated)
            }
            Node::Binary(op @ (Binary::Min | Binary::Max), a, b) => {
                let gap = graph.sub(a, b);
                let (above, below) = if op == Binary::Max { (a, b) } else { (b, a) };
                self.branch(graph, gap, above, below)
            }
            _ => graph.insert(node),
        }
    }
}
