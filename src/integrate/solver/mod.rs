//! One run: takes its steps, and looks after each for what has happened.

mod jumps;

use super::bounds::Bounds;
use super::control::Control;
use super::cruise::Cruise;
use super::echoes::Echoes;
use super::event::{Event, EventKind};
use super::field::Field;
use super::past::{History, Past};
use super::piece::{Piece, Pieces, STRIDE, TERMS};
use super::stepper::{Attempt, Point, Problem};
use super::switching::Regions;
use super::{failure, pulses, vanishing};
use crate::{Model, Result, host, number};

const LARGEST_STATE: f64 = 1e300;
const MOST_BYTES: usize = 1_000_000_000;
/// A forced model takes at least this many steps, so that a quiet start cannot hide a later pulse.
const FEWEST_FORCED_STEPS: f64 = 200.0;
const STEPS_PER_NOISE_CHECK: usize = 64;

/// A step that a delay reaches into is repeated this often at most,
const MOST_REPEATS: usize = 8;
/// until the delayed states change by less than this share of the allowed error.
const SETTLED: f64 = 0.3;

pub(crate) struct Solver<'a> {
    model: &'a Model,
    field: Field<'a>,
    regions: Regions,
    bounds: Bounds,
    control: Control,
    echoes: Echoes,
    now: Point,
    attempt: Attempt,
    end: f64,
    longest_step: f64,
    /// Whether each `when` condition held when last tested.
    conditions: Vec<bool>,
    noise_age: usize,
    /// The events counted since a time.
    burst: (usize, f64),
    /// How long the first burst of events took.
    first_burst: Option<f64>,

    pub events: Vec<Event>,
    pub stiff_steps: usize,
    /// The steps whose pieces are no longer kept.
    pub forgotten_steps: usize,
}

impl<'a> Solver<'a> {
    /// With a `direction` of -1 the flow is followed backwards, and `when` lines are ignored.
    pub fn new(model: &'a Model, start: &[f64], span: [f64; 2], direction: f64) -> Result<Self> {
        Self::after(&History::Constant(start.to_vec()), model, start, span, direction)
    }

    pub(super) fn after(
        history: &History,
        model: &'a Model,
        start: &[f64],
        span: [f64; 2],
        direction: f64,
    ) -> Result<Self> {
        Self::on_pieces(Pieces::default(), history, model, start, span, direction)
    }

    fn on_pieces(
        pieces: Pieces,
        history: &History,
        model: &'a Model,
        start: &[f64],
        [t, end]: [f64; 2],
        direction: f64,
    ) -> Result<Self> {
        let mut field = Field::new(model, Past::new(model, history, [t, end])?, direction)?;
        field.past.pieces = pieces;
        field.profiles.iter_mut().for_each(|own| own.measure(start));
        let now = Point { t, state: start.to_vec(), rates: vec![0.0; start.len()] };
        let mut solver = Self {
            model,
            regions: Regions::new(&field),
            bounds: Bounds::new(&model.domain()?),
            control: Control::new(&now, end - t),
            echoes: Echoes::new(&field.past, t),
            attempt: Attempt::new(&now),
            longest_step: (end - t) / if field.flow.forced { FEWEST_FORCED_STEPS } else { 1.0 },
            field,
            now,
            end,
            conditions: Vec::new(),
            noise_age: 0,
            burst: (0, t),
            first_burst: None,

            events: Vec::new(),
            stiff_steps: 0,
            forgotten_steps: 0,
        };

        solver.regions.restart(&mut solver.field, t, start, None)?;
        solver.conditions = solver.test_conditions();
        for (reset, _) in model
            .system
            .resets
            .iter()
            .zip(solver.conditions.clone())
            .filter(|(reset, holds)| *holds && !reset.is_for_jumps)
        {
            solver.record(EventKind::Skipped, &reset.text);
        }
        solver.refresh()?;
        solver.control = Control::new(&solver.now, end - t);
        Ok(solver)
    }

    pub fn time(&self) -> f64 {
        self.now.t
    }

    pub fn state(&self) -> Vec<f64> {
        self.field.actual(&self.now.state)
    }

    /// The state at a time whose piece is still kept.
    pub fn state_at(&self, t: f64) -> Vec<f64> {
        let mut state = self.now.state.clone();
        self.pieces().get(self.pieces().index_at(t)).state_into(t, &mut state);
        state
    }

    /// The present state, in which a species that is only too rare to write does not read as zero.
    /// Whether it is there at all decides which equilibria can hold the orbit.
    pub fn living_state(&self) -> Vec<f64> {
        const RAREST: f64 = 1e-300;
        let mut state = self.state();
        for &(i, sign) in &self.field.logarithmic {
            state[i] = sign * state[i].abs().max(RAREST);
        }
        for event in self.events.iter().filter(|event| event.kind == EventKind::Underflow) {
            let named = state.iter_mut().zip(self.model.states());
            named
                .filter(|(value, name)| **value == 0.0 && **name == event.subject)
                .for_each(|(value, _)| *value = RAREST);
        }
        state
    }

    /// Whether a state is larger now than at the start of a piece, however small both are.
    pub fn has_grown_since(&self, piece: usize, state: usize) -> bool {
        let [then, now] = [piece, self.pieces().len() - 1].map(|k| self.pieces().get(k));
        now.logarithm(state, now.start) > then.logarithm(state, then.start)
    }

    /// The [living state](Self::living_state), and some from the last `longest` of time: with delays,
    /// a state tells where the orbit is only together with its past.
    pub fn recent_states(&self, longest: f64) -> Vec<Vec<f64>> {
        let present = self.living_state();
        let first = self.pieces().starts.first().filter(|_| longest > 0.0);
        let past = |first: f64| {
            [0.13, 0.29, 0.47, 0.71, 1.0]
                .map(|share| self.state_at((self.now.t - share * longest).max(first)))
        };
        [present].into_iter().chain(first.copied().into_iter().flat_map(past)).collect()
    }

    /// Goes on from `start` under other parameters, with this run as the history.
    pub fn followed_by<'b>(
        mut self,
        model: &'b Model,
        start: &[f64],
        end: f64,
    ) -> Result<Solver<'b>> {
        let history = History::Constant(start.to_vec());
        Solver::on_pieces(self.take_pieces(), &history, model, start, [self.now.t, end], 1.0)
    }

    pub fn is_done(&self) -> bool {
        self.now.t >= self.end
    }

    pub fn pieces(&self) -> &Pieces {
        &self.field.past.pieces
    }

    pub(super) fn take_pieces(&mut self) -> Pieces {
        std::mem::take(&mut self.field.past.pieces)
    }

    /// Frees the memory of the solution before `t`, apart from what delays will read.
    pub fn forget_before(&mut self, t: f64) {
        let past = &mut self.field.past;
        let longest = past.lags.iter().fold(0.0, |longest, lag| lag.delay.max(longest));
        let count = past.pieces.forget_before(t.min(self.now.t) - 1.000001 * longest);
        if count > 0 {
            self.forgotten_steps += count;
            self.events.retain(|event| event.time >= t || event.kind != EventKind::Reset);
        }
    }

    /// Adds one piece to the solution.
    pub fn advance(&mut self) -> Result<()> {
        if self.pieces().bytes() > MOST_BYTES {
            return Err(failure::too_long(self.now.t, self.pieces().len(), MOST_BYTES));
        }
        let step = self.find_step()?;
        self.stiff_steps += usize::from(self.control.is_stiff);
        let planned = self.control.step;
        self.control.accept(step, &self.attempt);
        if self.attempt.end.t == self.echoes.next() {
            self.control.step = self.control.step.max(planned);
        }
        let piece = Piece { start: self.now.t, step, numbers: &self.attempt.numbers };
        self.field.past.push(piece);
        let exit = match self.regions.is_empty() {
            true => None,
            false => self.regions.first_exit(&mut self.field, piece, self.attempt.end.t),
        };
        for (time, kind, i) in
            self.bounds.check(&mut self.field, piece, exit.unwrap_or(self.attempt.end.t))
        {
            self.events.push(Event { time, kind, subject: self.model.states()[i].clone() });
        }
        self.field.past.rest_at(exit.unwrap_or(self.attempt.end.t));
        let known_events = self.events.len();
        match exit {
            Some(t) => self.switch_at(t, step)?,
            None => {
                std::mem::swap(&mut self.now, &mut self.attempt.end);
                self.after_smooth_step()?;
            }
        }
        if !self.field.past.lags.is_empty() {
            self.follow_echoes(exit.is_some(), known_events)?;
        }
        let is_huge =
            |&i: &usize| self.now.state[i].abs() > LARGEST_STATE && self.state()[i] != 0.0;
        match (0..self.now.state.len()).find(is_huge) {
            Some(i) => Err(failure::blow_up(self.model, self.now.t, &self.state(), i)),
            None => Ok(()),
        }
    }

    /// Adds a stretch of Taylor steps, if there is nothing to watch for on the way.
    pub(super) fn speed_on(&mut self, cruise: &mut Cruise<'a>) -> Result<()> {
        let is_plain = self.control.is_mild()
            && self.regions.is_empty()
            && self.bounds.is_empty()
            && self.field.profiles.is_none()
            && self.field.past.lags.is_empty()
            && self.field.logarithmic.is_empty();
        if !is_plain {
            cruise.restart_pause(self.now.t);
        } else if let Some(step) =
            cruise.run(&mut self.field, &mut self.now, &mut self.attempt, self.end)
        {
            self.control.step = 0.7 * step;
            self.noise_age = STEPS_PER_NOISE_CHECK;
            self.after_smooth_step()?;
        }
        Ok(())
    }

    /// Deals with the jumps that have come back by now, and announces those of the last step.
    fn follow_echoes(&mut self, has_switched: bool, known_events: usize) -> Result<()> {
        let t = self.now.t;
        // Any echo may begin to feed a state that is followed by its logarithm.
        let may_feed = self.echoes.next() <= t && !self.field.logarithmic.is_empty();
        if self.echoes.reach(&self.field.past, t) || may_feed {
            let state = self.state();
            self.regions.restart(&mut self.field, t, &state, None)?;
            self.apply_resets(&[])?;
            vanishing::review_logarithms(&mut self.field, &mut self.now);
            self.refresh()?;
        }
        let has = |kind| self.events[known_events..].iter().any(|event| event.kind == kind);
        if has_switched || has(EventKind::Reset) || has(EventKind::Extinction) {
            self.echoes.announce(&self.field.past, t, u8::from(!has(EventKind::Reset)));
        }
        Ok(())
    }

    /// Tries the step to `end`. If a delay reaches into it, it is repeated until it reads itself.
    fn try_step(&mut self, end: f64) -> Result<()> {
        let (t, h) = (self.now.t, end - self.now.t);
        let overlaps = self.field.past.begin_step(t, end);
        for _ in 0..MOST_REPEATS {
            self.control.attempt(&mut self.field, &self.now, h, &mut self.attempt)?;
            self.attempt.end.t = end;
            let numbers = &mut self.attempt.numbers;
            numbers.iter_mut().skip(TERMS).step_by(STRIDE).for_each(|sign| *sign = 0.0);
            self.field.logarithmic.iter().for_each(|&(i, sign)| numbers[i * STRIDE + TERMS] = sign);
            if !(overlaps && self.attempt.error <= 1.0) {
                return Ok(());
            }
            let allowance = |i| self.field.allowance(i, &self.now, &self.attempt.end, h);
            let allowed: Vec<f64> = (0..self.now.state.len()).map(allowance).collect();
            let piece = Piece { start: t, step: h, numbers: &self.attempt.numbers };
            if self.field.past.improve_guess(piece, &allowed) <= SETTLED {
                return Ok(());
            }
        }
        self.attempt.error = f64::NAN;
        Ok(())
    }

    /// Tries steps until one passes, leaves it in `self.attempt`, and returns its length.
    fn find_step(&mut self) -> Result<f64> {
        let t = self.now.t;
        let shortest = (8.0 * f64::EPSILON * t.abs()).max(1e-300);
        let resolving = if self.field.flow.forced {
            pulses::longest_step(&self.field, t)
        } else {
            f64::INFINITY
        };
        let mut other_method_tried = false;
        loop {
            host::check_interrupt().map_err(|error| {
                error.prefixed(format!("the simulation at t = {}", number::short(t))).at_time(t)
            })?;
            let wanted = self.control.step.min(self.longest_step).min(resolving);
            let stop = self.end.min(self.echoes.next());
            let wanted = self.field.past.fit_step(t, wanted).max(shortest);
            let end = if t + 1.01 * wanted >= stop { stop } else { t + wanted };
            self.try_step(end)?;
            let (h, error) = (end - t, self.attempt.error);
            if error <= 1.0 && vanishing::is_admissible(&self.field, &self.now, &mut self.attempt) {
                let piece = Piece { start: t, step: h, numbers: &self.attempt.numbers };
                if pulses::shows_every_bell(&self.field, piece) {
                    return Ok(h);
                }
            }
            if wanted <= shortest {
                if std::mem::replace(&mut other_method_tried, true) {
                    let (rates, tried) = (&self.now.rates, &self.attempt.end.rates);
                    return Err(failure::collapse(self.model, t, &self.state(), rates, tried));
                }
                self.control.change_method();
            }
            self.control.reject(h, error);
            self.noise_age += STEPS_PER_NOISE_CHECK / 4;
            self.check_noise();
        }
    }

    fn check_noise(&mut self) {
        if self.noise_age >= STEPS_PER_NOISE_CHECK {
            self.noise_age = 0;
            self.field.measure_noise(&self.now);
        }
    }

    fn after_smooth_step(&mut self) -> Result<()> {
        self.noise_age += 1;
        self.check_noise();
        let before = (!self.regions.is_empty()).then(|| self.state());
        let (events, names, time) = (&mut self.events, self.model.states(), self.now.t);
        let changed = match &mut self.field.profiles {
            Some(profiles) => profiles.settle(&mut self.now, self.field.tolerance, events),
            None => vanishing::settle(&mut self.field, &mut self.now, |kind, i| {
                let known = |event: &Event| event.kind == kind && event.subject == names[i];
                if kind == EventKind::Extinction || !events.iter().any(known) {
                    events.push(Event { time, kind, subject: names[i].clone() });
                }
            }),
        };
        if let Some(before) = before {
            let state = self.state();
            if changed {
                self.regions.restart(&mut self.field, time, &state, Some((&before, &[])))?;
                self.apply_resets(&[])?;
            } else {
                self.regions.fit(&self.field, time, &state);
            }
        }
        self.note_zeros();
        if changed { self.refresh() } else { Ok(()) }
    }

    fn record(&mut self, kind: EventKind, subject: &str) {
        self.events.push(Event { time: self.now.t, kind, subject: subject.to_owned() });
    }

    fn note_zeros(&mut self) {
        self.field.at_zero.clear();
        self.field.at_zero.extend((0..self.now.state.len()).filter(|&i| self.now.state[i] == 0.0));
    }

    /// Evaluates the rates again after the state or the modes have jumped.
    fn refresh(&mut self) -> Result<()> {
        self.note_zeros();
        self.field.rates(self.now.t, &self.now.state, &mut self.now.rates);
        self.field.measure_noise(&self.now);
        match self.now.rates.iter().position(|rate| !rate.is_finite()) {
            Some(i) => Err(failure::undefined_rate(self.model, self.now.t, &self.state(), i)),
            None => Ok(()),
        }
    }
}
