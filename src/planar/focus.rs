//! The focus quantities, from Lyapunov's function as a power series in polar coordinates.
//!
//! Bautin and Leontovich, *Methods and Techniques of the Qualitative Study of Dynamical Systems in
//! the Plane*, chapter 11. Each term is a trigonometric polynomial, which its values at enough
//! angles give exactly.

use super::equations::Equations;
use super::field::{Field, Point};
use crate::expr::{Scalar, Series};
use crate::{Error, ErrorKind, Model, Result, host, number};
use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;
use std::fmt;

const QUANTITIES: usize = 6;
const TERMS: usize = 2 * QUANTITIES + 2;
const ANGLES: usize = 2 * TERMS + 4;
/// A quantity below this share of its terms counts as zero.
const VANISHING: f64 = 1e-9;

/// An equilibrium with complex eigenvalues, and its focus quantities.
///
/// On the ray from it in the direction of the first state, one turn changes the distance `r` by
/// `L_j*r^(2j + 1)` and higher terms, if the trace and all quantities before `L_j` vanish.
/// Otherwise `L_j` depends on the convention: ours leaves out the trace, and gives each term of
/// Lyapunov's function the mean zero.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Focus {
    /// The model, with any parameters that were solved for.
    pub model: Model,
    /// The equilibrium.
    #[serde(with = "crate::lossless")]
    pub state: Vec<f64>,
    /// The trace of its Jacobian.
    #[serde(with = "crate::lossless")]
    pub trace: f64,
    /// The imaginary part of its eigenvalues.
    #[serde(with = "crate::lossless")]
    pub frequency: f64,
    /// `L_1` to `L_6`.
    #[serde(with = "crate::lossless")]
    pub quantities: Vec<f64>,
    /// The number of the first that does not vanish: 0 for the trace, and `None` if all do, as at a centre.
    pub order: Option<usize>,
    solved: Vec<String>,
}

/// The frequency, and then the trace and each quantity with the size of its terms.
fn quantities(field: &Field, model: &Model, centre: Point) -> Option<(f64, Vec<[f64; 2]>)> {
    let jacobian = field.jacobian(model, &centre);
    let turning = jacobian - Matrix2::identity() * (0.5 * jacobian.trace());
    let frequency = Some(turning.determinant().sqrt()).filter(|&own| {
        own > 1e-8 * jacobian.amax().min(jacobian[(0, 0)].abs() + jacobian[(1, 1)].abs())
    })?;
    let basis = Matrix2::from_columns(&[Vector2::x(), turning.column(0) / frequency]);
    let (inverse, angles) = (
        basis.try_inverse()?,
        std::array::from_fn::<_, ANGLES, _>(|k| TAU * k as f64 / ANGLES as f64),
    );
    // At each angle, the series in r of r' and of r times the angle's rate.
    let speeds = angles.map(|angle| {
        let (outwards, along) =
            (Vector2::new(angle.cos(), angle.sin()), Vector2::new(-angle.sin(), angle.cos()));
        let state = [0, 1].map(|i| Series::<TERMS>::line(centre[i], (basis * outwards)[i]));
        let rates = field.rates.eval(Series::constant(0.0), &state, &model.values);
        [outwards, along].map(|unit| {
            std::array::from_fn::<_, TERMS, _>(|k| {
                unit.dot(&(inverse * Vector2::new(rates[0].0[k], rates[1].0[k])))
            })
        })
    });
    // The terms of Lyapunov's function from r^2/2 on, each with its derivative by the angle.
    let mut terms = vec![[[0.5; ANGLES], [0.0; ANGLES]]];
    let mut found = vec![[jacobian.trace(), frequency + jacobian[(0, 0)].abs()]];
    for degree in 3..=TERMS {
        let parts = |a: usize| {
            (2..degree).zip(&terms).flat_map(move |(j, [value, slope])| {
                [
                    j as f64 * value[a] * speeds[a][0][degree + 1 - j],
                    slope[a] * speeds[a][1][degree + 1 - j],
                ]
            })
        };
        let known: [f64; ANGLES] = std::array::from_fn(|a| parts(a).sum());
        let [mean, size] =
            [known.iter().sum::<f64>(), (0..ANGLES).flat_map(parts).map(f64::abs).sum()]
                .map(|total| total / ANGLES as f64);
        found.extend((degree % 2 == 0).then_some([mean, size].map(|own| TAU * own / frequency)));
        let slope = known.map(|own| (mean - own) / frequency);
        let kernel: [f64; ANGLES] = angles.map(|gap| {
            (1..=degree).map(|k| 2.0 * (k as f64 * gap).sin() / (k * ANGLES) as f64).sum()
        });
        terms.push([
            std::array::from_fn(|a| {
                (0..ANGLES).map(|b| slope[b] * kernel[(a + ANGLES - b) % ANGLES]).sum()
            }),
            slope,
        ]);
    }
    found.iter().all(|[value, _]| value.is_finite()).then_some((frequency, found))
}

impl Model {
    /// The focus quantities of the equilibrium near a state, from exact series.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let focus = Model::parse("g = (x^2 + y^2)^2, x' = g*x - y, y' = g*y + x")?.focus([0.0, 0.0])?;
    /// assert!(focus.order == Some(2) && (focus.quantities[1] - std::f64::consts::TAU).abs() < 1e-12);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn focus(&self, state: impl AsRef<[f64]>) -> Result<Focus> {
        self.focus_near(state.as_ref())
    }

    fn focus_near(&self, state: &[f64]) -> Result<Focus> {
        let field = Field::new(self, "focus")?;
        let missing = || {
            Error::input(format!(
                "no equilibrium is close to {}; `equilibria` lists them",
                number::point(state)
            ))
        };
        let centre = field.equilibrium(self, self.point_of(state)?).ok_or_else(missing)?;
        let unfit = || {
            Error::new(
                ErrorKind::NotApplicable,
                format!(
                    "the equilibrium at {} is no smooth focus: its eigenvalues must be complex",
                    number::point(&centre)
                ),
            )
        };
        let (frequency, values) = quantities(&field, self, centre).ok_or_else(unfit)?;
        Ok(Focus {
            model: self.clone(),
            state: centre.into(),
            trace: values[0][0],
            frequency,
            quantities: values[1..].iter().map(|[value, _]| *value).collect(),
            order: values.iter().position(|[value, size]| value.abs() > VANISHING * size),
            solved: Vec::new(),
        })
    }

    /// Solves for as many parameters as are named, so that the trace and the first quantities of the
    /// focus near a state vanish: one gives a Hopf point, two a generalised one, four a focus of order four.
    pub fn weak_focus<'a>(
        &self,
        state: impl AsRef<[f64]>,
        parameters: impl AsRef<[&'a str]>,
    ) -> Result<Focus> {
        self.weakened(state.as_ref(), parameters.as_ref())
    }

    fn weakened(&self, state: &[f64], names: &[&str]) -> Result<Focus> {
        let (field, first, start) =
            (Field::new(self, "weak_focus")?, self.focus_near(state)?, self.values_named(names)?);
        if !(1..=QUANTITIES).contains(&names.len()) {
            return Err(Error::input(format!(
                "`weak_focus` solves for 1 to {QUANTITIES} parameters"
            )));
        }
        let last = std::cell::Cell::new([first.state[0], first.state[1]]);
        let follow = |model: &Model| {
            [last.get(), [first.state[0], first.state[1]]].into_iter().find_map(|guess| {
                let centre = field.equilibrium(model, guess)?;
                Some((centre, quantities(&field, model, centre)?.1))
            })
        };
        let values = |x: &[f64]| {
            let (centre, values) = follow(&self.with_each(names, x).ok()?)?;
            last.set(centre);
            Some(values.into_iter().map(|[value, size]| [value, 1e-15 * size]).collect())
        };
        let solution = Equations::around(&values, &start).solve(&start);
        host::check_interrupt()?;
        let message = format!(
            "undecided: no such focus was reached by changing {}; start from closer values, or choose other parameters",
            number::list(names)
        );
        let model =
            self.with_each(names, &solution.ok_or(Error::new(ErrorKind::Undecided, message))?)?;
        Ok(Focus {
            solved: names.iter().map(|&name| name.to_owned()).collect(),
            ..model.focus_near(&last.get())?
        })
    }
}

impl AsRef<[f64]> for Focus {
    fn as_ref(&self) -> &[f64] {
        &self.state
    }
}

impl fmt::Display for Focus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let place =
            format!("{}{}", number::point(&self.state), self.model.assignments_of(&self.solved));
        match self.order.map(|order| (order, self.quantities.get(order.wrapping_sub(1)))) {
            None => write!(
                f,
                "At {place} the trace and the first {QUANTITIES} focus quantities vanish: a centre, or a focus of higher order."
            ),
            Some((order, Some(&value))) => {
                write!(
                    f,
                    "{} weak focus of order {order} at {place}: L{order} = {}.",
                    if value < 0.0 { "Stable" } else { "Unstable" },
                    number::significant(value, 10)
                )
            }
            _ => write!(f, "Focus at {place}, with the trace {}.", number::short(self.trace)),
        }
    }
}

impl Model {
    /// `, for a = 1, b = 2`, to twelve digits; nothing for no names.
    pub(super) fn assignments_of(&self, names: &[String]) -> String {
        let parts: Vec<String> = names
            .iter()
            .map(|name| {
                format!(
                    "{name} = {}",
                    number::significant(self.parameter(name).unwrap_or(f64::NAN), 12)
                )
            })
            .collect();
        if parts.is_empty() { String::new() } else { format!(", for {}", number::list(&parts)) }
    }
}
