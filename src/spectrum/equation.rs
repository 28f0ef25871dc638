//! The characteristic equation written out: a polynomial for each sum of delays.

use crate::expr::Id;
use crate::language::normal_name;
use crate::model::Jacobian;
use crate::{Error, ErrorKind, Model, Result, number};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;

/// The expansion has a term for each subset of the states.
const MOST_STATES: usize = 10;
const MOST_TERMS: usize = 2000;

/// The characteristic equation of a model at a state: `P(λ) + Q(λ)*exp(-λ*tau) + ... = 0`.
/// In a cell it shows as the table of its coefficients.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Characteristic {
    pub(crate) terms: Vec<Term>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Term {
    /// `0`, `tau`, `2*tau` or `tau1 + tau2`.
    pub delay: String,
    /// The highest power first.
    #[serde(with = "crate::lossless")]
    pub coefficients: Vec<f64>,
}

/// For the exponents of each delay's factor and, last, of λ: the coefficient, and the sum of the
/// sizes of its parts.
type Polynomial = BTreeMap<Vec<u8>, [f64; 2]>;

impl Model {
    /// The characteristic equation at a state, usually an equilibrium, with its delays kept apart.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let hutchinson = Model::parse("x' = r*x*(1 - x(t - tau)), r = 2, tau = 1")?;
    /// let equation = hutchinson.characteristic([1.0])?;
    /// assert_eq!(equation.term("0")?, [1.0, 0.0]);
    /// assert_eq!(equation.term("tau")?, [2.0]);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn characteristic(&self, state: impl AsRef<[f64]>) -> Result<Characteristic> {
        self.characteristic_at(state.as_ref())
    }

    fn characteristic_at(&self, state: &[f64]) -> Result<Characteristic> {
        let (n, lags) = (self.states().len(), &self.system.lags);
        let too_large = || {
            let message = format!(
                "`characteristic` has a limit of {MOST_STATES} states and {MOST_TERMS} terms"
            );
            Error::new(ErrorKind::Limit, message)
        };
        if n > MOST_STATES {
            return Err(too_large());
        }
        let slopes = Jacobian::new(self, lags)?.at_point(state)?;
        let mut delays: Vec<(String, Id)> =
            lags.iter().map(|lag| (self.delay_name(lag.delay), lag.delay)).collect();
        delays.sort();
        delays.dedup();
        // The parts of one entry of the matrix: which exponent each raises, and its factor.
        let entry = |i: usize, j: usize| {
            let own = lags.iter().enumerate().filter(|(_, lag)| lag.state == j);
            let place = |delay: Id| delays.iter().position(|(_, known)| *known == delay);
            let mut parts: Vec<_> =
                own.map(|(k, lag)| (place(lag.delay), -slopes[(i, n + k)])).collect();
            parts.extend([(None, -slopes[(i, j)]), (Some(delays.len()), f64::from(i == j))]);
            parts.retain(|(_, factor)| *factor != 0.0);
            parts
        };
        // Laplace's expansion: the minor of the first rows, for each set of columns.
        let mut minors = vec![Polynomial::from([(vec![0; delays.len() + 1], [1.0; 2])])];
        for columns in 1usize..1 << n {
            let mut minor = Polynomial::new();
            for j in (0..n).filter(|j| columns >> j & 1 == 1) {
                let sign = if (columns >> j).count_ones() % 2 == 1 { 1.0 } else { -1.0 };
                for (raised, factor) in entry(columns.count_ones() as usize - 1, j) {
                    for (exponents, [value, size]) in &minors[columns ^ 1 << j] {
                        let mut exponents = exponents.clone();
                        raised.into_iter().for_each(|k| exponents[k] += 1);
                        let sum = minor.entry(exponents).or_default();
                        *sum = [sum[0] + sign * factor * value, sum[1] + factor.abs() * size];
                    }
                }
            }
            if minor.len() > MOST_TERMS {
                return Err(too_large());
            }
            minors.push(minor);
        }
        let names: Vec<&str> = delays.iter().map(|(name, _)| &**name).collect();
        Ok(Characteristic::new(&minors[minors.len() - 1], &names))
    }
}

impl Characteristic {
    fn new(determinant: &Polynomial, delays: &[&str]) -> Self {
        let mut by_delay: BTreeMap<(u8, &[u8]), Vec<f64>> = BTreeMap::new();
        let survives = |(_, [value, size]): &(_, &[f64; 2])| value.abs() > 1e-14 * size;
        for (exponents, [value, _]) in determinant.iter().filter(survives) {
            let (multiples, power) = (&exponents[..delays.len()], exponents[delays.len()]);
            let rising = by_delay.entry((multiples.iter().sum(), multiples)).or_default();
            rising.resize(power.into(), 0.0);
            rising.push(*value);
        }
        let term = |((_, multiples), rising): ((u8, &[u8]), Vec<f64>)| {
            let part = |(&multiple, name): (&u8, &&str)| match multiple {
                0 => None,
                1 => Some(name.to_string()),
                _ => Some(format!("{multiple}*{name}")),
            };
            let parts: Vec<String> = multiples.iter().zip(delays).filter_map(part).collect();
            let delay = if parts.is_empty() { "0".to_owned() } else { parts.join(" + ") };
            Term { delay, coefficients: rising.into_iter().rev().collect() }
        };
        Self { terms: by_delay.into_iter().map(term).collect() }
    }

    /// The coefficients, highest power first, of the polynomial that multiplies `exp(-λ*delay)`.
    /// The delay is written as the table has it: `"0"`, `"tau"`, `"2*tau"` or `"tau1 + tau2"`.
    pub fn term(&self, delay: &str) -> Result<Vec<f64>> {
        let parts = |sum: &str| {
            let part = |part: &str| part.split('*').map(|own| normal_name(own.trim())).collect();
            let mut parts: Vec<Vec<String>> = sum.split('+').map(part).collect();
            parts.sort();
            parts
        };
        let found = self.terms.iter().find(|term| parts(&term.delay) == parts(delay));
        found.map(|term| term.coefficients.clone()).ok_or_else(|| {
            let known: Vec<&str> = self.terms.iter().map(|term| &*term.delay).collect();
            Error::input(format!(
                "no term has the delay `{delay}`; the terms' delays are {}",
                number::list(&known)
            ))
        })
    }
}

/// The equation on one line.
impl fmt::Display for Characteristic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let monomial = |(power, &value): (usize, &f64)| match (power, number::short(value)) {
            (0, factor) => factor,
            (1, factor) if factor == "1" => "λ".to_owned(),
            (1, factor) => format!("{factor} λ"),
            (_, factor) if factor == "1" => format!("λ^{power}"),
            (_, factor) => format!("{factor} λ^{power}"),
        };
        let term = |Term { delay, coefficients }: &Term| {
            let parts =
                coefficients.iter().rev().enumerate().rev().filter(|(_, value)| **value != 0.0);
            let sum = parts.map(monomial).collect::<Vec<_>>().join(" + ");
            let bracket =
                |text: &str| if text.contains('+') { format!("({text})") } else { text.to_owned() };
            if delay == "0" {
                sum
            } else {
                format!("{} exp(-λ {})", bracket(&sum), bracket(delay))
            }
        };
        let left = self.terms.iter().map(term).collect::<Vec<_>>().join(" + ");
        write!(f, "{} = 0", left.replace("+ -", "- "))
    }
}
