//! Orbits from a saddle to a saddle, where the splitting of their separatrices changes its sign.
//!
//! Kuznetsov, *Elements of Applied Bifurcation Theory*, section 6.1. The sign is the side on which
//! the unstable separatrix passes the saddle, which is defined far from the connection too.

use super::field::{Field, Point, distance};
use crate::error::check_range;
use crate::integrate::Solver;
use crate::{EquilibriumKind, Model, Result, host, number, search};
use nalgebra::{Matrix2, Vector2};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;

const VALUES_TRIED: usize = 40;
const MOST_SADDLES: usize = 8;
const MOST_STEPS: usize = 1500;
/// A separatrix starts this share of the usual distances from its saddle.
const OFFSET: f64 = 1e-7;

/// An orbit from a saddle to a saddle.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Connection {
    /// The parameter's value.
    #[serde(with = "crate::lossless")]
    pub parameter: f64,
    /// The model at that value.
    pub model: Model,
    /// The saddle that it leaves, and the one that it enters.
    #[serde(with = "crate::lossless")]
    pub saddles: [[f64; 2]; 2],
    /// The sum of the eigenvalues at each. A loop attracts from its inside if that is negative.
    #[serde(with = "crate::lossless")]
    pub saddle_quantities: [f64; 2],
    /// The distance that is left between the two separatrices, where they are farthest from the saddles.
    #[serde(with = "crate::lossless")]
    pub splitting: f64,
    /// Points along it.
    #[serde(with = "crate::lossless")]
    pub orbit: Vec<[f64; 2]>,
}

/// The connections within a range of one parameter. In a cell they show as a table.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Connections {
    pub(crate) name: String,
    list: Vec<Connection>,
    pub(crate) notes: Vec<String>,
}

#[derive(Clone, Copy)]
struct Saddle {
    place: Point,
    /// The unstable and the stable eigenvalue, and their unit vectors.
    rates: [f64; 2],
    axes: Matrix2<f64>,
}

struct Splitter<'a> {
    field: Field,
    model: &'a Model,
    name: &'a str,
    /// The usual distance between equilibria.
    scale: f64,
}

impl Splitter<'_> {
    /// The saddle near another, with its vectors pointing the same way.
    fn saddle(&self, model: &Model, like: &Saddle) -> Option<Saddle> {
        let place = self
            .field
            .equilibrium(model, like.place)
            .filter(|own| distance(own, &like.place) < 0.5 * self.scale)?;
        let matrix =
            Some(self.field.jacobian(model, &place)).filter(|own| own.determinant() < 0.0)?;
        let rates = [1.0, -1.0].map(|sign| {
            0.5 * matrix.trace()
                + sign * (0.25 * matrix.trace().powi(2) - matrix.determinant()).sqrt()
        });
        let axis = |k: usize| {
            let choices = [
                Vector2::new(matrix[(0, 1)], rates[k] - matrix[(0, 0)]),
                Vector2::new(rates[k] - matrix[(1, 1)], matrix[(1, 0)]),
            ];
            let own = choices[usize::from(choices[1].norm() > choices[0].norm())].normalize();
            own * own.dot(&like.axes.column(k)).signum()
        };
        Some(Saddle { place, rates, axes: Matrix2::from_columns(&[axis(0), axis(1)]) })
    }

    /// The unstable (0) or the stable (1) separatrix on one side, for some turns at most.
    fn separatrix(
        &self,
        model: &Model,
        saddle: &Saddle,
        which: usize,
        side: f64,
        per_step: u8,
    ) -> Vec<Point> {
        let start: Point = (Vector2::from(saddle.place)
            + side * OFFSET * self.scale * saddle.axes.column(which))
        .into();
        let (mut curve, time) = (vec![start], 200.0 / saddle.rates[0].min(-saddle.rates[1]));
        let solver = model
            .check_start(&start)
            .and_then(|()| Solver::new(model, &start, [0.0, time], saddle.rates[which].signum()));
        let Ok(mut solver) = solver else { return curve };
        while !solver.is_done()
            && solver.pieces().len() < MOST_STEPS
            && distance(&solver.state(), &start) < 1e3 * self.scale
        {
            let from = solver.time();
            if solver.advance().is_err() {
                break;
            }
            let piece = solver.pieces().get(solver.pieces().len() - 1);
            curve.extend((1..=per_step).map(|k| {
                [0, 1].map(|i| {
                    piece.value(
                        i,
                        from + (solver.time() - from) * f64::from(k) / f64::from(per_step),
                    )
                })
            }));
        }
        curve
    }

    /// The index of a curve's first close passage by a saddle, and the place in the saddle's axes.
    fn passage(curve: &[Point], saddle: &Saddle) -> Option<(usize, Vector2<f64>)> {
        let inverse = saddle.axes.try_inverse()?;
        let places: Vec<Vector2<f64>> = curve
            .iter()
            .map(|&point| inverse * (Vector2::from(point) - Vector2::from(saddle.place)))
            .collect();
        let dips = || {
            (1..places.len() - 1).filter(|&k| {
                places[k].norm() < places[k - 1].norm() && places[k].norm() <= places[k + 1].norm()
            })
        };
        let least = dips().map(|k| places[k].norm()).reduce(f64::min)?;
        dips().find(|&k| places[k].norm() <= 1.001 * least).map(|k| (k, places[k]))
    }

    /// On which side of the second saddle a separatrix of the first leaves.
    fn side(&self, value: f64, like: [&Saddle; 2], branch: f64, tolerance: f64) -> Option<bool> {
        let model = self.model.with(self.name, value).ok()?.tolerance(tolerance);
        let (from, to) = (self.saddle(&model, like[0])?, self.saddle(&model, like[1])?);
        Self::passage(&self.separatrix(&model, &from, 0, branch, 2), &to)
            .map(|(_, place)| place[0] > 0.0)
    }

    /// The connection at a value, if the separatrices do meet there.
    fn connection(&self, parameter: f64, like: [&Saddle; 2], branch: f64) -> Option<Connection> {
        let model = self.model.with(self.name, parameter).ok()?;
        let (fine, from, to) =
            (model.tolerance(1e-13), self.saddle(&model, like[0])?, self.saddle(&model, like[1])?);
        let mut orbit = self.separatrix(&fine, &from, 0, branch, 8);
        let (end, place) = Self::passage(&orbit, &to)?;
        let room = |point: &Point| distance(point, &from.place).min(distance(point, &to.place));
        let middle = (0..end).max_by(|&a, &b| room(&orbit[a]).total_cmp(&room(&orbit[b])))?;
        let (point, along) =
            (Vector2::from(orbit[middle]), self.field.at(&model, &orbit[middle]).normalize());
        let stable = self.separatrix(&fine, &to, 1, place[1].signum(), 64);
        let ahead = |other: &Point| along.dot(&(Vector2::from(*other) - point));
        let crossings =
            (1..stable.len()).filter(|&k| ahead(&stable[k - 1]) > 0.0 && ahead(&stable[k]) <= 0.0);
        // Near the crossing the curve is its chord, bent by the change of the flow's direction.
        let gap = |k: usize| {
            let near = Vector2::from(stable[k]);
            let heading = self.field.at(&model, near.as_slice()).normalize() + along;
            (along.perp(&(near - point))
                - ahead(&stable[k]) * along.perp(&heading) / along.dot(&heading))
            .abs()
        };
        let (k, splitting) =
            crossings.map(|k| (k, gap(k))).find(|(_, gap)| *gap < 1e-6 * room(&orbit[middle]))?;
        orbit.truncate(middle + 1);
        orbit.extend(stable[..k].iter().rev().step_by(8).chain([&to.place]));
        Some(Connection {
            parameter,
            model,
            saddles: [from.place, to.place],
            saddle_quantities: [from, to].map(|own| own.rates[0] + own.rates[1]),
            splitting,
            orbit,
        })
    }
}

impl Model {
    /// The values of a parameter at which a separatrix runs from a saddle back to it (homoclinic), or to another (heteroclinic).
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let front = Model::parse("u' = v, v' = -c*v - u*(1 - u)*(u - 0.25), c = 0")?;
    /// let speed = front.connections("c", 0.1..1.0)?[0].parameter;
    /// assert!((speed - 0.125f64.sqrt()).abs() < 1e-10);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn connections(&self, name: &str, range: Range<f64>) -> Result<Connections> {
        let mut splitter =
            Splitter { field: Field::new(self, "connections")?, model: self, name, scale: 1.0 };
        check_range(name, range.start, range.end)?;
        // Inner values avoid round numbers, at which a connection may lie exactly.
        let share = |k: usize| if k.is_multiple_of(VALUES_TRIED) { k as f64 } else { k as f64 + 0.137 } / VALUES_TRIED as f64;
        let values: Vec<f64> = (0..=VALUES_TRIED)
            .map(|k| range.start + share(k) * (range.end - range.start))
            .collect();
        let (mut list, mut notes) = (
            Vec::<Connection>::new(),
            vec![format!(
                "The range was tried at {} values; a connection that persists, as along an axis, is not listed.",
                values.len()
            )],
        );
        for ends in values.windows(2) {
            let model = self.with(name, 0.5 * (ends[0] + ends[1]))?;
            let equilibria = model.equilibria_for_a_map()?;
            let mut places: Vec<Point> = equilibria
                .iter()
                .filter(|point| point.kind() == EquilibriumKind::Saddle)
                .map(|point| [point.state[0], point.state[1]])
                .collect();
            places.sort_by(|a, b| distance(a, &[0.0; 2]).total_cmp(&distance(b, &[0.0; 2])));
            notes.extend((places.len() > MOST_SADDLES && notes.len() == 1).then(|| {
                format!("Only the {MOST_SADDLES} saddles nearest to the origin were tried.")
            }));
            places.truncate(MOST_SADDLES);
            let gaps = places.iter().flat_map(|place| {
                equilibria.iter().map(move |other| distance(place, &other.state))
            });
            splitter.scale = gaps.filter(|&gap| gap > 0.0).reduce(f64::min).unwrap_or(1.0);
            let axes = Matrix2::new(1.0, 1.0, 0.3137, 0.3137);
            let saddles: Vec<Saddle> = places
                .iter()
                .filter_map(|&place| {
                    splitter.saddle(&model, &Saddle { place, rates: [0.0; 2], axes })
                })
                .collect();
            let pairs = saddles.iter().flat_map(|from| {
                saddles.iter().flat_map(move |to| [1.0, -1.0].map(|branch| ([from, to], branch)))
            });
            for (pair, branch) in pairs {
                host::check_interrupt()?;
                let sides =
                    [ends[0], ends[1]].map(|value| splitter.side(value, pair, branch, 1e-9));
                // A passage may exist on one side of the connection only.
                let Some(first) =
                    sides[0].or(sides[1].map(|own| !own)).filter(|_| sides[0] != sides[1])
                else {
                    continue;
                };
                let is_past = |value: f64| {
                    splitter
                        .side(value, pair, branch, 1e-13)
                        .map_or(sides[0].is_some(), |own| own != first)
                };
                let found =
                    splitter.connection(search::bisect(ends[0], ends[1], is_past), pair, branch);
                list.extend(found);
            }
        }
        host::check_interrupt()?;
        list.sort_by(|a, b| a.parameter.total_cmp(&b.parameter));
        Ok(Connections { name: crate::language::normal_name(name), list, notes })
    }
}

impl Connection {
    /// Whether it returns to the saddle that it leaves.
    pub fn is_homoclinic(&self) -> bool {
        self.saddles[0] == self.saddles[1]
    }
}

impl Connections {
    /// Each in turn, by rising parameter.
    pub fn iter(&self) -> std::slice::Iter<'_, Connection> {
        self.list.iter()
    }

    /// How many there are.
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }
}

impl std::ops::Index<usize> for Connections {
    type Output = Connection;

    #[track_caller]
    fn index(&self, index: usize) -> &Connection {
        &self.list[index]
    }
}

impl fmt::Display for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([from, to], [first, second]) = (
            self.saddles.map(|own| number::point(&own)),
            self.saddle_quantities.map(number::short),
        );
        match self.is_homoclinic() {
            true => write!(f, "a loop through {from}, whose saddle quantity is {first}"),
            false => {
                write!(f, "from {from} to {to}, whose saddle quantities are {first} and {second}")
            }
        }
    }
}
