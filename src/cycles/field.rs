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
    /// From the coordinates, the parameters, a drift and the lags' coordinates: the rates, then their
    /// slopes by each of those.
    pub program: Program,
    /// From the same: the slopes of the absent states' rates by those states, and by each lag.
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
        let (drift, size, lags) = (width + family.names.len(), family.size(), &family.delays.lags);
        let in_coordinates = |graph: &mut Graph, roots: &[Id]| {
            graph.substitute(roots, |graph, input| {
                let Input::State(j) = input else { return None };
                let lag = j.checked_sub(size);
                let j = lag.map_or(j, |lag| lags[lag].state);
                let place = present.iter().position(|&i| i == j);
                Some(match place.map(|k| lag.map_or(k, |lag| drift + 1 + lag)) {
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
        let own_rate = |&i: &usize| {
            let rate = family.delays.rates[i];
            let part = graph.factor(&[rate], i, 1.0, true)[0];
            let state = graph.input(Input::State(i));
            match is_log[i] {
                true if part.power == 1.0 => part.rest,
                true => graph.div(rate, state),
                false => rate,
            }
        };
        let own: Vec<Id> = present.iter().map(own_rate).collect();
        let mut rates = in_coordinates(&mut graph, &own);
        if variation {
            let direction: Vec<Id> =
                (present.len()..width).map(|k| graph.input(Input::State(k))).collect();
            let factor = graph.input(Input::State(drift));
            for (k, slope) in graph.along(&rates, &direction).into_iter().enumerate() {
                let shift = graph.mul(factor, rates[k]);
                rates.push(graph.add(slope, shift));
            }
        }
        rates.extend(graph.jacobian(&rates, 0..=drift + lags.len()));
        let invaders: Vec<Id> = absent.iter().map(|&i| family.delays.rates[i]).collect();
        let block =
            graph.jacobian(&invaders, absent.iter().copied().chain(size..size + lags.len()));
        let block = in_coordinates(&mut graph, &block);
        let [program, transverse] = [rates, block].map(|roots| Program::new(&graph, &roots));
        Self { absent: absent.to_vec(), present, is_log, width, program, transverse }
    }
}
