//! The kinds of number on which an expression can be evaluated.

use super::graph::{Binary, Unary};

pub(crate) trait Scalar: Copy {
    fn constant(value: f64) -> Self;
    fn unary(self, op: Unary) -> Self;
    fn binary(self, op: Binary, other: Self) -> Self;
    fn select(self, then: Self, otherwise: Self) -> Self;
}

/// `base^n` by squaring. Native code multiplies in the same order, so both round alike.
pub(super) fn whole_power<T: Copy>(base: T, n: u32, mut mul: impl FnMut(T, T) -> T) -> T {
    let mut result = base;
    for bit in (0..n.max(1).ilog2()).rev() {
        result = mul(result, result);
        if n >> bit & 1 == 1 {
            result = mul(result, base);
        }
    }
    result
}

/// NaN passes through every operation, so an undefined value is never hidden by a comparison.
impl Scalar for f64 {
    fn constant(value: f64) -> f64 {
        value
    }

    #[inline]
    fn unary(self, op: Unary) -> f64 {
        match op {
            Unary::Neg => -self,
            Unary::Sqrt => self.sqrt(),
            Unary::Exp => self.exp(),
            Unary::Ln => self.ln(),
            Unary::Sin => self.sin(),
            Unary::Cos => self.cos(),
            Unary::Tan => self.tan(),
            Unary::Asin => self.asin(),
            Unary::Acos => self.acos(),
            Unary::Atan => self.atan(),
            Unary::Sinh => self.sinh(),
            Unary::Cosh => self.cosh(),
            Unary::Tanh => self.tanh(),
            Unary::Abs => self.abs(),
            Unary::Floor => self.floor(),
            Unary::Positive | Unary::NonNegative if self.is_nan() => self,
            Unary::Positive => f64::from(self > 0.0),
            Unary::NonNegative => f64::from(self >= 0.0),
            Unary::Powi(0) => 1.0,
            Unary::Powi(n) => {
                let power = whole_power(self, n.unsigned_abs(), |a, b| a * b);
                if n < 0 { 1.0 / power } else { power }
            }
        }
    }

    #[inline]
    fn binary(self, op: Binary, other: f64) -> f64 {
        match op {
            Binary::Add => self + other,
            Binary::Sub => self - other,
            Binary::Mul => self * other,
            Binary::Div => self / other,
            Binary::Pow => self.powf(other),
            Binary::Min | Binary::Max if self.is_nan() || other.is_nan() => f64::NAN,
            // Ordered totally, so that -0 is below 0 as it is in native code.
            Binary::Min => std::cmp::min_by(self, other, f64::total_cmp),
            Binary::Max => std::cmp::max_by(self, other, f64::total_cmp),
        }
    }

    #[inline]
    fn select(self, then: f64, otherwise: f64) -> f64 {
        match self {
            0.0 => otherwise,
            _ if self.is_nan() => self,
            _ => then,
        }
    }
}
