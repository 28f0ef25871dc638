//! The zeros of the displacement along one ray.
//!
//! A stretch is halved until the cubic through its ends and their slopes predicts its middle well
//! enough to rule a zero in or out. So is one between orbits with different fates.

use super::ray::{FINE, Fate, ROUGH, Ray, Turn};
use crate::{Model, Result, host, search};

/// Borders are located to this share of their radius.
const BORDER: f64 = 1e-8;

#[derive(Clone, Copy)]
pub(super) struct Sample {
    pub radius: f64,
    pub turn: Result<Turn, Fate>,
}

impl Sample {
    /// The gain's sign, unless there is none or it is lost in the error.
    pub fn sign(&self) -> Option<bool> {
        self.turn.ok().filter(|turn| turn.gain.abs() > turn.noise).map(|turn| turn.gain > 0.0)
    }
}

pub(super) struct Zero {
    pub radius: f64,
    pub multiplicity: usize,
}

pub(super) struct Scan<'a> {
    pub ray: Ray<'a>,
    model: &'a Model,
    most_steps: usize,
    /// By rising radius.
    pub samples: Vec<Sample>,
}

impl<'a> Scan<'a> {
    pub fn new(ray: Ray<'a>, model: &'a Model, most_steps: usize) -> Self {
        Self { ray, model, most_steps, samples: Vec::new() }
    }

    pub fn is_spent(&self) -> bool {
        self.ray.steps.get() >= self.most_steps
    }

    fn sample(&mut self, radius: f64) -> Result<Sample> {
        if self.is_spent() {
            return Ok(Sample { radius, turn: Err(None) });
        }
        let turn = self.ray.turn(self.model, radius, ROUGH).and_then(|rough| {
            match rough.gain.abs() > 1e3 * rough.noise {
                true => Ok(rough),
                false => self.ray.turn(self.model, radius, FINE),
            }
        });
        // Larger cycles may take far longer than the equilibria's own times.
        turn.iter()
            .for_each(|turn| self.ray.longest_time = self.ray.longest_time.max(6.0 * turn.time));
        host::check_interrupt().map(|()| Sample { radius, turn })
    }

    /// Adds the stretch between two radii, which lies beyond all that was sampled so far.
    pub fn cover(&mut self, [from, to]: [f64; 2]) -> Result<()> {
        if self.samples.last().is_none_or(|last| last.radius != from) {
            let first = self.sample(from)?;
            self.samples.push(first);
        }
        let mut pending = vec![(self.sample(to)?, false)];
        while let Some((right, is_settled)) = pending.pop() {
            let left = self.samples[self.samples.len() - 1];
            let is_plain = matches!((left.turn, right.turn), (Err(a), Err(b)) if a == b || right.radius < 1.0001 * left.radius);
            if is_settled
                || is_plain
                || right.radius - left.radius < BORDER * right.radius
                || self.is_spent()
            {
                self.samples.push(right);
                continue;
            }
            let middle = self.sample(0.5 * (left.radius + right.radius))?;
            let is_settled = is_resolved(left, middle, right);
            pending.extend([(right, is_settled), (middle, is_settled)]);
        }
        Ok(())
    }

    fn root(&self, ends: [Sample; 2], value: fn(Turn) -> f64) -> Option<(f64, Turn)> {
        let at = |radius: f64| self.ray.turn(self.model, radius, FINE);
        let radius = search::root(
            ends.map(|end| [end.radius, end.turn.map_or(f64::NAN, value)]),
            |radius| {
                // The error is far smaller than its bound, and Newton's step below polishes the rest.
                at(radius).map(|turn| {
                    if turn.gain.abs() < 1e-3 * turn.noise && value(turn) == turn.gain {
                        0.0
                    } else {
                        value(turn)
                    }
                })
            },
        );
        radius.and_then(|radius| Ok((radius, at(radius)?))).ok()
    }

    pub fn zeros(&self) -> Vec<Zero> {
        let mut zeros = Vec::new();
        for run in self.samples.chunk_by(|a, b| a.turn.is_ok() && b.turn.is_ok()) {
            let mut signed: Vec<Sample> =
                run.iter().copied().filter(|sample| sample.sign().is_some()).collect();
            // A dip between two samples may reach zero, or pass it.
            for k in (1..signed.len()).rev() {
                let ends = [signed[k - 1], signed[k]];
                let falls =
                    |sample: Sample| sample.turn.is_ok_and(|turn| turn.gain * turn.slope < 0.0);
                let is_dip = ends[0].sign() == ends[1].sign() && falls(ends[0]) && !falls(ends[1]);
                match is_dip.then(|| self.root(ends, |turn| turn.slope)).flatten() {
                    Some((radius, turn)) if turn.gain.abs() <= turn.noise => {
                        zeros.push(self.multiple(radius, 2))
                    }
                    Some((radius, turn)) => signed.insert(k, Sample { radius, turn: Ok(turn) }),
                    None => {}
                }
            }
            for pair in signed.windows(2).filter(|pair| pair[0].sign() != pair[1].sign()) {
                // A jump, where the flow touches the ray, changes the sign too.
                let found = self
                    .root([pair[0], pair[1]], |turn| turn.gain)
                    .filter(|(_, turn)| turn.gain.abs() <= 10.0 * turn.noise);
                zeros.extend(found.map(|(radius, turn)| match turn.slope.abs() < 1e-5 {
                    true => self.multiple(radius, 1),
                    false => Zero { radius: radius - turn.gain / turn.slope, multiplicity: 1 },
                }));
            }
        }
        zeros
    }

    /// The zero with the highest multiplicity of this parity that the error allows. Its place is
    /// that of a simple zero of a derivative.
    fn multiple(&self, near: f64, least: usize) -> Zero {
        let attempt = |multiplicity: usize| {
            let mut radius = near;
            for _ in 0..6 {
                let series = self.ray.series(self.model, radius)?.0.0;
                radius -= series[multiplicity - 1] / (multiplicity as f64 * series[multiplicity]);
                ((radius - near).abs() < 0.02 * near).then_some(())?;
            }
            let (series, turn) = self.ray.series(self.model, radius)?;
            let vanish = (0..multiplicity)
                .all(|k| (series.0[k] * (0.1 * radius).powi(k as i32)).abs() <= turn.noise);
            vanish.then_some(Zero { radius, multiplicity })
        };
        attempt(least + 2)
            .or_else(|| attempt(least))
            .unwrap_or(Zero { radius: near, multiplicity: least })
    }
}

fn is_resolved(left: Sample, middle: Sample, right: Sample) -> bool {
    let (Ok(a), Ok(m), Ok(b), width) =
        (left.turn, middle.turn, right.turn, right.radius - left.radius)
    else {
        return false;
    };
    let value = 0.5 * (a.gain + b.gain) + 0.125 * width * (a.slope - b.slope);
    let slope = 1.5 * (b.gain - a.gain) / width - 0.25 * (a.slope + b.slope);
    let (error, noise) = (
        (value - m.gain).abs() + 0.25 * width * (slope - m.slope).abs(),
        a.noise.max(m.noise).max(b.noise),
    );
    let [least, flattest] = [[a.gain, m.gain, b.gain], [a.slope, m.slope, b.slope]].map(|own| {
        let has_one_sign = own.iter().all(|value| value * own[0] > 0.0);
        if has_one_sign { own.into_iter().map(f64::abs).fold(f64::INFINITY, f64::min) } else { 0.0 }
    });
    // The cubic's own dips must be accounted for as well.
    let bend = 0.07 * width * ((a.slope - m.slope).abs() + (b.slope - m.slope).abs());
    let twist = (a.slope - 2.0 * m.slope + b.slope).abs();
    error <= 3.0 * noise && (bend <= noise || twist < 0.3 * (a.slope - b.slope).abs())
        || 4.0 * error + bend < least
        || 8.0 * error / width + 0.2 * twist < flattest
}
