//! Exact derivatives. A derivative is another node, so it can be differentiated again.

use super::graph::{Binary, Graph, Id, Input, Node, Unary};

impl Graph {
    /// The derivatives of `roots` by one input. Jumps have slope zero on either side.
    pub fn derivative(&mut self, roots: &[Id], by: Input) -> Vec<Id> {
        let one = self.constant(1.0);
        self.directional(roots, |input| (input == by).then_some(one))
    }

    /// The rate of change of `roots` when each input changes at the given rate.
    pub fn directional(&mut self, roots: &[Id], rate: impl Fn(Input) -> Option<Id>) -> Vec<Id> {
        let zero = self.constant(0.0);
        self.fold(roots, |graph, id, slopes| match graph.node(id) {
            Node::Input(input) => rate(input).unwrap_or(zero),
            Node::Unary(op, a) if slopes[&a] != zero => {
                let outer = graph.unary_slope(op, a, id);
                graph.mul(outer, slopes[&a])
            }
            Node::Binary(op, a, b) if slopes[&a] != zero || slopes[&b] != zero => {
                graph.binary_slope(op, [a, b], [slopes[&a], slopes[&b]], id)
            }
            Node::Select(c, a, b) => graph.select(c, slopes[&a], slopes[&b]),
            _ => zero,
        })
    }

    /// The rate of change of `roots` when the first states change at the listed rates.
    pub fn along(&mut self, roots: &[Id], direction: &[Id]) -> Vec<Id> {
        self.directional(roots, |input| match input {
            Input::State(i) => direction.get(i).copied(),
            _ => None,
        })
    }

    /// The derivatives of `roots` by the listed states, one column after another.
    pub fn jacobian(&mut self, roots: &[Id], states: impl IntoIterator<Item = usize>) -> Vec<Id> {
        states.into_iter().flat_map(|j| self.derivative(roots, Input::State(j))).collect()
    }

    fn unary_slope(&mut self, op: Unary, a: Id, value: Id) -> Id {
        let one = self.constant(1.0);
        match op {
            Unary::Neg => self.neg(one),
            Unary::Sqrt => {
                let half = self.constant(0.5);
                self.div(half, value)
            }
            Unary::Exp => value,
            Unary::Ln => self.div(one, a),
            Unary::Sin => self.unary(Unary::Cos, a),
            Unary::Cos => {
                let sine = self.unary(Unary::Sin, a);
                self.neg(sine)
            }
            Unary::Tan => {
                let square = self.power(value, 2.0);
                self.add(one, square)
            }
            Unary::Asin | Unary::Acos => {
                let square = self.power(a, 2.0);
                let rest = self.sub(one, square);
                let root = self.unary(Unary::Sqrt, rest);
                let sign = self.constant(if op == Unary::Asin { 1.0 } else { -1.0 });
                self.div(sign, root)
            }
            Unary::Atan => {
                let square = self.power(a, 2.0);
                let sum = self.add(one, square);
                self.div(one, sum)
            }
            Unary::Sinh => self.unary(Unary::Cosh, a),
            Unary::Cosh => self.unary(Unary::Sinh, a),
            Unary::Tanh => {
                let square = self.power(value, 2.0);
                self.sub(one, square)
            }
            Unary::Abs => {
                let (above, minus_one) = (self.unary(Unary::NonNegative, a), self.neg(one));
                self.select(above, one, minus_one)
            }
            Unary::Floor | Unary::Positive | Unary::NonNegative => self.constant(0.0),
            Unary::Powi(n) => {
                let factor = self.constant(n.into());
                let lowered = self.unary(Unary::Powi(n - 1), a);
                self.mul(factor, lowered)
            }
        }
    }

    fn binary_slope(&mut self, op: Binary, [a, b]: [Id; 2], [da, db]: [Id; 2], value: Id) -> Id {
        match op {
            Binary::Add | Binary::Sub => self.binary(op, da, db),
            Binary::Mul => {
                let (left, right) = (self.mul(da, b), self.mul(a, db));
                self.add(left, right)
            }
            Binary::Div => {
                let carried = self.mul(value, db);
                let numerator = self.sub(da, carried);
                self.div(numerator, b)
            }
            Binary::Pow => {
                let one = self.constant(1.0);
                let exponent = self.sub(b, one);
                let lowered = self.binary(Binary::Pow, a, exponent);
                let by_base = self.mul(b, lowered);
                let logarithm = self.unary(Unary::Ln, a);
                let by_exponent = self.mul(value, logarithm);
                let (left, right) = (self.mul(by_base, da), self.mul(by_exponent, db));
                self.add(left, right)
            }
            Binary::Min | Binary::Max => {
                let gap = self.sub(a, b);
                let a_is_larger = self.unary(Unary::NonNegative, gap);
                let (larger, smaller) = if op == Binary::Max { (da, db) } else { (db, da) };
                self.select(a_is_larger, larger, smaller)
            }
        }
    }
}
