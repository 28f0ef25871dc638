//! Many runs on one thread: in lanes where the model allows it, and else one after another.
//!
//! A run that turns stiff, singular or explosive leaves its lane to the next one, and is done again
//! by the full solver.

use super::Solver;
use super::lanes::{Lanes, MOST_FAILURES, SHORTEST_STEP, SIZES};
use crate::expr::LANES;
use crate::model::{LaneCode, NearZero};
use crate::{ErrorKind, Model, Result, host, linear};
use nalgebra::DMatrix;

/// A tiny state whose rate is proportional to it is kept this many times too large, as often as need be.
const LOAN: f64 = 1e30;
/// While it is, it may grow to this size.
const INDEBTED_CEILING: f64 = 1e-60;
/// The full solver's implicit steps cost hundreds of a lane's, and repay only this many.
const STIFF_STEPS_LEFT: f64 = 50_000.0;

pub(crate) struct Job {
    pub id: usize,
    pub model: Model,
    pub state: Vec<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Exit {
    /// It reached the end of its time.
    Finished,
    /// The watch has recognised this attractor.
    Caught(usize),
    /// It used up its steps.
    Unfinished,
    Diverged,
    Failed,
    Interrupted,
}

/// What a watch remembers about one run.
#[derive(Clone, Copy, Default)]
pub(crate) struct Streak {
    pub attractor: usize,
    pub length: usize,
}

/// Gets a job's id and its state. With delays, it gets states from the last delay's time.
pub(crate) type Watch<'a> = &'a dyn Fn(usize, &[&[f64]], &mut Streak) -> Option<usize>;

#[derive(Clone, Copy)]
pub(crate) struct Batch<'a> {
    pub code: Option<&'a LaneCode>,
    pub tolerance: f64,
    pub span: [f64; 2],
    pub most_steps: usize,
    pub watch: Option<Watch<'a>>,
}

struct Tenant {
    job: Job,
    debts: Vec<i32>,
    streak: Streak,
}

/// The step at which a watch looks next.
pub(crate) fn next_look(steps: usize) -> usize {
    steps + (steps / 8).clamp(8, 2000)
}

impl Batch<'_> {
    /// Hands each job's id, its exit and its last state to `finish`, in no fixed order.
    pub fn run(
        &self,
        jobs: &mut dyn Iterator<Item = Job>,
        finish: &mut dyn FnMut(usize, Exit, Vec<f64>),
    ) {
        let mut alone = |job: Job, exit: Option<(Exit, Vec<f64>)>| {
            let (exit, state) = exit.unwrap_or_else(|| self.run_alone(&job));
            finish(job.id, exit, state);
        };
        let Some(code) = self.code else { return jobs.for_each(|job| alone(job, None)) };
        let mut lanes = Lanes::new(code, self.tolerance, self.span[1] - self.span[0]);
        let mut tenants: [Option<Tenant>; LANES] = std::array::from_fn(|_| None);
        let (mut active, mut waiting) = (0u32, u32::MAX);
        let (mut state, mut work) = (vec![0.0; code.near_zero.len()], Vec::new());
        while host::check_interrupt().is_ok() {
            while waiting != 0 {
                let lane = waiting.trailing_zeros() as usize;
                waiting &= waiting - 1;
                if let Some(mut tenant) = tenants[lane].take() {
                    match self.attend(&mut lanes, lane, &mut tenant, &mut state) {
                        Ok(None) => {
                            tenants[lane] = Some(tenant);
                            continue;
                        }
                        outcome => alone(
                            tenant.job,
                            outcome.ok().flatten().map(|exit| (exit, state.clone())),
                        ),
                    }
                }
                tenants[lane] = jobs.next().map(|job| self.seat(&mut lanes, lane, job, &mut work));
                active = active & !(1 << lane) | u32::from(tenants[lane].is_some()) << lane;
                // An empty lane idles on NaN, which is never slow as tiny numbers are.
                if tenants[lane].is_none() {
                    lanes.states.iter_mut().for_each(|own| own.0[lane] = f64::NAN);
                    lanes.time.0[lane] = f64::NAN;
                }
            }
            if active == 0 {
                break;
            }
            waiting = lanes.advance(active);
        }
    }

    fn seat(&self, lanes: &mut Lanes, lane: usize, job: Job, work: &mut Vec<f64>) -> Tenant {
        let (n, given) = (job.state.len(), &lanes.code.program.given);
        let mut values = vec![0.0; given.width()];
        given.eval_into(0.0, &[], &job.model.values, work, &mut values);
        lanes.slots[n..].iter_mut().zip(values).for_each(|(slot, value)| slot.0[lane] = value);
        for (i, &value) in job.state.iter().enumerate() {
            (lanes.states[i].0[lane], lanes.ceilings[i].0[lane]) = (value, SIZES[1]);
        }
        for counter in [&mut lanes.time, &mut lanes.step, &mut lanes.attempts, &mut lanes.failures]
        {
            counter.0[lane] = 0.0;
        }
        lanes.next_look.0[lane] = self.look_after(0);
        Tenant { job, debts: vec![0; n], streak: Streak::default() }
    }

    fn look_after(&self, attempts: usize) -> f64 {
        (if self.watch.is_some() { next_look(attempts) } else { attempts + 2000 }) as f64
    }

    /// Writes the lane's state, and says whether its run is over. `Err` if it needs the full solver.
    fn attend(
        &self,
        lanes: &mut Lanes,
        lane: usize,
        tenant: &mut Tenant,
        state: &mut [f64],
    ) -> Result<Option<Exit>, ()> {
        let (time, step, attempts) =
            (lanes.time.0[lane], lanes.step.0[lane], lanes.attempts.0[lane]);
        let mut is_stuck = step <= SHORTEST_STEP * time && time < lanes.end;
        for (i, debt) in tenant.debts.iter_mut().enumerate() {
            let (value, rate) = (&mut lanes.states[i].0[lane], lanes.slopes[i][0].0[lane]);
            let is_tiny = *value != 0.0 && value.abs() < SIZES[0];
            match lanes.code.near_zero[i] {
                NearZero::Root
                    if step <= SHORTEST_STEP * time
                        && 0.0 < *value
                        && *value < -100.0 * SHORTEST_STEP * time * rate =>
                {
                    (*value, lanes.step.0[lane], is_stuck) = (0.0, 0.0, false);
                }
                NearZero::Proportional if is_tiny => (*value, *debt) = (*value * LOAN, *debt + 1),
                _ if *debt > 0 && value.abs() > INDEBTED_CEILING => {
                    (*value, *debt) = (*value / LOAN, *debt - 1)
                }
                _ if is_tiny || value.abs() > SIZES[1] => return Err(()),
                _ => {}
            }
            lanes.ceilings[i].0[lane] = if *debt > 0 { INDEBTED_CEILING } else { SIZES[1] };
            state[i] = (0..*debt.min(&mut 12)).fold(*value, |value, _| value / LOAN);
            // A watch must be able to tell a rare species from one that was never there.
            if *debt > 0 && self.watch.is_some() {
                state[i] = state[i].abs().max(1e-300).copysign(*value);
            }
        }
        if time >= lanes.end {
            return Ok(Some(Exit::Finished));
        } else if is_stuck || lanes.failures.0[lane] > MOST_FAILURES {
            return Err(());
        } else if attempts < lanes.next_look.0[lane] {
            return Ok(None);
        }
        lanes.next_look.0[lane] = self.look_after(attempts as usize);
        if let Some(found) =
            self.watch.and_then(|watch| watch(tenant.job.id, &[state], &mut tenant.streak))
        {
            return Ok(Some(Exit::Caught(found)));
        }
        let (is_spent, steps_left) =
            (attempts >= self.most_steps as f64, (lanes.end - time) / step);
        let may_pay = if self.watch.is_some() { is_spent } else { steps_left > STIFF_STEPS_LEFT };
        if may_pay && step * fastest_rate(&tenant.job.model, state) > 5.0 {
            return Err(());
        }
        Ok(is_spent.then_some(Exit::Unfinished))
    }

    fn run_alone(&self, job: &Job) -> (Exit, Vec<f64>) {
        let model = job.model.tolerance(self.tolerance);
        let attempt = || -> Result<(Exit, Vec<f64>)> {
            model.check_start(&job.state)?;
            let (mut solver, mut streak) =
                (Solver::new(&model, &job.state, self.span, 1.0)?, Streak::default());
            let (longest, mut look) = (model.longest_delay(), next_look(0));
            for steps in 0..self.most_steps {
                if solver.is_done() {
                    let is_watched = self.watch.is_some();
                    let last = if is_watched { solver.living_state() } else { solver.state() };
                    return Ok((Exit::Finished, last));
                }
                if let Some(watch) = self.watch.filter(|_| steps >= look) {
                    look = next_look(steps);
                    let states = solver.recent_states(longest);
                    if let Some(found) = watch(
                        job.id,
                        &states.iter().map(Vec::as_slice).collect::<Vec<_>>(),
                        &mut streak,
                    ) {
                        return Ok((Exit::Caught(found), solver.state()));
                    }
                }
                solver.advance()?;
                solver.forget_before(solver.time());
            }
            Ok((Exit::Unfinished, solver.living_state()))
        };
        attempt().unwrap_or_else(|error| {
            let exit = match error.kind() {
                ErrorKind::BlowUp => Exit::Diverged,
                ErrorKind::Interrupted => Exit::Interrupted,
                _ => Exit::Failed,
            };
            (exit, vec![f64::NAN; job.state.len()])
        })
    }
}

/// A rough size of the largest eigenvalue, without the delays.
pub(crate) fn fastest_rate(model: &Model, state: &[f64]) -> f64 {
    let mut matrix = DMatrix::zeros(state.len(), state.len());
    if let Ok(program) = model.system.flow(false).jacobian() {
        program.eval_into(0.0, state, &model.values, &mut Vec::new(), matrix.as_mut_slice());
    }
    linear::spectral_radius(&matrix)
}
