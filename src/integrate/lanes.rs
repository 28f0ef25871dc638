//! Dormand and Prince's step of order 8 for many runs at once, each lane with its own step size.
//!
//! No lane's arithmetic depends on another's, so a result is the same wherever it is computed.
#![allow(unsafe_code)]

use super::dop853_tableau::{A, E3, E5, END_STAGE, for_stages};
use crate::expr::{LANES, Pack};
use crate::model::{LaneCode, NearZero};

/// Outside these sizes a state needs attention.
pub(super) const SIZES: [f64; 2] = [1e-100, 1e100];
/// So does a step below this share of the time.
pub(super) const SHORTEST_STEP: f64 = 1e-13;
pub(super) const MOST_FAILURES: f64 = 40.0;

pub(super) struct Lanes<'a> {
    pub code: &'a LaneCode,
    tolerance: f64,
    pub end: f64,
    pub states: Vec<Pack>,
    /// The size above which each state needs attention.
    pub ceilings: Vec<Pack>,
    pub slots: Vec<Pack>,
    /// For each state, its rate at each stage.
    pub slopes: Vec<[Pack; END_STAGE]>,
    /// The time since the start.
    pub time: Pack,
    /// Zero until one has been chosen.
    pub step: Pack,
    pub attempts: Pack,
    /// The attempt after which a lane needs attention anyway.
    pub next_look: Pack,
    /// Attempts that have failed in a row.
    pub failures: Pack,
}

#[inline(always)]
fn multiply_add<const FUSED: bool>(a: f64, b: f64, c: f64) -> f64 {
    if FUSED { a.mul_add(b, c) } else { a * b + c }
}

#[inline(always)]
fn combine<const FUSED: bool>(weights: &[f64], slopes: &[Pack; END_STAGE]) -> Pack {
    let mut sum = Pack::from_fn(|lane| weights[0] * slopes[0].0[lane]);
    for_stages!(stage in 1 2 3 4 5 6 7 8 9 10 11 => if stage < weights.len() && weights[stage] != 0.0 {
        sum = Pack::from_fn(|lane| multiply_add::<FUSED>(weights[stage], slopes[stage].0[lane], sum.0[lane]));
    });
    sum
}

#[inline(always)]
fn pick(condition: bool, then: f64, otherwise: f64) -> f64 {
    if condition { then } else { otherwise }
}

/// A choice that is stored over one of its options. Without a sum on each side of it, the compiler
/// chooses between addresses, or masks the store, which is slow on AMD's processors.
#[inline(always)]
fn update(condition: bool, new: f64, old: f64) -> f64 {
    pick(condition, new, old) + 0.0
}

/// `(fifth^2/total)^(-1/16)`, within a few percent: a number's bits are nearly its logarithm.
#[inline(always)]
fn growth(fifth: f64, total: f64) -> f64 {
    let [fifth, total] = [fifth.abs().to_bits(), total.abs().to_bits()];
    f64::from_bits((1f64.to_bits() / 16 * 17 + total / 16).wrapping_sub(fifth / 8))
}

impl<'a> Lanes<'a> {
    pub fn new(code: &'a LaneCode, tolerance: f64, end: f64) -> Self {
        let n = code.near_zero.len();
        Self {
            code,
            tolerance,
            end,
            states: vec![Pack::ZERO; n],
            ceilings: vec![Pack::ZERO; n],
            slots: vec![Pack::ZERO; code.program.slots],
            slopes: vec![[Pack::ZERO; END_STAGE]; n],
            time: Pack::ZERO,
            step: Pack::ZERO,
            attempts: Pack::ZERO,
            next_look: Pack::ZERO,
            failures: Pack::ZERO,
        }
    }

    /// Steps until some of the lanes in the mask `active` need attention, and gives their mask.
    pub fn advance(&mut self, active: u32) -> u32 {
        #[cfg(target_arch = "x86_64")]
        {
            use crate::expr::Width;
            #[target_feature(enable = "avx512f,avx512dq,avx2,fma")]
            fn with_avx512(lanes: &mut Lanes, active: u32) -> u32 {
                lanes.steps::<true>(active)
            }
            #[target_feature(enable = "avx2,fma")]
            fn with_avx2(lanes: &mut Lanes, active: u32) -> u32 {
                lanes.steps::<true>(active)
            }
            // SAFETY: an `Isa` exists only if the processor has its features.
            match self.code.program.isa.width() {
                Width::Avx512 => return unsafe { with_avx512(self, active) },
                Width::Avx2 => return unsafe { with_avx2(self, active) },
                Width::Baseline => {}
            }
        }
        self.steps::<{ cfg!(target_arch = "aarch64") }>(active)
    }

    #[inline(always)]
    fn steps<const FUSED: bool>(&mut self, active: u32) -> u32 {
        loop {
            self.slots[..self.states.len()].copy_from_slice(&self.states);
            self.evaluate(0);
            self.limit_step();
            for_stages!(stage in 1 2 3 4 5 6 7 8 9 10 11 12 => self.stage::<FUSED>(stage));
            self.judge::<FUSED>();
            let waiting = self.needing_attention() & active;
            if waiting != 0 {
                return waiting;
            }
        }
    }

    /// Inlined with a constant stage, it leaves out the zeros among the weights.
    #[inline(always)]
    fn stage<const FUSED: bool>(&mut self, stage: usize) {
        let step = &self.step.0;
        for ((slot, slopes), state) in self.slots.iter_mut().zip(&self.slopes).zip(&self.states) {
            let sum = combine::<FUSED>(A[stage], slopes);
            *slot =
                Pack::from_fn(|lane| multiply_add::<FUSED>(step[lane], sum.0[lane], state.0[lane]));
        }
        if stage < END_STAGE {
            self.evaluate(stage);
        }
    }

    #[inline(always)]
    fn evaluate(&mut self, stage: usize) {
        self.code.program.eval(&mut self.slots);
        for i in 0..self.slopes.len() {
            self.slopes[i][stage] = self.slots[self.code.program.outputs[i]];
        }
    }

    /// Chooses first steps, and keeps each step short of the end and of an extinction.
    #[inline(always)]
    fn limit_step(&mut self) {
        let mut is_new = false;
        for lane in 0..LANES {
            is_new |= self.step.0[lane] == 0.0;
        }
        let mut first = Pack([0.01 * self.end; LANES]);
        for i in 0..self.states.len() {
            let is_root = self.code.near_zero[i] == NearZero::Root;
            if is_new || is_root {
                let lives =
                    Pack::from_fn(|lane| -self.states[i].0[lane] / self.slopes[i][0].0[lane]);
                let shorter =
                    |limit: f64, step: f64| pick((0.0 < limit) & (limit < step), limit, step);
                first = Pack::from_fn(|lane| shorter(0.02 * lives.0[lane].abs(), first.0[lane]));
                if is_root {
                    self.step = Pack::from_fn(|lane| shorter(lives.0[lane], self.step.0[lane]));
                }
            }
        }
        self.step = Pack::from_fn(|lane| {
            let (step, left) = (
                pick(self.step.0[lane] == 0.0, first.0[lane], self.step.0[lane]),
                self.end - self.time.0[lane],
            );
            update(1.01 * step < left, step, left)
        });
    }

    /// Accepts or rejects each lane's step, whose end is in the first slots, and chooses the next.
    #[inline(always)]
    fn judge<const FUSED: bool>(&mut self) {
        // Sums of squares, unlike maxima, keep a NaN.
        let (mut fifth, mut third) = (Pack([1e-200; LANES]), Pack::ZERO);
        for i in 0..self.states.len() {
            let (from, to) = (&self.states[i].0, &self.slots[i].0);
            let least = if self.code.is_density[i] { 0.0 } else { f64::NEG_INFINITY };
            let weight = Pack::from_fn(|lane| {
                let size =
                    pick(from[lane].abs() > to[lane].abs(), from[lane].abs(), to[lane].abs());
                pick(
                    (to[lane] >= least) & (size < 1e200),
                    self.step.0[lane] / (self.tolerance * size + 1e-250),
                    f64::NAN,
                )
            });
            for (squares, weights) in [(&mut fifth, &E5), (&mut third, &E3)] {
                let sum = combine::<FUSED>(weights, &self.slopes[i]);
                *squares =
                    Pack::from_fn(|lane| squares.0[lane] + (weight.0[lane] * sum.0[lane]).powi(2));
            }
        }
        let total = Pack::from_fn(|lane| fifth.0[lane] + 0.01 * third.0[lane]);
        let margin = Pack::from_fn(|lane| total.0[lane] - fifth.0[lane].powi(2));
        for i in 0..self.states.len() {
            self.states[i] = Pack::from_fn(|lane| {
                update(margin.0[lane] > 0.0, self.slots[i].0[lane] + 0.0, self.states[i].0[lane])
            });
        }
        let (end, passes) = (self.end, |lane: usize| margin.0[lane] > 0.0);
        self.time = Pack::from_fn(|lane| {
            let (step, time) = (self.step.0[lane], self.time.0[lane]);
            update(passes(lane), pick(step < end - time, time + step, end), time)
        });
        let largest =
            Pack::from_fn(|lane| pick(passes(lane) & (self.failures.0[lane] == 0.0), 6.0, 0.9));
        self.step = Pack::from_fn(|lane| {
            let (factor, largest) = (0.8 * growth(fifth.0[lane], total.0[lane]), largest.0[lane]);
            self.step.0[lane] * pick(factor > 0.2, pick(factor < largest, factor, largest), 0.2)
        });
        self.failures = Pack::from_fn(|lane| pick(passes(lane), 0.0, self.failures.0[lane] + 1.0));
        self.attempts = Pack::from_fn(|lane| self.attempts.0[lane] + 1.0);
    }

    #[inline(always)]
    fn needing_attention(&self) -> u32 {
        let mut flags = Pack::from_fn(|lane| {
            let (time, attempts) = (self.time.0[lane], self.attempts.0[lane]);
            let is_stuck = (self.step.0[lane] <= SHORTEST_STEP * time)
                | (self.failures.0[lane] > MOST_FAILURES);
            pick(is_stuck | (time >= self.end) | (attempts >= self.next_look.0[lane]), 1.0, 0.0)
        });
        for (state, ceiling) in self.states.iter().zip(&self.ceilings) {
            flags = Pack::from_fn(|lane| {
                let size = state.0[lane].abs();
                pick(
                    (size > ceiling.0[lane]) | (size < SIZES[0]) & (size > 0.0),
                    1.0,
                    flags.0[lane],
                )
            });
        }
        let mut mask = 0;
        for lane in 0..LANES {
            mask |= u32::from(flags.0[lane] != 0.0) << lane;
        }
        mask
    }
}
