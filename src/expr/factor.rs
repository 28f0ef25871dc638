//! Rewritings that keep an expression's zeros but make them easier to isolate.

use super::graph::{Binary, Graph, Id, Input, Node, Unary};

/// An expression written as `u^power * rest`, where `u` is one state.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Factored {
    pub power: f64,
    pub rest: Id,
}

impl Graph {
    /// Replaces the state `x` by `u^degree` and takes the lowest power of `u` out of each root.
    /// `u` keeps the index of `x`. Roots of `u` are taken only if it is known to be `non_negative`.
    pub fn factor(
        &mut self,
        roots: &[Id],
        state: usize,
        degree: f64,
        non_negative: bool,
    ) -> Vec<Factored> {
        let u = self.input(Input::State(state));
        let restore = move |graph: &mut Graph, part: Factored, power: f64| {
            let factor = graph.power(u, snap(part.power - power));
            graph.mul(factor, part.rest)
        };
        self.fold(roots, |graph, id, parts: &rustc_hash::FxHashMap<Id, Factored>| {
            let node = graph.node(id);
            let exponent = match node {
                Node::Unary(Unary::Powi(n), a) => Some((a, f64::from(n))),
                Node::Unary(Unary::Sqrt, a) if non_negative => Some((a, 0.5)),
                Node::Binary(Binary::Pow, a, b) if non_negative => graph.value(b).map(|p| (a, p)),
                _ => None,
            };
            let (power, rest) = match (node, exponent) {
                _ if id == u => (degree, graph.constant(1.0)),
                (_, Some((a, p))) => (parts[&a].power * p, graph.power(parts[&a].rest, p)),
                (Node::Unary(Unary::Neg, a), _) => (parts[&a].power, graph.neg(parts[&a].rest)),
                (Node::Binary(op @ (Binary::Mul | Binary::Div), a, b), _) => {
                    let (a, b) = (parts[&a], parts[&b]);
                    let sign = if op == Binary::Mul { 1.0 } else { -1.0 };
                    (a.power + sign * b.power, graph.binary(op, a.rest, b.rest))
                }
                (Node::Binary(op @ (Binary::Add | Binary::Sub), a, b), _) => {
                    let power = parts[&a].power.min(parts[&b].power);
                    let a = restore(graph, parts[&a], power);
                    let b = restore(graph, parts[&b], power);
                    (power, graph.binary(op, a, b))
                }
                _ => {
                    let whole = node.map(|operand| restore(graph, parts[&operand], 0.0));
                    (0.0, graph.insert(whole))
                }
            };
            Factored { power: snap(power), rest }
        })
    }

    /// The smallest `q` for which `x = u^q` leaves only whole powers of `u` in `roots`, or 1.
    pub fn root_degree(&mut self, roots: &[Id], state: usize) -> f64 {
        const LARGEST_DEGREE: u8 = 10;
        let u = self.input(Input::State(state));
        let clears = |degree: &f64| {
            let parts = self.factor(roots, state, *degree, true);
            let rests: Vec<Id> = parts.iter().map(|part| part.rest).collect();
            let is_root = |id| match self.node(id) {
                Node::Unary(Unary::Sqrt, a) | Node::Binary(Binary::Pow, a, _) => a == u,
                _ => false,
            };
            parts.iter().all(|part| part.power.fract() == 0.0)
                && !self.reachable(&rests).into_iter().any(is_root)
        };
        (1..=LARGEST_DEGREE).map(f64::from).find(clears).unwrap_or(1.0)
    }

    /// Each root over a common denominator, without that denominator. It has every zero of the
    /// root, and no poles.
    pub fn numerators(&mut self, roots: &[Id]) -> Vec<Id> {
        let one = self.constant(1.0);
        let fractions = self.fold(roots, |graph, id, parts| match graph.node(id) {
            Node::Unary(Unary::Neg, a) => {
                let [top, bottom]: [Id; 2] = parts[&a];
                [graph.neg(top), bottom]
            }
            Node::Unary(Unary::Powi(n), a) => {
                let [top, bottom] = parts[&a].map(|part| graph.unary(Unary::Powi(n.abs()), part));
                if n > 0 { [top, bottom] } else { [bottom, top] }
            }
            Node::Binary(op @ (Binary::Add | Binary::Sub | Binary::Mul | Binary::Div), a, b) => {
                let ([p, q], [r, s]) = (parts[&a], parts[&b]);
                match op {
                    Binary::Mul => [graph.mul(p, r), graph.mul(q, s)],
                    Binary::Div => [graph.mul(p, s), graph.mul(q, r)],
                    _ if q == s => [graph.binary(op, p, r), q],
                    _ => {
                        let (left, right) = (graph.mul(p, s), graph.mul(r, q));
                        [graph.binary(op, left, right), graph.mul(q, s)]
                    }
                }
            }
            _ => [id, one],
        });
        fractions.into_iter().map(|[top, _]| top).collect()
    }

    /// `root` without its exponential factors. They never vanish, but they underflow.
    pub fn without_exponential_factors(&mut self, root: Id) -> Id {
        self.fold(&[root], |graph, id, kept| match graph.node(id) {
            Node::Unary(Unary::Exp, _) => graph.constant(1.0),
            Node::Unary(Unary::Neg, a) => graph.neg(kept[&a]),
            Node::Binary(op @ (Binary::Mul | Binary::Div), a, b) => {
                graph.binary(op, kept[&a], kept[&b])
            }
            _ => id,
        })[0]
    }
}

/// Thirds do not add up exactly in binary, and three of them must count as one.
fn snap(power: f64) -> f64 {
    if (power - power.round()).abs() < 1e-14 { power.round() } else { power }
}
