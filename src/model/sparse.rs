//! The rates at rest, and the entries of their Jacobian that are not always zero.
//!
//! Columns that share no row are differentiated together: Curtis, Powell and Reid, J. Inst. Math.
//! Appl. 13 (1974) 117.

use super::system::System;
use crate::band::Pattern;
use crate::expr::{Graph, Id, Input, Node, Program, Tape};
use crate::{Error, ErrorKind, Model, Result, host};
use rustc_hash::FxHashMap;

/// The numbers in one banded factorisation.
const MOST_BAND_ENTRIES: usize = 5_000_000;

pub(crate) struct Sparse {
    /// From the parameters to the values that the programs read in their place.
    given: Tape,
    rates: Program,
    slopes: Program,
    pub pattern: Pattern,
}

/// `roots` with each part that depends on parameters alone as a parameter, and those parts.
fn hoisted(graph: &mut Graph, roots: &[Id]) -> (Vec<Id>, Vec<Id>) {
    let (mut parts, mut places) = (Vec::new(), FxHashMap::default());
    let mut read = |graph: &mut Graph, id: Id, done: &FxHashMap<Id, Id>| match graph.node(id) {
        _ if graph.varies(id) => done[&id],
        Node::Constant(_) => id,
        _ => *places.entry(id).or_insert_with(|| {
            parts.push(id);
            graph.input(Input::Parameter(parts.len() - 1))
        }),
    };
    let mut done = FxHashMap::default();
    for id in graph.reachable(roots) {
        if graph.varies(id) {
            let node = graph.node(id).map(|operand| read(graph, operand, &done));
            done.insert(id, graph.insert(node));
        }
    }
    (roots.iter().map(|&root| read(graph, root, &done)).collect(), parts)
}

impl Sparse {
    pub(super) fn new(system: &System) -> Result<Self> {
        let (mut graph, n) = (system.graph.clone(), system.states.len());
        let (rates, parts) = hoisted(&mut graph, &system.rates);
        let place = |i: usize| match &system.grid {
            Some(grid) => {
                // A ring is folded flat, so that its two ends lie side by side.
                let (r, last) = (i % grid.points, grid.points - 1);
                let folded = if !grid.is_periodic {
                    r
                } else if 2 * r <= last {
                    2 * r
                } else {
                    2 * (last - r) + 1
                };
                folded * grid.variables.len() + i / grid.points
            }
            None => i,
        };
        let mut pattern = Pattern::new((0..n).map(place).collect());
        for (i, &rate) in rates.iter().enumerate() {
            host::check_interrupt()?;
            graph.inputs(&[rate]).into_iter().for_each(|input| {
                if let Input::State(j) = input {
                    pattern.add(i, j)
                }
            });
            if pattern.band_entries() > MOST_BAND_ENTRIES {
                return Err(Error::new(
                    ErrorKind::Limit,
                    "each rate depends on too many distant nodes for so fine a grid; take fewer points",
                ));
            }
        }
        let (colours, mut slopes) =
            (colours(&pattern.entries, n), vec![rates[0]; pattern.entries.len()]);
        let one = graph.constant(1.0);
        for colour in 0..=colours.iter().copied().max().unwrap_or(0) {
            host::check_interrupt()?;
            let own = graph.directional(&rates, |input| {
                matches!(input, Input::State(j) if colours[j] == colour).then_some(one)
            });
            slopes
                .iter_mut()
                .zip(&pattern.entries)
                .filter(|(_, [_, j])| colours[*j] == colour)
                .for_each(|(slope, [i, _])| *slope = own[*i]);
        }
        Ok(Self {
            given: Tape::new(&graph, &parts),
            rates: Program::new(&graph, &rates),
            slopes: Program::new(&graph, &slopes),
            pattern,
        })
    }
}

fn colours(entries: &[[usize; 2]], n: usize) -> Vec<usize> {
    let (mut colours, mut taken) = (Vec::new(), vec![Vec::<bool>::new(); n]);
    let mut rows_of = vec![Vec::new(); n];
    entries.iter().for_each(|&[i, j]| rows_of[j].push(i));
    for own in rows_of {
        let colour = (0..)
            .find(|&colour| own.iter().all(|&i| taken[i].get(colour) != Some(&true)))
            .unwrap_or(0);
        for i in own {
            let length = taken[i].len().max(colour + 1);
            taken[i].resize(length, false);
            taken[i][colour] = true;
        }
        colours.push(colour);
    }
    colours
}

/// A [`Sparse`] at one set of parameters.
#[derive(Clone)]
pub(crate) struct SparseRates<'a> {
    sparse: &'a Sparse,
    given: Vec<f64>,
}

impl Model {
    pub(crate) fn sparse_rates(&self) -> Result<SparseRates<'_>> {
        let sparse = self.system.sparse()?;
        Ok(SparseRates { sparse, given: sparse.given.eval(0.0, &[], &self.values) })
    }
}

impl<'a> SparseRates<'a> {
    pub fn pattern(&self) -> &'a Pattern {
        &self.sparse.pattern
    }

    pub fn rates_into(&self, t: f64, state: &[f64], work: &mut Vec<f64>, out: &mut [f64]) {
        self.sparse.rates.eval_into(t, state, &self.given, work, out);
    }

    pub fn rates(&self, state: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; state.len()];
        self.rates_into(0.0, state, &mut Vec::new(), &mut out);
        out
    }

    /// The entries of the pattern. Some may not be finite.
    pub fn slopes(&self, t: f64, state: &[f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.pattern().entries.len()];
        self.sparse.slopes.eval_into(t, state, &self.given, &mut Vec::new(), &mut out);
        out
    }
}
