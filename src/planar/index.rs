//! How often the field turns along a closed curve.
//!
//! Each side is halved until interval arithmetic shows that one rate keeps its sign on it, so no
//! turn can be missed.

use super::field::{Point, distance};
use crate::expr::{Interval, Scalar, Tape};
use crate::{Error, ErrorKind, Model, Result, host, number};

const MOST_PARTS: usize = 2_000_000;

impl Model {
    /// The index of a point: 1 for a node, a focus or a centre, -1 for a saddle, and 0 where the flow moves.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// assert_eq!(Model::parse("x' = x^2 - y^2, y' = 2*x*y")?.index([0.0, 0.0])?, 2);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn index(&self, state: impl AsRef<[f64]>) -> Result<i32> {
        self.need_plane("index")?;
        let point = self.point_of(state.as_ref())?;
        let size = Some(distance(&point, &[0.0; 2])).filter(|&own| own > 0.0).unwrap_or(1.0);
        let around = |share: f64| {
            self.winding(
                &[[1.0, 0.9], [-0.8, 1.0], [-1.0, -0.7], [0.6, -1.0]]
                    .map(|corner| [0, 1].map(|i| point[i] + share * size * corner[i])),
            )
        };
        // Two small loops must agree, or else another singular point lies between them.
        let mut last = around(1e-3);
        for share in [1e-4, 1e-5, 1e-6] {
            let own = around(share);
            if own.is_ok() && own == last {
                return own;
            }
            last = own;
        }
        last.and(Err(Error::new(
            ErrorKind::Undecided,
            format!("undecided: singular points crowd around {}", number::point(&point)),
        )))
    }

    /// The index of the closed polygon through these corners, whichever way it runs: the sum of the
    /// indices of the singular points within it.
    pub fn index_of_curve(
        &self,
        corners: impl IntoIterator<Item = impl AsRef<[f64]>>,
    ) -> Result<i32> {
        self.need_plane("index_of_curve")?;
        let corners = corners
            .into_iter()
            .take(MOST_PARTS)
            .map(|corner| self.point_of(corner.as_ref()))
            .collect::<Result<Vec<_>>>()?;
        let area: f64 = corners
            .iter()
            .zip(corners.iter().cycle().skip(1))
            .map(|(a, b)| (a[0] - b[0]) * (a[1] + b[1]))
            .sum();
        if corners.len() < 3 || area == 0.0 {
            return Err(Error::input(
                "a closed curve needs three corners or more, around some area",
            ));
        }
        Ok(self.winding(&corners)? * area.signum() as i32)
    }

    fn winding(&self, corners: &[Point]) -> Result<i32> {
        let (graph, rates) = self.specialised();
        let (tape, mut turned) = (Tape::new(&graph, &rates), 0.0);
        let mut sides: Vec<[Point; 2]> =
            corners.iter().zip(corners.iter().cycle().skip(1)).map(|(a, b)| [*a, *b]).collect();
        for parts in 0.. {
            let Some([from, to]) = sides.pop() else { break };
            host::check_interrupt()?;
            let bounds = tape.eval(
                Interval::constant(0.0),
                &[0, 1].map(|i| Interval::new(from[i].min(to[i]), from[i].max(to[i]))),
                &[],
            );
            let ([a, b], middle) = (
                [from, to].map(|end| tape.eval(0.0, &end, &[])),
                [0, 1].map(|i| 0.5 * (from[i] + to[i])),
            );
            if bounds.iter().all(|own| own.continuous && own.is_bounded())
                && bounds.iter().any(|own| !own.contains(0.0))
            {
                turned += (b[1].atan2(b[0]) - a[1].atan2(a[0]) + 3.0 * std::f64::consts::PI)
                    .rem_euclid(std::f64::consts::TAU)
                    - std::f64::consts::PI;
            } else if parts < MOST_PARTS && middle != from && middle != to {
                sides.extend([[from, middle], [middle, to]]);
            } else {
                let message = format!(
                    "undecided: at {} on the curve the field vanishes, jumps or is undefined",
                    number::point(&middle)
                );
                return Err(Error::new(ErrorKind::Undecided, message));
            }
        }
        Ok((turned / std::f64::consts::TAU).round() as i32)
    }
}
