//! The singular points at infinity of a polynomial field, in Poincaré's charts.
//!
//! Dumortier, Llibre and Artés, *Qualitative Theory of Planar Differential Systems*, chapter 5.

use super::polynomial::{Polynomial, small_roots};
use crate::equilibria::Classifier;
use crate::{EquilibriumKind, Error, ErrorKind, Model, Result, host, number};
use nalgebra::Complex;
use serde::{Deserialize, Serialize};

/// A pair of opposite singular points at infinity.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PointAtInfinity {
    /// The unit vector towards the one that is described. Its larger entry is positive.
    #[serde(with = "crate::lossless")]
    pub direction: [f64; 2],
    /// In the chart `(y/x, 1/x)`, or `(x/y, 1/y)` if the second entry is larger, with time slowed by
    /// the second coordinate to the power of the degree less one.
    #[serde(with = "crate::lossless")]
    pub eigenvalues: Vec<Complex<f64>>,
    /// Its type. The opposite one has the same for an odd degree, and is reversed in time for an even one.
    pub kind: EquilibriumKind,
    /// Its index, unless it is not isolated.
    pub index: Option<i32>,
}

/// What a polynomial field does at infinity. In a cell it shows as a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Infinity {
    /// The field's degree.
    pub degree: u32,
    /// Its singular points there; none if the whole circle is singular.
    pub points: Vec<PointAtInfinity>,
    /// Whether it is.
    pub is_all_singular: bool,
}

impl Model {
    /// The singular points at infinity of a polynomial field.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let ends = Model::parse("x' = x, y' = -y")?.infinity()?;
    /// assert_eq!(ends.points[0].kind, EquilibriumKind::StableNode);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn infinity(&self) -> Result<Infinity> {
        self.need_plane("infinity")?;
        let (graph, rates) = self.specialised();
        let [Some(p), Some(q)] = [0, 1].map(|i| Polynomial::of(&graph, rates[i])) else {
            let message = "infinity is studied for polynomials up to degree 40; multiplying both rates by a positive denominator keeps the orbits";
            return Err(Error::new(ErrorKind::NotApplicable, message));
        };
        let (degree, mut points) = (p.degree().max(q.degree()), Vec::new());
        let across = Polynomial::default().plus(1.0, [1, 0], &q).plus(-1.0, [0, 1], &p);
        let is_all_singular = across.degree() <= degree;
        for (chart, (own, sign)) in
            [(&p, 1.0), (&q, -1.0)].into_iter().enumerate().filter(|_| !is_all_singular)
        {
            let text = |polynomial: &Polynomial, sign: f64| {
                let term = |(powers, value): ([u32; 2], f64)| {
                    format!(
                        " + ({})*u^{}*z^{}",
                        number::exact(sign * value),
                        powers[1 - chart],
                        degree + 1 - powers[0] - powers[1]
                    )
                };
                polynomial.terms().map(term).collect::<String>()
            };
            let model =
                Self::parse(format!("u' = 0{}\nz' = 0{}", text(&across, sign), text(own, -1.0)))?;
            let mut on_circle = vec![0.0; degree as usize + 2];
            across
                .terms()
                .filter(|([i, j], _)| i + j > degree)
                .for_each(|(powers, value)| on_circle[powers[1 - chart] as usize] = value);
            for slope in small_roots(&on_circle)
                .into_iter()
                .filter(|slope| slope.abs() <= 1.0 + [1e-9, -1e-9][chart])
            {
                let point = Classifier::new(&model)?.at(vec![slope, 0.0])?;
                let direction =
                    [0, 1].map(|i| if i == chart { 1.0 } else { slope } / slope.hypot(1.0));
                points.push(PointAtInfinity {
                    direction,
                    kind: point.kind(),
                    index: model.index(&point).ok(),
                    eigenvalues: point.eigenvalues,
                });
            }
        }
        host::check_interrupt().map(|()| Infinity { degree, points, is_all_singular })
    }
}
