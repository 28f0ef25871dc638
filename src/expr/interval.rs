//! Interval arithmetic with outward rounding.
//!
//! Moore, Kearfott and Cloud, *Introduction to Interval Analysis* (2009). Each interval also says
//! whether its function was defined and continuous on the whole box, as the decorations of
//! IEEE 1788 do; a proof that a root exists needs that.

use super::graph::{Binary, Unary};
use super::scalar::{Scalar, whole_power};
use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The allowance for the platform's elementary functions, which are not rounded exactly.
const LIBRARY_ERROR: f64 = 4.0 * f64::EPSILON;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Interval {
    pub low: f64,
    pub high: f64,
    pub continuous: bool,
}

impl Interval {
    /// The values of a function that is nowhere defined on the box.
    pub const EMPTY: Self = Self { low: f64::NAN, high: f64::NAN, continuous: false };
    const ENTIRE: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY, continuous: false };

    pub fn new(low: f64, high: f64) -> Self {
        Self { low, high, continuous: true }
    }

    pub fn around(centre: f64, radius: f64) -> Self {
        Self::new(centre - radius, centre + radius)
    }

    pub fn is_empty(self) -> bool {
        self.low.is_nan() || self.high.is_nan()
    }

    pub fn is_bounded(self) -> bool {
        self.low.is_finite() && self.high.is_finite()
    }

    pub fn contains(self, value: f64) -> bool {
        self.low <= value && value <= self.high
    }

    pub fn meets(self, other: Self) -> bool {
        self.low <= other.high && other.low <= self.high
    }

    pub fn middle(self) -> f64 {
        0.5 * self.low + 0.5 * self.high
    }

    pub fn width(self) -> f64 {
        self.high - self.low
    }

    pub fn magnitude(self) -> f64 {
        self.low.abs().max(self.high.abs())
    }

    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    pub fn intersection(self, other: Self) -> Option<Self> {
        self.meets(other).then(|| Self::new(self.low.max(other.low), self.high.min(other.high)))
    }

    fn continuous_if(mut self, condition: bool) -> Self {
        self.continuous &= condition;
        self
    }

    /// The image under an increasing library function that is defined on `domain`.
    fn increasing(self, domain: Self, function: impl Fn(f64) -> f64) -> Self {
        let Some(part) = self.intersection(domain) else { return Self::EMPTY };
        let (low, high) = (function(part.low), function(part.high));
        Self::new(-widen_up(-low), widen_up(high))
            .continuous_if(part.low == self.low && part.high == self.high)
    }

    /// The image under a function of period 2 pi that has its only maximum, 1, at `peak`.
    fn wave(self, peak: f64, function: fn(f64) -> f64) -> Self {
        if !self.is_bounded() {
            return Self::new(-1.0, 1.0);
        }
        let (a, b) = (function(self.low), function(self.high));
        let low = if self.reaches(peak + PI, TAU) { -1.0 } else { -widen_up(-a.min(b)) };
        let high = if self.reaches(peak, TAU) { 1.0 } else { widen_up(a.max(b)) };
        Self::new(low.max(-1.0), high.min(1.0))
    }

    /// Whether some `point + k*period` may lie in the interval.
    fn reaches(self, point: f64, period: f64) -> bool {
        let slack = LIBRARY_ERROR * (self.magnitude() + period);
        ((self.low - slack - point) / period).ceil() <= (self.high + slack - point) / period
    }

    fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.magnitude())
    }

    fn whole_power(self, n: i32) -> Self {
        let power = |x: f64| whole_power(Self::constant(x), n.unsigned_abs(), Mul::mul);
        let base = if n % 2 == 0 { self.abs() } else { self };
        let result = Self::new(power(base.low).low, power(base.high).high);
        match n {
            0 => Self::constant(1.0),
            1.. => result,
            _ => Self::constant(1.0) / result,
        }
    }

    fn power(self, exponent: Self) -> Self {
        let p = exponent.low;
        if p == exponent.high && p.fract() == 0.0 && p.abs() < 1e9 {
            return self.whole_power(p as i32);
        }
        // A negative base has values at whole exponents only.
        if self.low < 0.0 && exponent.low.ceil() <= exponent.high {
            return Self::ENTIRE;
        }
        let Some(base) = self.intersection(Self::new(0.0, f64::INFINITY)) else {
            return Self::EMPTY;
        };
        let corners = [base.low, base.high].map(|x| [x.powf(p), x.powf(exponent.high)]);
        let (low, high) = extremes(corners.as_flattened());
        Self::new((-widen_up(-low)).max(0.0), widen_up(high).max(f64::MIN_POSITIVE))
            .continuous_if(self.low > 0.0 || self.low == 0.0 && p > 0.0)
    }

    fn steps(self, op: Unary) -> Self {
        let (low, high) = (self.low.unary(op), self.high.unary(op));
        Self::new(low, high).continuous_if(low == high)
    }

    /// Rounds the extremes of four products or quotients outwards, but not across zero.
    fn from_corners(corners: [f64; 4], a: Self, b: Self) -> Self {
        let (low, high) = extremes(&corners);
        let (mut low, mut high) = (low.next_down(), high.next_up());
        if a.low >= 0.0 && b.low >= 0.0 || a.high <= 0.0 && b.high <= 0.0 {
            low = low.max(0.0);
        }
        if a.low >= 0.0 && b.high <= 0.0 || a.high <= 0.0 && b.low >= 0.0 {
            high = high.min(0.0);
        }
        Self::new(low, high)
    }
}

fn widen_up(value: f64) -> f64 {
    match value {
        0.0 => 0.0,
        f64::NEG_INFINITY => f64::MIN,
        _ => (value + LIBRARY_ERROR * value.abs()).next_up(),
    }
}

fn extremes(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(a, b), &v| (a.min(v), b.max(v)))
}

/// A sum rounded upwards. Sums that are zero, or have a zero term, are exact.
fn sum_up(a: f64, b: f64) -> f64 {
    match a + b {
        sum if sum.is_nan() => f64::INFINITY,
        sum if sum == 0.0 || a == 0.0 || b == 0.0 => sum,
        sum => sum.next_up(),
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(-sum_up(-self.low, -other.low), sum_up(self.high, other.high))
    }
}

impl Neg for Interval {
    type Output = Self;
    fn neg(self) -> Self {
        Self::new(-self.high, -self.low)
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        // An infinite end is never attained, so zero times it is zero.
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let ([a, b], [c, d]) = ([self.low, self.high], [other.low, other.high]);
        Self::from_corners(
            [product(a, c), product(a, d), product(b, c), product(b, d)],
            self,
            other,
        )
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        let ([a, b], [c, d]) = ([self.low, self.high], [other.low, other.high]);
        let half_line = |end: f64| Self::new((1.0 / end).next_down().max(0.0), f64::INFINITY);
        match (c, d) {
            (0.0, 0.0) => Self::EMPTY,
            (0.0, _) => (self * half_line(d)).continuous_if(false),
            (_, 0.0) => (-self * half_line(-c)).continuous_if(false),
            _ if other.contains(0.0) => Self::ENTIRE,
            _ => Self::from_corners([a / c, a / d, b / c, b / d], self, other),
        }
    }
}

impl Scalar for Interval {
    fn constant(value: f64) -> Self {
        Self::new(value, value).continuous_if(value.is_finite())
    }

    fn unary(self, op: Unary) -> Self {
        if self.is_empty() {
            return Self::EMPTY;
        }
        let (half_line, unit) = (Self::new(0.0, f64::INFINITY), Self::new(-1.0, 1.0));
        let result = match op {
            Unary::Neg => -self,
            Unary::Sqrt => self.increasing(half_line, f64::sqrt),
            Unary::Exp => {
                let image = self.increasing(Self::ENTIRE, f64::exp);
                Self::new(image.low.max(0.0), image.high.max(f64::MIN_POSITIVE))
            }
            Unary::Ln => self.increasing(half_line, f64::ln).continuous_if(self.low > 0.0),
            Unary::Sin => self.wave(FRAC_PI_2, f64::sin),
            Unary::Cos => self.wave(0.0, f64::cos),
            Unary::Tan if !self.is_bounded() || self.reaches(FRAC_PI_2, PI) => Self::ENTIRE,
            Unary::Asin => self.increasing(unit, f64::asin),
            Unary::Acos => (-self).increasing(unit, |x| (-x).acos()),
            Unary::Tan | Unary::Atan | Unary::Sinh | Unary::Tanh => {
                self.increasing(Self::ENTIRE, |x| x.unary(op))
            }
            Unary::Cosh => self.abs().increasing(half_line, f64::cosh),
            Unary::Abs => self.abs(),
            Unary::Floor | Unary::Positive | Unary::NonNegative => self.steps(op),
            Unary::Powi(n) => self.whole_power(n),
        };
        result.continuous_if(self.continuous)
    }

    fn binary(self, op: Binary, other: Self) -> Self {
        if self.is_empty() || other.is_empty() {
            return Self::EMPTY;
        }
        let result = match op {
            Binary::Add => self + other,
            Binary::Sub => self - other,
            Binary::Mul => self * other,
            Binary::Div => self / other,
            Binary::Pow => self.power(other),
            Binary::Min | Binary::Max => {
                Self::new(self.low.binary(op, other.low), self.high.binary(op, other.high))
            }
        };
        result.continuous_if(self.continuous && other.continuous)
    }

    fn select(self, then: Self, otherwise: Self) -> Self {
        if self.is_empty() {
            Self::EMPTY
        } else if !self.contains(0.0) {
            then
        } else if self.width() == 0.0 {
            otherwise
        } else {
            then.hull(otherwise).continuous_if(false)
        }
    }
}
