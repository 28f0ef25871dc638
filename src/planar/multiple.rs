//! Cycles at which derivatives of the displacement vanish too, and their curves in parameter space.

use super::cycles::centres;
use super::equations::Equations;
use super::field::{Field, Point, distance};
use super::ray::{FINE, Ray, TERMS};
use crate::continuation::{Problem, Station, Vector, Walker, correct, walk_both_ways};
use crate::error::check_range;
use crate::expr::Series;
use crate::{Cycle, Ending, Error, ErrorKind, Model, Result, host, number};
use serde::{Deserialize, Serialize};
use std::cell::Cell;
use std::fmt;
use std::ops::Range;

const HIGHEST: usize = TERMS - 1;
const MOST_STEPS: usize = 600;

/// A cycle in which several have merged.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MultipleCycle {
    /// The cycle. Its model has the parameters that were solved for.
    pub cycle: Cycle,
    /// How many have merged.
    pub multiplicity: usize,
    /// The equilibrium on whose ray the cycle starts.
    #[serde(with = "crate::lossless")]
    pub centre: [f64; 2],
    /// The displacement and its derivatives along the ray, up to the first that does not vanish.
    #[serde(with = "crate::lossless")]
    pub derivatives: Vec<f64>,
    solved: Vec<String>,
}

/// A curve of multiple cycles in the space of as many parameters as their multiplicity.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct MultipleCycles {
    /// The names of the parameters.
    pub names: Vec<String>,
    /// For each point of the curve, their values.
    #[serde(with = "crate::lossless")]
    pub parameters: Vec<Vec<f64>>,
    /// For each, where the cycle crosses its ray.
    #[serde(with = "crate::lossless")]
    pub states: Vec<Vec<f64>>,
    /// For each, the cycle's distance from the equilibrium there.
    #[serde(with = "crate::lossless")]
    pub radii: Vec<f64>,
    /// The points at which one more cycle joins: cusps on a curve of double cycles, and so on.
    pub higher: Vec<MultipleCycle>,
    /// Why it goes no further. `Hopf` means that the cycle has all but shrunk into a weak focus.
    pub endings: [Ending; 2],
    pub(crate) model: Model,
}

/// The unknowns are the radius on the ray, and then the parameters.
struct Merger<'a> {
    field: &'a Field,
    model: &'a Model,
    names: &'a [&'a str],
    /// Where the equilibrium was last.
    centre: Cell<Point>,
    longest_time: f64,
}

impl<'a> Merger<'a> {
    fn ray_at(&self, x: &[f64]) -> Option<(Model, Ray<'a>)> {
        let model = self.model.with_each(self.names, &x[1..]).ok().filter(|_| x[0] > 0.0)?;
        let centre = self
            .field
            .equilibrium(&model, self.centre.get())
            .filter(|centre| self.field.jacobian(&model, centre).determinant() > 0.0)?;
        self.centre.set(centre);
        Some((model, Ray::new(self.field, centre, self.longest_time)))
    }

    /// The first terms of the displacement over the radius, in which the equilibrium is no zero.
    fn values(&self, x: &[f64], multiplicity: usize) -> Option<Vec<[f64; 2]>> {
        let (model, ray) = self.ray_at(x)?;
        let (series, turn) = ray.series(&model, x[0])?;
        let relative = series.over(Series::line(x[0], 1.0));
        Some(
            (0..=multiplicity)
                .map(|k| {
                    [
                        relative.0[k] * x[0].powi(k as i32),
                        2e-3 * 3f64.powi(k as i32) * turn.noise / x[0],
                    ]
                })
                .collect(),
        )
    }

    fn cycle(&self, x: &[f64], multiplicity: usize) -> Option<MultipleCycle> {
        let (model, ray) = self.ray_at(x)?;
        let series = ray.series(&model, x[0])?.0.0;
        let derivative = |k: usize| series[k] * (1..=k).product::<usize>() as f64;
        Some(MultipleCycle {
            cycle: ray.cycle(&model, x[0], series[1].abs() + 100.0 * FINE)?,
            multiplicity,
            centre: ray.centre,
            derivatives: (0..=multiplicity.min(HIGHEST)).map(derivative).collect(),
            solved: self.names.iter().map(|&name| name.to_owned()).collect(),
        })
    }
}

impl Model {
    /// Solves for the named parameters so that cycles merge near the orbit through `start`. One
    /// parameter gives a double cycle, two a triple one, and three a quadruple one.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let rings = Model::parse("g = (m - (x^2 + y^2 - 1)^2)/10, x' = g*x - y, y' = g*y + x, m = 0.05")?;
    /// let fold = rings.multiple_cycle([1.1, 0.0], ["m"])?;
    /// assert!(fold.cycle.model().parameter("m")?.abs() < 1e-11);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn multiple_cycle<'a>(
        &self,
        start: impl AsRef<[f64]>,
        parameters: impl AsRef<[&'a str]>,
    ) -> Result<MultipleCycle> {
        self.merged_near(start.as_ref(), parameters.as_ref())
    }

    fn merged_near(&self, start: &[f64], names: &[&str]) -> Result<MultipleCycle> {
        let (field, start, multiplicity) =
            (Field::new(self, "multiple_cycle")?, self.point_of(start)?, names.len() + 1);
        if !(2..=HIGHEST).contains(&multiplicity) {
            return Err(Error::input(format!(
                "`multiple_cycle` solves for 1 to {} parameters",
                HIGHEST - 1
            )));
        }
        let (equilibria, given) = (self.equilibria_in_haste()?, self.values_named(names)?);
        let mut rays: Vec<Ray> = centres(&equilibria)?
            .iter()
            .map(|own| Ray::among(&field, &equilibria, [own.state[0], own.state[1]], 1.0))
            .collect();
        rays.sort_by(|a, b| distance(&a.centre, &start).total_cmp(&distance(&b.centre, &start)));
        let crossing = |ray: &Ray| {
            let reached = [1.0, -1.0]
                .into_iter()
                .find_map(|sense| ray.follow(self, start, sense).ok())
                .map(|(solver, time)| solver.state_at(time));
            let is_on_ray = (start[1] - ray.centre[1]).abs() < 1e-2 * (start[0] - ray.centre[0]);
            let radius = if is_on_ray { start[0] } else { reached?[0] } - ray.centre[0];
            ray.turn(self, radius, FINE).ok().map(|turn| (ray.centre, radius, turn.time))
        };
        let lost = |what: String| {
            host::check_interrupt()
                .err()
                .unwrap_or(Error::new(ErrorKind::Undecided, format!("undecided: {what}")))
        };
        let (centre, radius, time) = rays.iter().find_map(crossing).ok_or_else(|| {
            lost(format!("the orbit through {} goes around no equilibrium", number::point(&start)))
        })?;
        let merger = Merger {
            field: &field,
            model: self,
            names,
            centre: centre.into(),
            longest_time: 20.0 * time,
        };
        let (values, first) =
            (|x: &[f64]| merger.values(x, multiplicity), [&[radius], &given[..]].concat());
        let found =
            Equations::around(&values, &first).solve(&first).filter(|x| x[0] > 1e-2 * radius);
        let advice = || {
            format!(
                "no cycle of multiplicity {multiplicity} was reached by changing {}; start between the cycles that are to merge",
                number::list(names)
            )
        };
        found.and_then(|x| merger.cycle(&x, multiplicity)).ok_or_else(|| lost(advice()))
    }
}

impl MultipleCycle {
    /// The curve of such cycles through this one, within ranges of as many parameters as its multiplicity.
    pub fn curve<'a>(&self, ranges: impl AsRef<[(&'a str, Range<f64>)]>) -> Result<MultipleCycles> {
        self.followed(ranges.as_ref())
    }

    fn followed(&self, ranges: &[(&str, Range<f64>)]) -> Result<MultipleCycles> {
        let (model, multiplicity, names) = (
            self.cycle.model(),
            self.multiplicity,
            ranges.iter().map(|(name, _)| *name).collect::<Vec<_>>(),
        );
        if names.len() != multiplicity || multiplicity > HIGHEST {
            return Err(Error::input(format!(
                "a curve of cycles of multiplicity {multiplicity} needs {multiplicity} parameters"
            )));
        }
        let (field, given, radius) = (
            Field::new(model, "curve")?,
            model.values_named(&names)?,
            self.cycle.state[0] - self.centre[0],
        );
        for ((name, range), value) in ranges.iter().zip(&given) {
            check_range(name, range.start, range.end)?;
            (range.start..=range.end).contains(value).then_some(()).ok_or_else(|| {
                Error::input(format!("the range of `{name}` must hold its value here, {value}"))
            })?;
        }
        let merger = Merger {
            field: &field,
            model,
            names: &names,
            centre: self.centre.into(),
            longest_time: 20.0 * self.cycle.period,
        };
        let values = |x: &[f64]| merger.values(x, multiplicity);
        // The displacement shrinks like this power of the radius, and is soon lost in rounding.
        let least = radius * 1e-7f64.powf(0.5 / multiplicity as f64);
        let mut problem = Equations {
            values: &values,
            scales: [radius]
                .into_iter()
                .chain(ranges.iter().map(|(_, range)| range.end - range.start))
                .collect(),
            ranges: [[least, 1e3 * radius]]
                .into_iter()
                .chain(ranges.iter().map(|(_, range)| [range.start, range.end]))
                .collect(),
        };
        let x = Vector::from([&[radius], &given[..]].concat());
        let holding = |j: usize| {
            correct(
                &mut problem,
                &Station {
                    tangent: Vector::from_fn(x.len(), |i, _| f64::from(i == j)),
                    x: x.clone(),
                },
                0.0,
            )
        };
        let start = (0..x.len()).find_map(holding).ok_or_else(|| {
            Error::new(
                ErrorKind::Undecided,
                "undecided: these parameters make no regular curve here",
            )
        })?;
        let (mut points, mut higher) = (vec![(start.x.clone(), self.centre)], Vec::new());
        let endings = walk_both_ways(
            &problem,
            &start,
            &mut points,
            |mut walker: Walker<Equations>, points| {
                merger.centre.set(self.centre);
                for count in 0..MOST_STEPS {
                    let passage = match walker.advance(f64::INFINITY) {
                        Err(_) => return Ending::Interrupted,
                        Ok(None) => return merger.ending_at(walker.here.x.as_slice()),
                        Ok(Some(passage)) => passage,
                    };
                    for (_, at) in &passage.zeros {
                        higher.extend(merger.cycle(at.x.as_slice(), multiplicity + 1));
                        points.push((at.x.clone(), merger.centre.get()));
                    }
                    points.extend(
                        merger
                            .ray_at(walker.here.x.as_slice())
                            .map(|(_, ray)| (walker.here.x.clone(), ray.centre)),
                    );
                    let gap = |other: &Vector| {
                        (&walker.here.x - other)
                            .map(|part| part * part)
                            .dot(&walker.problem.weights(other))
                            .sqrt()
                    };
                    match passage.wall {
                        Some(wall) => {
                            return [Ending::Hopf, Ending::Unbounded]
                                .get(wall)
                                .copied()
                                .unwrap_or(Ending::Range);
                        }
                        None if count > 20 && gap(&start.x) < gap(&walker.before.x) => {
                            return Ending::Closed;
                        }
                        None if gap(&walker.before.x) < 1e-4 && count > 10 => {
                            return merger.ending_at(walker.here.x.as_slice());
                        }
                        None => {}
                    }
                }
                Ending::Budget
            },
        );
        Ok(MultipleCycles {
            names: names.iter().map(|name| crate::language::normal_name(name)).collect(),
            parameters: points.iter().map(|(x, _)| x.as_slice()[1..].to_vec()).collect(),
            states: points.iter().map(|(x, centre)| vec![centre[0] + x[0], centre[1]]).collect(),
            radii: points.iter().map(|(x, _)| x[0]).collect(),
            higher,
            endings,
            model: model.clone(),
        })
    }
}

impl Merger<'_> {
    /// Why the curve cannot be followed beyond a point.
    fn ending_at(&self, x: &[f64]) -> Ending {
        let is_at_edge =
            self.ray_at(x).is_some_and(|(model, ray)| ray.turn(&model, 1.01 * x[0], FINE).is_err());
        if is_at_edge { Ending::Homoclinic } else { Ending::Stuck }
    }
}

impl MultipleCycles {
    /// A formula of the parameters, and of the state on the ray, at each point.
    pub fn series(&self, formula: &str) -> Result<Vec<f64>> {
        let (tape, names) = (
            self.model.tape_of_state(formula)?,
            self.names.iter().map(String::as_str).collect::<Vec<_>>(),
        );
        let value = |(values, state): (&Vec<f64>, &Vec<f64>)| {
            Ok(tape.eval(
                0.0,
                &self.model.point_of(state)?,
                &self.model.with_each(&names, values)?.values,
            )[0])
        };
        self.parameters.iter().zip(&self.states).map(value).collect()
    }
}

impl AsRef<[f64]> for MultipleCycle {
    fn as_ref(&self) -> &[f64] {
        &self.cycle.state
    }
}

impl fmt::Display for MultipleCycle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (place, values) =
            (number::point(&self.cycle.state), self.cycle.model().assignments_of(&self.solved));
        write!(
            f,
            "Cycle of multiplicity {} through {place}{values}; period {}.",
            self.multiplicity,
            number::significant(self.cycle.period, 8)
        )
    }
}

impl fmt::Display for MultipleCycles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [from, to] = [self.parameters.first(), self.parameters.last()]
            .map(|values| number::assignments(self.names.iter().zip(values.into_iter().flatten())));
        write!(
            f,
            "Cycles of multiplicity {}, from {from} ({}) to {to} ({}).",
            self.names.len(),
            self.endings[0],
            self.endings[1]
        )?;
        self.higher.iter().try_for_each(|point| write!(f, "\n{point}"))
    }
}
