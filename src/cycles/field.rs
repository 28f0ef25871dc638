//! The equations in the coordinates in which a cycle is computed.
//!
//! Absent species are left out. A density whose rate is proportional to it is replaced by its
//! logarithm, so that it stays positive and keeps its digits through a dip of any depth.

use crate::continuation::Family;
use crate::expr::{Graph, Id, Input, Program, Unary};

pub(super) struct Field {
    pub absent: Vec<usize>,
    pub present: Vec<usize>,
    /// For each state of the model.
    pub is_log: Vec<bool>,
    /// The coordinates: those of the present states, and as many again if there is a variation.
    pub width: usize,
    /// From the coordinates, the parameters and a drift: the rates, then their slopes by each of those.
    pub program: Program,
    /// From the coordinates and the parameters: the Jacobian's block of the absent states.
    pub transverse: Program,
}

impl Field {
    /// With `variation`, a solution `v` of `v' = J v + drift * f` is carried along.
    pub fn new(family: &Family, absent: &[usize], linear: &[usize], variation: bool) -> Self {
        let (mut graph, present) = (family.graph.clone(), family.present(absent));
        let takes_log = |i: usize| family.is_density[i] && family.own_factors[i].0 == 1.0;
        let is_log: Vec<bool> = (0..family.n)
            .map(|i| present.contains(&i) && takes_log(i) && !linear.contains(&i))
            .collect();
        let width = present.len() * if variation { 2 } else { 1 };
        let in_coordinates = |graph: &mut Graph, roots: &[Id]| {
            graph.substitute(roots, |graph, input| {
                let Input::State(j) = input else { return None };
                Some(match present.iter().position(|&i| i == j) {
                    Some(k) if is_log[j] => {
                        let logarithm = graph.input(Input::State(k));
                        graph.unary(Unary::Exp, logarithm)
                    }
                    Some(k) => graph.input(Input::State(k)),
                    None if j < family.n => graph.constant(0.0),
                    None => graph.input(Input::State(width + j - family.n)),
                })
            })
        };
        let own: Vec<Id> = present
            .iter()
            .map(|&i| if is_log[i] { family.own_factors[i].1 } else { family.rates[i] })
            .collect();
        let mut rates = in_coordinates(&mut graph, &own);
        let drift = width + family.names.len();
        if variation {
            let direction: Vec<Id> =
                (present.len()..width).map(|k| graph.input(Input::State(k))).collect();
            let factor = graph.input(Input::State(drift));
            for (k, slope) in graph.along(&rates, &direction).into_iter().enumerate() {
                let shift = graph.mul(factor, rates[k]);
                rates.push(graph.add(slope, shift));
            }
        }
        rates.extend(graph.jacobian(&rates, 0..=drift));
        let invaders: Vec<Id> = absent.iter().map(|&i| family.rates[i]).collect();
        let block = graph.jacobian(&invaders, absent.iter().copied());
        let block = in_coordinates(&mut graph, &block);
        let [program, transverse] = [rates, block].map(|roots| Program::new(&graph, &roots));
        Self { absent: absent.to_vec(), present, is_log, width, program, transverse }
    }
}
