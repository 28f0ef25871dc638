//! A smooth field in the plane, at any values of its parameters.

use crate::expr::{Interval, Program, Scalar, Tape};
use crate::{Error, ErrorKind, Model, Result};
use nalgebra::{Matrix2, Vector2};

pub(super) type Point = [f64; 2];

pub(super) fn distance(a: &[f64], b: &[f64]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

pub(super) struct Field {
    pub rates: Tape,
    slopes: Tape,
    pub divergence: Program,
}

impl Model {
    pub(super) fn need_plane(&self, analysis: &str) -> Result<()> {
        if self.states().len() != 2 {
            let message = format!(
                "`{analysis}` needs a model with two states, and this one has {}",
                self.states().len()
            );
            return Err(Error::new(ErrorKind::NotApplicable, message));
        }
        self.autonomous(analysis)?;
        self.without_delays(analysis, "its states are whole histories")
    }

    pub(super) fn point_of(&self, state: &[f64]) -> Result<Point> {
        self.check_state(state).map(|()| [state[0], state[1]])
    }
}

impl Field {
    pub fn new(model: &Model, analysis: &str) -> Result<Self> {
        model.need_plane(analysis)?;
        model.with_free(&[], analysis)?;
        let (mut graph, rates) = (model.system.graph.clone(), &model.system.rates);
        let slopes = graph.jacobian(rates, 0..2);
        let divergence = graph.add(slopes[0], slopes[3]);
        Ok(Self {
            rates: Tape::new(&graph, rates),
            slopes: Tape::new(&graph, &slopes),
            divergence: Program::new(&graph, &[divergence]),
        })
    }

    /// Bendixson's criterion: no orbit closes where the divergence keeps one sign.
    pub fn has_no_cycles(&self, model: &Model) -> Result<bool> {
        let domain: Vec<Interval> =
            model.domain()?.iter().map(|side| Interval::new(side.low, side.high)).collect();
        let bounds = self.divergence.tape.eval(Interval::constant(0.0), &domain, &model.values)[0];
        Ok(bounds.continuous && !bounds.is_empty() && !bounds.contains(0.0))
    }

    pub fn at(&self, model: &Model, point: &[f64]) -> Vector2<f64> {
        Vector2::from_vec(self.rates.eval(0.0, point, &model.values))
    }

    pub fn jacobian(&self, model: &Model, point: &[f64]) -> Matrix2<f64> {
        Matrix2::from_vec(self.slopes.eval(0.0, point, &model.values))
    }

    /// The equilibrium that Newton's method reaches from close by.
    pub fn equilibrium(&self, model: &Model, guess: Point) -> Option<Point> {
        let (mut point, mut last) = (Vector2::from(guess), f64::INFINITY);
        for _ in 0..30 {
            let rates = self.at(model, point.as_slice());
            if rates == Vector2::zeros() {
                return Some(point.into());
            }
            let step = self.jacobian(model, point.as_slice()).lu().solve(&rates)?;
            point -= step;
            if step.norm() <= 1e-12 * point.norm() + 1e-40 {
                return Some(point.into());
            } else if step.norm() >= std::mem::replace(&mut last, step.norm()) {
                return (last < 1e-10 * point.norm()).then(|| point.into());
            }
        }
        None
    }

    /// How far from an equilibrium the field stops being linear.
    pub fn linear_reach(&self, model: &Model, centre: Point) -> f64 {
        let (jacobian, size) = (self.jacobian(model, &centre), distance(&centre, &[0.0; 2]));
        let bends = |&reach: &f64| {
            let near = |offset: Vector2<f64>| {
                (self.at(model, (offset + Vector2::from(centre)).as_slice()) - jacobian * offset)
                    .norm()
                    <= 0.5 * (jacobian * offset).norm()
            };
            !near(Vector2::new(reach, 0.0)) || !near(Vector2::new(-reach, 0.0))
        };
        let first = (-40..40)
            .map(|k| 2f64.powi(k))
            .filter(|&reach| reach > 1e-9 * size)
            .position(|reach| bends(&reach));
        let least =
            (-40..40).map(|k| 2f64.powi(k)).find(|&reach| reach > 1e-9 * size).unwrap_or(1.0);
        first
            .filter(|&k| k > 0)
            .map_or(if size > 0.0 { size } else { 1.0 }, |k| least * 2f64.powi(k as i32))
    }
}
