//! A field's rates as polynomials in its two states.

use crate::expr::{Binary, Graph, Id, Input, Node, Unary};
use std::collections::{BTreeMap, HashMap};

const HIGHEST_DEGREE: u32 = 40;

/// For each pair of powers, the coefficient and the size of the terms that made it.
#[derive(Clone, Default)]
pub(super) struct Polynomial(BTreeMap<[u32; 2], [f64; 2]>);

impl Polynomial {
    fn term(powers: [u32; 2], value: f64) -> Self {
        Self([(powers, [value, value.abs()])].into())
    }

    /// This plus `factor` times the other, whose powers are raised.
    pub fn plus(mut self, factor: f64, raised: [u32; 2], other: &Self) -> Self {
        for ([i, j], [value, size]) in &other.0 {
            let own = self.0.entry([i + raised[0], j + raised[1]]).or_default();
            *own = [own[0] + factor * value, own[1] + factor.abs() * size];
        }
        self
    }

    fn times(&self, other: &Self) -> Option<Self> {
        (self.degree() + other.degree() <= HIGHEST_DEGREE).then(|| {
            other
                .terms()
                .fold(Self::default(), |sum, (powers, value)| sum.plus(value, powers, self))
        })
    }

    /// Those that have not cancelled.
    pub fn terms(&self) -> impl Iterator<Item = ([u32; 2], f64)> {
        self.0
            .iter()
            .filter(|(_, [value, size])| value.abs() > 1e-14 * size)
            .map(|(&powers, &[value, _])| (powers, value))
    }

    pub fn degree(&self) -> u32 {
        self.terms().map(|([i, j], _)| i + j).max().unwrap_or(0)
    }

    /// `None` if the root is no polynomial.
    pub fn of(graph: &Graph, root: Id) -> Option<Self> {
        let mut done: HashMap<Id, Self> = HashMap::new();
        for id in graph.reachable(&[root]) {
            let own = match graph.node(id) {
                Node::Constant(_) => Self::term([0, 0], graph.value(id)?),
                Node::Input(Input::State(i)) => Self::term([0, 1].map(|k| u32::from(k == i)), 1.0),
                Node::Unary(Unary::Neg, a) => Self::default().plus(-1.0, [0, 0], &done[&a]),
                Node::Unary(Unary::Powi(n @ 1..), a) => {
                    (1..n).try_fold(done[&a].clone(), |power, _| power.times(&done[&a]))?
                }
                Node::Binary(op @ (Binary::Add | Binary::Sub), a, b) => done[&a].clone().plus(
                    if op == Binary::Add { 1.0 } else { -1.0 },
                    [0, 0],
                    &done[&b],
                ),
                Node::Binary(Binary::Mul, a, b) => done[&a].times(&done[&b])?,
                Node::Binary(Binary::Div, a, b) => {
                    Self::default().plus(graph.value(b)?.recip(), [0, 0], &done[&a])
                }
                _ => return None,
            };
            done.insert(id, own);
        }
        done.remove(&root)
    }
}

/// The real roots within -1.5 and 1.5 of a polynomial in one variable, the constant first. They lie
/// between those of its derivative, or are among them.
pub(super) fn small_roots(coefficients: &[f64]) -> Vec<f64> {
    if coefficients.iter().skip(1).all(|&own| own == 0.0) {
        return Vec::new();
    }
    let value = |x: f64| {
        let [sum, size] = coefficients
            .iter()
            .rev()
            .fold([0.0; 2], |[sum, size], own| [sum * x + own, size * x.abs() + own.abs()]);
        if f64::abs(sum) <= 1e-13 * size { 0.0 } else { sum }
    };
    let slopes: Vec<f64> =
        coefficients.iter().enumerate().skip(1).map(|(k, own)| k as f64 * own).collect();
    let mut marks: Vec<f64> = [-1.5, 0.0, 1.5].into_iter().chain(small_roots(&slopes)).collect();
    marks.sort_by(f64::total_cmp);
    marks.dedup();
    let between = |ends: &[f64]| match [value(ends[0]), value(ends[1])] {
        [0.0, _] => Some(ends[0]),
        [from, to] => (from * to < 0.0).then(|| {
            crate::search::bisect(ends[0], ends[1], |x| {
                coefficients.iter().rev().fold(0.0, |sum, own| sum * x + own) * to > 0.0
            })
        }),
    };
    marks.windows(2).filter_map(between).collect()
}
