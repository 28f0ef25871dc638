//! Shrinks a box to the part in which a tape's outputs can all be zero.
//!
//! The forward and backward passes of HC4: Benhamou, Goualard, Granvilliers and Puget, *Revising
//! hull and box consistency*, ICLP 1999.

use super::graph::{Binary, Id, Input, Node, Unary};
use super::interval::Interval;
use super::scalar::Scalar;
use super::tape::Tape;

impl Tape {
    /// `None` if the box holds no common zero of the outputs.
    pub fn narrow(&self, state: &mut [Interval]) -> Option<()> {
        let (zero, mut values) = (Interval::constant(0.0), Vec::new());
        self.eval_into(zero, state, &[], &mut values, &mut []);
        // Only nodes that an output surely needs may restrict the box; a branch not taken may not.
        let mut pass = Pass { needed: vec![false; values.len()], values };
        self.outputs.iter().try_for_each(|&output| pass.restrict(output, zero))?;
        for (k, step) in self.steps.iter().enumerate().rev() {
            let result = pass.values[k];
            match *step {
                _ if !pass.needed[k] => {}
                Node::Input(Input::State(i)) => state[i] = result,
                Node::Unary(op, a) => pass.invert_unary(op, a, result)?,
                Node::Binary(op, a, b) => pass.invert_binary(op, a, b, result)?,
                _ => {}
            }
        }
        Some(())
    }
}

struct Pass {
    values: Vec<Interval>,
    needed: Vec<bool>,
}

impl Pass {
    fn at(&self, id: Id) -> Interval {
        self.values[id.0 as usize]
    }

    fn restrict(&mut self, id: Id, allowed: Interval) -> Option<()> {
        self.values[id.0 as usize] = self.at(id).intersection(allowed)?;
        self.needed[id.0 as usize] = true;
        Some(())
    }

    /// Restricts `factor`, given that its product with `other` lies in `product`.
    fn restrict_factor(&mut self, factor: Id, product: Interval, other: Interval) -> Option<()> {
        let is_free = product.contains(0.0) && other.contains(0.0);
        self.restrict(factor, if is_free { self.at(factor) } else { product / other })
    }

    fn invert_unary(&mut self, op: Unary, a: Id, result: Interval) -> Option<()> {
        let either_sign = |size: Interval| {
            let parts = [size, -size].map(|part| part.intersection(self.at(a)));
            parts.into_iter().flatten().reduce(Interval::hull)
        };
        let allowed = match op {
            Unary::Neg => -result,
            Unary::Sqrt => result.unary(Unary::Powi(2)),
            Unary::Powi(2) => either_sign(result.unary(Unary::Sqrt))?,
            Unary::Abs => either_sign(result)?,
            Unary::Exp if result.high > 0.0 => result.unary(Unary::Ln),
            Unary::Ln => result.unary(Unary::Exp),
            _ => self.at(a),
        };
        self.restrict(a, allowed)
    }

    fn invert_binary(&mut self, op: Binary, a: Id, b: Id, result: Interval) -> Option<()> {
        match op {
            Binary::Add => {
                self.restrict(a, result - self.at(b))?;
                self.restrict(b, result - self.at(a))
            }
            Binary::Sub => {
                self.restrict(a, result + self.at(b))?;
                self.restrict(b, self.at(a) - result)
            }
            Binary::Mul => {
                self.restrict_factor(a, result, self.at(b))?;
                self.restrict_factor(b, result, self.at(a))
            }
            Binary::Div => {
                self.restrict(a, result * self.at(b))?;
                self.restrict_factor(b, self.at(a), result)
            }
            _ => {
                [a, b].into_iter().try_for_each(|operand| self.restrict(operand, self.at(operand)))
            }
        }
    }
}
