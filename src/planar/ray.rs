//! The return map on the ray that runs to the right from an equilibrium.
//!
//! An orbit has returned when it has gone once around. So every cycle around the equilibrium is a
//! fixed point exactly once, even where the flow touches the ray. The map's slope is Liouville's:
//! Andronov, Leontovich, Gordon and Maier, *Theory of Bifurcations of Dynamic Systems on a Plane*, section 13.

use super::field::{Field, Point, distance};
use crate::cycles::{Orbit, PLACES, SHARES};
use crate::expr::{Scalar, Series};
use crate::integrate::{Solver, step_series};
use crate::{Cycle, Model, search};
use std::cell::Cell;

pub(super) const FINE: f64 = 1e-13;
pub(super) const ROUGH: f64 = 1e-9;
/// At the rough tolerance, and at any finer one.
const MOST_STEPS: [usize; 2] = [2500, 25_000];
/// An orbit gets as many steps again for each such angle that it has made around the centre.
const HEADWAY: f64 = 0.5;
/// An orbit whose direction has turned this far, and which has not returned, circles something else.
const MOST_TURNING: f64 = 2.6 * std::f64::consts::TAU;

/// The displacement's Taylor series has this many terms.
pub(super) const TERMS: usize = 6;

pub(super) struct Ray<'a> {
    pub field: &'a Field,
    pub centre: Point,
    /// -1 to follow the flow backwards.
    pub direction: f64,
    /// The other equilibria, each with the distance within which it keeps an orbit.
    pub others: Vec<(Point, f64)>,
    /// The distance within which the centre itself keeps an orbit. Nearer, rounding would mimic turns.
    pub sink: f64,
    /// After this time an orbit that has all but stopped is given up.
    pub longest_time: f64,
    /// How many it has taken in all.
    pub steps: Cell<usize>,
}

/// One turn.
#[derive(Clone, Copy, Debug)]
pub(super) struct Turn {
    /// The change in the distance from the centre, and its derivative by that distance.
    pub gain: f64,
    pub slope: f64,
    pub time: f64,
    /// The integral of the divergence, forwards in time.
    pub exponent: f64,
    /// A bound on the error of the gain.
    pub noise: f64,
}

/// Where an orbit went instead: towards one of the other equilibria, or else away.
pub(super) type Fate = Option<usize>;

fn angle_between(a: Point, b: Point) -> f64 {
    (a[0] * b[1] - a[1] * b[0]).atan2(a[0] * b[0] + a[1] * b[1])
}

impl<'a> Ray<'a> {
    pub fn new(field: &'a Field, centre: Point, longest_time: f64) -> Self {
        Self {
            field,
            centre,
            direction: 1.0,
            others: Vec::new(),
            sink: 0.0,
            longest_time,
            steps: 0.into(),
        }
    }

    /// Follows an orbit until it has crossed the ray once more in the sense `sense` than against it.
    pub fn follow<'m>(
        &self,
        model: &'m Model,
        start: Point,
        sense: f64,
    ) -> Result<(Solver<'m>, f64), Fate> {
        let mut solver = Solver::new(model, &start, [0.0, 1e6 * self.longest_time], self.direction)
            .map_err(|_| None)?;
        let side = |y: f64| sense * (y - self.centre[1]) >= 0.0;
        let (mut is_past, mut count, mut turning, mut heading) =
            (side(start[1]), 0, 0.0, None::<Point>);
        let most_steps =
            MOST_STEPS[usize::from(model.checked_tolerance().is_ok_and(|own| own < ROUGH))];
        let (mut point, mut earlier, mut next_look) = (start, start, 0.5 * self.longest_time);
        let mut angle = 0.0;
        while !solver.is_done()
            && solver.pieces().len() < most_steps * (1 + (angle / HEADWAY) as usize)
            && f64::abs(turning) < MOST_TURNING
            && count > -2
        {
            let from = solver.time();
            self.steps.set(self.steps.get() + 1);
            solver.advance().map_err(|_| None)?;
            let (piece, length) =
                (solver.pieces().get(solver.pieces().len() - 1), solver.time() - from);
            for [before, after] in [0.0, 0.25, 0.5, 0.75]
                .map(|share| [share, share + 0.25].map(|own| from + own * length))
            {
                if side(piece.value(1, after)) != is_past {
                    is_past = !is_past;
                    let time =
                        search::bisect(before, after, |t| side(piece.value(1, t)) == is_past);
                    count += i32::from(piece.value(0, time) > self.centre[0])
                        * if is_past { 1 } else { -1 };
                    if count == 1 {
                        return Ok((solver, time));
                    }
                }
            }
            let old = std::mem::replace(&mut point, [0, 1].map(|i| piece.value(i, solver.time())));
            let [old, new] = [old, point].map(|own| [0, 1].map(|i| own[i] - self.centre[i]));
            angle += sense * angle_between(old, new);
            let now = [0, 1].map(|i| piece.slope(i, solver.time()));
            turning += heading.replace(now).map_or(0.0, |old| angle_between(old, now));
            if solver.time() > next_look {
                if distance(&point, &earlier) < 1e-4 * distance(&start, &self.centre) {
                    break;
                }
                (earlier, next_look) = (point, 2.0 * solver.time());
            }
            if self.others.iter().any(|(other, reach)| distance(other, &point) < *reach)
                || distance(&point, &self.centre) < self.sink
                || distance(&point, &self.centre) > 1e9 * distance(&start, &self.centre).max(1.0)
            {
                break;
            }
        }
        let nearest = (0..self.others.len()).min_by(|&a, &b| {
            distance(&self.others[a].0, &point).total_cmp(&distance(&self.others[b].0, &point))
        });
        Err(nearest.filter(|&k| {
            distance(&self.others[k].0, &point) < distance(&self.others[k].0, &self.centre)
        }))
    }

    fn start(&self, radius: f64) -> Point {
        [self.centre[0] + radius, self.centre[1]]
    }

    fn around<'m>(&self, model: &'m Model, radius: f64) -> Result<(Solver<'m>, f64), Fate> {
        let rise = self.direction * self.field.at(model, &self.start(radius))[1];
        if rise.abs() > 0.0 {
            self.follow(model, self.start(radius), rise.signum())
        } else {
            Err(None)
        }
    }

    /// The times at which the steps of a turn start, and its end.
    fn marks(solver: &Solver, time: f64) -> Vec<f64> {
        solver.pieces().starts.iter().copied().filter(|&t| t < time).chain([time]).collect()
    }

    fn measured(
        &self,
        model: &Model,
        radius: f64,
        solver: &Solver,
        time: f64,
        tolerance: f64,
    ) -> Turn {
        let (mut exponent, mut work, mut point, mut value) = (0.0, Vec::new(), [0.0; 2], [0.0]);
        for (k, ends) in Self::marks(solver, time).windows(2).enumerate() {
            for (place, share) in PLACES.into_iter().zip(SHARES).skip(1) {
                solver
                    .pieces()
                    .get(k)
                    .state_into(ends[0] + place * (ends[1] - ends[0]), &mut point);
                self.field.divergence.eval_into(0.0, &point, &model.values, &mut work, &mut value);
                exponent += share * (ends[1] - ends[0]) * value[0];
            }
        }
        let (start, end) = (self.start(radius), solver.state_at(time));
        let stretch = (self.direction * exponent).exp() * self.field.at(model, &start)[1]
            / self.field.at(model, &end)[1];
        let size = distance(&self.centre, &[0.0; 2]) + radius.max(end[0] - self.centre[0]);
        let noise =
            tolerance * size * (20.0 + solver.pieces().len() as f64) * stretch.abs().max(1.0);
        Turn { gain: end[0] - start[0], slope: stretch - 1.0, time, exponent, noise }
    }

    pub fn turn(&self, model: &Model, radius: f64, tolerance: f64) -> Result<Turn, Fate> {
        let model = model.tolerance(tolerance);
        let (solver, time) = self.around(&model, radius)?;
        Some(self.measured(&model, radius, &solver, time, tolerance))
            .filter(|turn| turn.slope.is_finite())
            .ok_or(None)
    }

    /// The Taylor series of the gain, forwards in time, with the turn itself.
    pub fn series(&self, model: &Model, radius: f64) -> Option<(Series<TERMS>, Turn)> {
        let model = model.tolerance(FINE);
        let (solver, time) =
            self.around(&model, radius).ok().filter(|(solver, _)| solver.stiff_steps == 0)?;
        let step = |state, length| step_series(&self.field.rates, &model.values, state, length);
        let first = [Series::line(self.start(radius)[0], 1.0), Series::constant(self.centre[1])];
        let mut state = Self::marks(&solver, time).windows(2).fold(first, |state, ends| {
            step(state, Series::constant(self.direction * (ends[1] - ends[0])))
        });
        // Newton's method finds the time to the ray as a series; each round doubles its correct terms.
        for _ in 0..4 {
            let rise = self.field.rates.eval(Series::constant(0.0), &state, &model.values)[1];
            state = step(state, first[1].plus(-1.0, state[1]).over(rise));
        }
        Some((state[0].plus(-1.0, first[0]), self.measured(&model, radius, &solver, time, FINE)))
    }

    /// The orbit from a radius as a cycle, whose multiplier has this error.
    pub fn cycle(&self, model: &Model, radius: f64, error: f64) -> Option<Cycle> {
        let fine = model.tolerance(FINE);
        let (solver, time) = self.around(&fine, radius).ok()?;
        let forwards = |share: f64| if self.direction > 0.0 { share } else { 1.0 - share };
        let halves =
            |ends: &[f64]| [ends[0], 0.5 * (ends[0] + ends[1])].map(|t| forwards(t / time));
        let mut mesh: Vec<f64> =
            Self::marks(&solver, time).windows(2).flat_map(halves).chain([0.0, 1.0]).collect();
        mesh.sort_by(f64::total_cmp);
        mesh.dedup();
        let values = Orbit::sample(&mesh, |phase| solver.state_at(time * forwards(phase)));
        let multiplier = self.measured(model, radius, &solver, time, FINE).exponent.exp();
        Some(Cycle::planar(
            model,
            Orbit { mesh, values, is_log: vec![false; 2] },
            time,
            multiplier,
            error,
        ))
    }
}
