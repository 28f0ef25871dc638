//! Truncated power series, on which a tape gives all derivatives along a curve at once.

use super::graph::{Binary, Unary};
use super::scalar::{Scalar, whole_power};
use std::array::from_fn;

/// The coefficients, the constant first.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Series<const N: usize>(pub [f64; N]);

impl<const N: usize> Series<N> {
    pub fn line(value: f64, slope: f64) -> Self {
        Self(from_fn(|k| [value, slope].get(k).copied().unwrap_or(0.0)))
    }

    pub fn plus(self, factor: f64, other: Self) -> Self {
        Self(from_fn(|k| self.0[k] + factor * other.0[k]))
    }

    pub fn times(self, other: Self) -> Self {
        Self(from_fn(|k| (0..=k).map(|j| self.0[j] * other.0[k - j]).sum()))
    }

    pub fn over(mut self, other: Self) -> Self {
        for k in 0..N {
            self.0[k] =
                (self.0[k] - (0..k).map(|j| self.0[j] * other.0[k - j]).sum::<f64>()) / other.0[0];
        }
        self
    }

    /// A function of this series, given the function's `k`-th derivative at the constant term.
    fn composed(mut self, derivative: impl Fn(usize) -> f64) -> Self {
        self.0[0] = 0.0;
        (0..N).rev().fold(Self::constant(0.0), |sum, k| {
            Self::constant(derivative(k)).plus(1.0 / (k + 1) as f64, sum.times(self))
        })
    }

    /// The function of this series that has a value, and whose derivative is one over `divisor`.
    fn integrated(self, value: f64, divisor: Self) -> Self {
        let slope = Self(from_fn(|k| self.0.get(k + 1).map_or(0.0, |term| (k + 1) as f64 * term)))
            .over(divisor);
        Self(from_fn(|k| if k == 0 { value } else { slope.0[k - 1] / k as f64 }))
    }

    fn power(self, exponent: f64) -> Self {
        self.composed(|k| {
            (0..k).map(|j| exponent - j as f64).product::<f64>()
                * self.0[0].powf(exponent - k as f64)
        })
    }
}

impl<const N: usize> Scalar for Series<N> {
    fn constant(value: f64) -> Self {
        Self::line(value, 0.0)
    }

    fn unary(self, op: Unary) -> Self {
        let (x, zero, one) = (self.0[0], Self::constant(0.0), Self::constant(1.0));
        match op {
            Unary::Neg => zero.plus(-1.0, self),
            Unary::Abs => zero.plus(x.signum(), self),
            Unary::Sqrt => self.power(0.5),
            Unary::Exp => self.composed(|_| x.exp()),
            Unary::Sin | Unary::Cos => self.composed(|k| {
                [x.sin(), x.cos(), -x.sin(), -x.cos()][(k + usize::from(op == Unary::Cos)) % 4]
            }),
            Unary::Sinh | Unary::Cosh => {
                self.composed(|k| [x.sinh(), x.cosh()][(k + usize::from(op == Unary::Cosh)) % 2])
            }
            Unary::Tan => self.unary(Unary::Sin).over(self.unary(Unary::Cos)),
            Unary::Tanh => self
                .composed(|k| if k % 2 == 0 { x.tanh() } else { 1.0 })
                .over(self.composed(|k| if k % 2 == 0 { 1.0 } else { x.tanh() })),
            Unary::Ln => self.integrated(x.ln(), self),
            Unary::Atan => self.integrated(x.atan(), one.plus(1.0, self.times(self))),
            Unary::Asin | Unary::Acos => {
                let root = one.plus(-1.0, self.times(self)).power(0.5);
                self.integrated(
                    x.unary(op),
                    zero.plus(if op == Unary::Asin { 1.0 } else { -1.0 }, root),
                )
            }
            Unary::Floor | Unary::Positive | Unary::NonNegative | Unary::Powi(0) => {
                Self::constant(x.unary(op))
            }
            Unary::Powi(n) => {
                let power = whole_power(self, n.unsigned_abs(), Self::times);
                if n < 0 { one.over(power) } else { power }
            }
        }
    }

    #[inline]
    fn binary(self, op: Binary, other: Self) -> Self {
        match op {
            Binary::Add => self.plus(1.0, other),
            Binary::Sub => self.plus(-1.0, other),
            Binary::Mul => self.times(other),
            Binary::Div => self.over(other),
            Binary::Pow if other.0[1..].iter().any(|&term| term != 0.0) => {
                self.unary(Unary::Ln).times(other).unary(Unary::Exp)
            }
            // A parameter that is a whole number must work at zero too.
            Binary::Pow if other.0[0].fract() == 0.0 && other.0[0].abs() < 1e3 => {
                self.unary(Unary::Powi(other.0[0] as i32))
            }
            Binary::Pow => self.power(other.0[0]),
            Binary::Min | Binary::Max => {
                if self.0[0].binary(op, other.0[0]) == self.0[0] {
                    self
                } else {
                    other
                }
            }
        }
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        if self.0[0] == 0.0 { otherwise } else { then }
    }
}
