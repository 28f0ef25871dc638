//! A model's right-hand side during one run: its modes, and the care that very small states need.

use super::past::Past;
use super::piece::Piece;
use super::profiles::Profiles;
use super::stepper::{Point, Problem, Slopes};
use crate::expr::{Interval, Scalar, Tape};
use crate::model::Flow;
use crate::{Model, Result};
use nalgebra::DMatrix;

/// Below this a state is followed by its logarithm if it can be, since products start to underflow.
pub(super) const TINY: f64 = 1e-100;
/// Below this any other state is set to zero.
pub(super) const SMALLEST: f64 = 1e-280;

/// Motion along a switching surface that the flow meets from both sides.
#[derive(Clone, Copy)]
pub(super) struct Sliding {
    pub switch: usize,
    /// The modes below and above the surface.
    pub modes: [f64; 2],
}

pub(super) struct Field<'a> {
    pub flow: &'a Flow,
    pub past: Past,
    /// For a spatial model, whose single nodes get none of the care below.
    pub profiles: Option<Profiles<'a>>,
    /// The parameters, then the modes.
    pub values: Vec<f64>,
    pub first_mode: usize,
    /// -1 to follow the flow backwards.
    pub direction: f64,
    pub tolerance: f64,
    pub is_density: Vec<bool>,
    pub sliding: Option<Sliding>,
    /// The states that are exactly zero at the start of the step.
    pub at_zero: Vec<usize>,
    /// States too small for an `f64`, with their signs. The solver follows their logarithms.
    pub logarithmic: Vec<(usize, f64)>,
    /// The rounding error in each rate, and the size of the state when it was measured.
    noise: Vec<(f64, f64)>,
    work: Vec<f64>,
    inputs: Vec<f64>,
    /// The states and the lags.
    extended: Vec<f64>,
}

impl<'a> Field<'a> {
    pub fn new(model: &'a Model, past: Past, direction: f64) -> Result<Self> {
        let flow = model.system.flow(!past.lags.is_empty());
        let mut values = model.values.to_vec();
        values.resize(values.len() + flow.switches.len(), 0.0);
        Ok(Self {
            flow,
            profiles: Profiles::new(model)?,
            extended: vec![0.0; model.states().len() + past.lags.len()],
            past,
            values,
            first_mode: model.values.len(),
            direction,
            tolerance: model.checked_tolerance()?,
            is_density: model
                .domain()?
                .iter()
                .map(|extent| extent.is_density() && model.grid().is_none())
                .collect(),
            sliding: None,
            at_zero: Vec::new(),
            logarithmic: Vec::new(),
            noise: vec![(0.0, 0.0); model.states().len()],
            work: Vec::new(),
            inputs: Vec::new(),
        })
    }

    /// The states themselves, from what the solver follows.
    pub fn actual(&self, followed: &[f64]) -> Vec<f64> {
        let mut state = followed.to_vec();
        self.logarithmic.iter().for_each(|&(i, sign)| state[i] = sign * state[i].exp());
        state
    }

    fn with_lags(&self, t: f64, state: &[f64]) -> Vec<f64> {
        if state.len() == self.extended.len() {
            return state.to_vec();
        }
        let mut extended = self.extended.clone();
        self.past.extend(t, state, &mut extended);
        extended
    }

    /// One of the flow's tapes at a state, in the present modes.
    pub fn eval(&self, tape: &Tape, t: f64, state: &[f64]) -> Vec<f64> {
        tape.eval(t, &self.with_lags(t, state), &self.values)
    }

    pub fn surfaces(&self, t: f64, state: &[f64]) -> Vec<f64> {
        self.eval(&self.flow.surfaces, t, state)
    }

    /// Bounds on one of the flow's tapes over some times within a piece.
    pub fn enclose(&self, tape: &Tape, piece: Piece, times: Interval) -> Vec<Interval> {
        tape.eval(times, &self.past.enclose(piece, times), &self.values)
    }

    /// The rates in the present modes, whatever side of a surface `state` is on.
    #[inline]
    fn held_rates(&mut self, t: f64, state: &[f64], out: &mut [f64]) {
        let state = if state.len() == self.extended.len() {
            if let Some(profiles) = self
                .profiles
                .as_ref()
                .filter(|_| self.flow.switches.is_empty() && self.past.lags.is_empty())
            {
                return profiles.sparse.rates_into(t, state, &mut self.work, out);
            }
            state
        } else {
            self.past.extend(t, state, &mut self.extended);
            &self.extended
        };
        self.flow.rates.eval_into(t, state, &self.values, &mut self.work, out);
        if !self.flow.switches.is_empty() && out.iter().any(|rate| rate.is_nan()) {
            self.flow.typed_rates.eval_into(t, state, &self.values, &mut self.work, out);
        }
    }

    /// How fast a surface function changes under the flow on either side of it.
    pub fn approach(&mut self, side: Sliding, t: f64, state: &[f64]) -> [f64; 2] {
        let slot = self.first_mode + side.switch;
        let (kept, mut state) = (self.values[slot], self.with_lags(t, state));
        state.extend(self.past.slopes(t));
        let speeds = side.modes.map(|mode| {
            self.values[slot] = mode;
            self.direction * self.flow.surface_rates.eval(t, &state, &self.values)[side.switch]
        });
        self.values[slot] = kept;
        speeds
    }

    /// The rates of the states themselves. On a surface they are the mix of both sides that stays
    /// on it: Filippov, *Differential Equations with Discontinuous Righthand Sides*, section 4.
    #[inline]
    pub fn plain_rates(&mut self, t: f64, state: &[f64], out: &mut [f64]) {
        if let Some(sliding) = self.sliding {
            let [below, above] = self.approach(sliding, t, state);
            let share = if below == above { 0.5 } else { below / (below - above) };
            let mut upper = vec![0.0; out.len()];
            for (mode, rates) in sliding.modes.into_iter().zip([&mut *out, &mut upper]) {
                self.values[self.first_mode + sliding.switch] = mode;
                self.held_rates(t, state, rates);
            }
            out.iter_mut().zip(upper).for_each(|(rate, upper)| *rate += share * (upper - *rate));
        } else {
            self.held_rates(t, state, out);
        }
        if self.direction < 0.0 {
            out.iter_mut().for_each(|rate| *rate = -*rate);
        }
    }

    /// The rates with each state in `changes` set to the value beside it. `state` may list the lags too.
    pub fn rates_with(&mut self, t: f64, state: &[f64], changes: &[(usize, f64)]) -> Vec<f64> {
        let (mut state, mut rates) = (state.to_vec(), vec![0.0; self.is_density.len()]);
        changes.iter().for_each(|&(i, value)| state[i] = value);
        self.plain_rates(t, &state, &mut rates);
        rates
    }

    /// Replaces undefined rates such as `x*ln(x)` at `x = 0` by their limits, where those exist.
    fn take_limits(&mut self, t: f64, state: &[f64], out: &mut [f64]) {
        const NEAR: [f64; 2] = [1e-100, 1e-140];
        const VANISHING: f64 = 1e-30;
        let [far, near] = NEAR.map(|small| {
            let zeros = (0..state.len()).filter(|&i| state[i] == 0.0);
            self.rates_with(t, state, &zeros.map(|i| (i, small)).collect::<Vec<_>>())
        });
        for (i, rate) in out.iter_mut().enumerate().filter(|(_, rate)| rate.is_nan()) {
            if near[i].abs() <= VANISHING * far[i].abs().min(1.0).powf(0.5) {
                *rate = 0.0;
            } else if (near[i] - far[i]).abs() <= 1e-14 * near[i].abs() {
                *rate = near[i];
            }
        }
    }

    /// Values that an `f64` can multiply, to stand in for the tiny states. They keep those
    /// states' order and ratios, except that a ratio too large to matter is made smaller.
    fn probes(&self, t: f64, followed: &[f64], extended: &[f64]) -> Vec<(usize, f64)> {
        const WIDEST_RATIO: f64 = 1e35;
        const LEAST: f64 = 1e-200;
        // Each tiny state, with its sign and its logarithm.
        let entry =
            |(i, &value): (usize, &f64)| match self.logarithmic.iter().find(|&&(k, _)| k == i) {
                Some(&(_, sign)) => Some((i, sign, value)),
                None => (value != 0.0 && value.abs() < TINY)
                    .then(|| (i, value.signum(), value.abs().ln())),
            };
        let mut order: Vec<_> = followed.iter().enumerate().filter_map(entry).collect();
        for (k, lag) in self.past.lags.iter().enumerate() {
            let (place, own) =
                (followed.len() + k, self.logarithmic.iter().find(|(i, _)| *i == lag.state));
            let logarithm =
                self.past.logarithm(k, t, extended[place], own.map(|_| followed[lag.state]));
            if logarithm < TINY.ln() && logarithm.is_finite() {
                order.push((
                    place,
                    own.map_or(extended[place].signum(), |&(_, sign)| sign),
                    logarithm,
                ));
            }
        }
        order.sort_by(|a, b| b.2.total_cmp(&a.2));
        let (mut actual, mut probe) = (TINY.ln(), TINY.ln());
        let next = |(i, sign, logarithm): (usize, f64, f64)| {
            (actual, probe) = (logarithm, probe - (actual - logarithm).min(WIDEST_RATIO.ln()));
            (i, sign * probe.exp().max(LEAST))
        };
        order.into_iter().map(next).collect()
    }

    /// The states and the lags, with a stand-in for each tiny one.
    pub fn with_probes(&self, t: f64, followed: &[f64]) -> Vec<f64> {
        let mut state = self.with_lags(t, &self.actual(followed));
        self.probes(t, followed, &state).into_iter().for_each(|(i, probe)| state[i] = probe);
        state
    }

    fn rates_near_zero(&mut self, t: f64, followed: &[f64], out: &mut [f64]) {
        let mut state = std::mem::take(&mut self.inputs);
        state.clear();
        state.extend_from_slice(followed);
        for &i in self.at_zero.iter().filter(|&&i| self.is_density[i] && followed[i] < 0.0) {
            state[i] = 0.0;
        }
        self.logarithmic.iter().for_each(|&(i, sign)| state[i] = sign * followed[i].exp());
        self.plain_rates(t, &state, out);
        if out.iter().any(|rate| rate.is_nan()) {
            self.take_limits(t, &state, out);
        }
        for &i in self.at_zero.iter().filter(|&&i| self.is_density[i] && state[i] == 0.0) {
            if out[i] < 0.0 {
                out[i] = 0.0;
            }
        }
        if !self.logarithmic.is_empty() {
            let extended = self.with_lags(t, &state);
            let probes = self.probes(t, followed, &extended);
            let rates = self.rates_with(t, &extended, &probes);
            let is_logarithmic =
                |(i, _): &(usize, f64)| self.logarithmic.iter().any(|(k, _)| k == i);
            probes
                .into_iter()
                .filter(is_logarithmic)
                .for_each(|(i, probe)| out[i] = rates[i] / probe);
        }
        self.inputs = state;
    }

    /// Bounds the rounding in each rate. Asking for less error than that would stall the solver.
    pub fn measure_noise(&mut self, at: &Point) {
        let widened = |&value: &f64| Interval::around(value, f64::EPSILON * value.abs());
        let state: Vec<Interval> =
            self.with_lags(at.t, &self.actual(&at.state)).iter().map(widened).collect();
        let bounds = self.flow.rates.tape.eval(Interval::constant(at.t), &state, &self.values);
        for ((noise, bounds), value) in self.noise.iter_mut().zip(bounds).zip(&at.state) {
            let width = if bounds.is_bounded() && bounds.continuous { bounds.width() } else { 0.0 };
            *noise = (0.25 * width, value.abs());
        }
    }
}

impl Problem for Field<'_> {
    #[inline]
    fn rates(&mut self, t: f64, state: &[f64], out: &mut [f64]) {
        if self.at_zero.is_empty() && self.logarithmic.is_empty() {
            self.plain_rates(t, state, out);
        } else {
            self.rates_near_zero(t, state, out);
        }
    }

    fn jacobian(&mut self, t: f64, followed: &[f64]) -> Result<Slopes<'_>> {
        if let Some(own) = &self.profiles {
            let finite = |entry: f64| if entry.is_finite() { self.direction * entry } else { 0.0 };
            return Ok(Slopes::Sparse(
                own.sparse.pattern(),
                own.sparse.slopes(t, followed).into_iter().map(finite).collect(),
            ));
        }
        let (n, state) = (followed.len(), self.actual(followed));
        let mut matrix = DMatrix::zeros(n, n);
        let out = matrix.as_mut_slice();
        if self.sliding.is_some() || !self.logarithmic.is_empty() {
            let (mut rates, mut moved) = (vec![0.0; n], followed.to_vec());
            self.rates(t, followed, &mut rates);
            for (j, column) in
                out.chunks_exact_mut(n).enumerate().filter(|(j, _)| followed[*j] != 0.0)
            {
                let is_logarithm = self.logarithmic.iter().any(|&(i, _)| i == j);
                moved[j] += if is_logarithm {
                    1e-6 + 1e-12 * followed[j].abs()
                } else {
                    1e-8 * followed[j]
                };
                self.rates(t, &moved, column);
                column
                    .iter_mut()
                    .zip(&rates)
                    .for_each(|(entry, rate)| *entry = (*entry - rate) / (moved[j] - followed[j]));
                moved[j] = followed[j];
            }
        } else {
            let (inputs, mut all) = (self.with_lags(t, &state), vec![0.0; n * self.extended.len()]);
            self.flow.jacobian()?.eval_into(t, &inputs, &self.values, &mut self.work, &mut all);
            out.iter_mut().zip(&all).for_each(|(entry, own)| *entry = self.direction * own);
            for (k, lag) in
                self.past.lags.iter().enumerate().filter(|(k, _)| self.past.reads_present(*k))
            {
                (0..n).for_each(|i| out[i + n * lag.state] += all[i + n * (n + k)]);
            }
        }
        // Newton's method needs only an approximation, and these entries would ruin it.
        out.iter_mut().filter(|entry| !entry.is_finite()).for_each(|entry| *entry = 0.0);
        let rates = self.rates_with(t, &state, &[]);
        let held = self.at_zero.iter().copied().filter(|&i| self.is_density[i] && rates[i] < 0.0);
        for i in held {
            (0..n).for_each(|j| (out[i + n * j], out[j + n * i]) = (0.0, 0.0));
        }
        Ok(Slopes::Dense(matrix))
    }

    #[inline]
    fn allowance(&self, i: usize, from: &Point, to: &Point, memory: f64) -> f64 {
        let size = from.state[i].abs().max(to.state[i].abs());
        // No step can do better than the last digit of time allows.
        let tick = 16.0 * f64::EPSILON * from.t.abs().max(to.t.abs());
        if self.logarithmic.iter().any(|&(k, _)| k == i) {
            return self.tolerance
                + 16.0 * f64::EPSILON * size
                + (tick * from.rates[i].abs()).min(1e-4);
        }
        let (noise, size_then) = self.noise[i];
        let rounding = memory * if size < size_then { noise * (size / size_then) } else { noise };

        let floor = if from.state[i] == 0.0 {
            // A state that grows from nothing like a high power of time has no relative accuracy yet.
            let largest = from.state.iter().fold(0.0, |a: f64, b| a.max(b.abs()));
            tick * to.rates[i].abs() + 1e-30 * largest.min(1.0) + 1e-100
        } else {
            // Rates that never read the time suffer from its rounding only in the shortest steps.
            let h = to.t - from.t;
            let is_timeless =
                !self.flow.forced && self.past.lags.is_empty() && self.sliding.is_none();
            let tick = if is_timeless && h > 1e6 * tick {
                tick.min(256.0 * f64::EPSILON * h)
            } else {
                tick
            };
            (tick * from.rates[i].abs().min(to.rates[i].abs())).min(1e-4 * size)
        };
        self.tolerance * (size + self.profiles.as_ref().map_or(0.0, |own| own.floor(i)) + SMALLEST)
            + rounding
            + floor
    }
}
