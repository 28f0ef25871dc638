//! Finds where an orbit leaves the region of its modes, and chooses the modes beyond.

use super::field::{Field, Sliding};
use super::piece::Piece;
use crate::expr::Interval;
use crate::model::Switch;
use crate::{Error, ErrorKind, Result, number};

/// The search for a brief excursion halves the step this often at most,
const DEEPEST_HALVING: usize = 40;
/// and gives up when an orbit runs so close to a surface that this many stretches stay in doubt.
const MOST_IN_DOUBT: usize = 32;

impl Switch {
    fn mode_at(self, surface: f64) -> f64 {
        match self {
            Switch::Sign if surface == 0.0 => 0.0,
            Switch::Sign => surface.signum(),
            Switch::Floor => surface.floor(),
        }
    }

    fn region(self, mode: f64) -> Interval {
        match (self, mode) {
            (Switch::Floor, _) => Interval::new(mode, mode + 1.0),
            (Switch::Sign, 0.0) => Interval::new(0.0, 0.0),
            (Switch::Sign, 1.0) => Interval::new(0.0, f64::INFINITY),
            (Switch::Sign, _) => Interval::new(f64::NEG_INFINITY, 0.0),
        }
    }

    /// The modes on both sides of the boundary nearest to `surface`.
    fn sides(self, surface: f64) -> [f64; 2] {
        match self {
            Switch::Sign => [-1.0, 1.0],
            Switch::Floor => [surface.round() - 1.0, surface.round()],
        }
    }
}

/// The values of each surface function for which its mode holds. A region is stretched to take in
/// an orbit that was left a rounding error on the wrong side of it.
pub(super) struct Regions(Vec<Interval>);

impl Regions {
    pub fn new(field: &Field) -> Self {
        Self(vec![Interval::EMPTY; field.flow.switches.len()])
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Fits each region to its mode and to the present state.
    pub fn fit(&mut self, field: &Field, t: f64, state: &[f64]) {
        for (k, surface) in field.surfaces(t, state).into_iter().enumerate() {
            let region = field.flow.switches[k].region(field.values[field.first_mode + k]);
            let slides = field.sliding.is_some_and(|sliding| sliding.switch == k);
            let room = if slides { f64::INFINITY } else { 0.0 };
            self.0[k] = region.hull(Interval::around(surface, room));
        }
    }

    /// The switches whose modes do not hold at a state. An undefined surface is in a branch not taken.
    fn broken(&self, field: &mut Field, t: f64, state: &[f64]) -> Vec<usize> {
        let surfaces = field.surfaces(t, state);
        let mut broken: Vec<usize> = (0..surfaces.len())
            .filter(|&k| !surfaces[k].is_nan() && !self.0[k].contains(surfaces[k]))
            .collect();
        if let Some(sliding) = field.sliding {
            let [below, above] = field.approach(sliding, t, state);
            broken.extend((below < 0.0 || above > 0.0).then_some(sliding.switch));
        }
        broken
    }

    fn surely_hold(&self, field: &Field, piece: Piece, times: Interval) -> bool {
        let bounds = field.enclose(&field.flow.surfaces, piece, times);
        let inside = |(bounds, region): (&Interval, &Interval)| {
            bounds.is_empty() || region.low <= bounds.low && bounds.high <= region.high
        };
        bounds.iter().zip(&self.0).all(inside)
    }

    /// The first time up to `end` at which a mode no longer holds. Interval bounds rule out
    /// crossings between the points tried, so a pulse far shorter than the step is still found.
    pub fn first_exit(&self, field: &mut Field, piece: Piece, end: f64) -> Option<f64> {
        let mut state = vec![0.0; field.is_density.len()];
        let mut is_broken = |field: &mut Field, t: f64| {
            piece.state_into(t, &mut state);
            !self.broken(field, t, &state).is_empty()
        };
        let whole = Interval::new(piece.start, end);
        let mut bracket = is_broken(field, end).then_some(whole);
        let mut in_doubt = vec![whole];
        for depth in 0..DEEPEST_HALVING {
            // The end of sliding has no bounds, so a few points are tried in any case.
            if field.sliding.is_none() || depth > 2 {
                in_doubt.retain(|&times| !self.surely_hold(field, piece, times));
            }
            if in_doubt.is_empty() || in_doubt.len() > MOST_IN_DOUBT {
                break;
            }
            for times in std::mem::take(&mut in_doubt) {
                let middle = times.middle();
                in_doubt.push(Interval::new(times.low, middle));
                if is_broken(field, middle) {
                    bracket = Some(Interval::new(times.low, middle));
                    break;
                }
                in_doubt.push(Interval::new(middle, times.high));
            }
        }
        let Interval { low, high, .. } = bracket?;
        Some(crate::search::bisect(low, high, |t| is_broken(field, t)).max(piece.start.next_up()))
    }

    /// Chooses the modes just past an exit, and returns the switches whose surfaces were met.
    pub fn cross(&mut self, field: &mut Field, t: f64, state: &[f64]) -> Result<Vec<usize>> {
        let mut met = self.broken(field, t, state);
        met.extend(field.sliding.map(|sliding| sliding.switch).filter(|k| !met.contains(k)));
        let before = field.surfaces(t, state);
        self.choose_modes(field, t, state, |k, surface| {
            (surface == before[k]).then(|| met.contains(&k))
        })?;
        // A function such as mod(t, 1) jumps to zero itself, which its next digit has already left.
        for (k, surface) in field.surfaces(t, state).into_iter().enumerate() {
            if field.flow.switches[k] == Switch::Sign && surface.abs() < 1e-9 * before[k].abs() {
                field.values[field.first_mode + k] = 0.0;
            }
        }
        self.fit(field, t, state);
        Ok(met)
    }

    /// Chooses all modes at the start of a run, or after the state has jumped from `before`.
    pub fn restart(
        &mut self,
        field: &mut Field,
        t: f64,
        state: &[f64],
        before: Option<(&[f64], &[usize])>,
    ) -> Result<()> {
        let before = before.map(|(state, met)| (field.surfaces(t, state), met));
        let sliding = field.sliding.map(|sliding| sliding.switch);
        self.choose_modes(field, t, state, |k, surface| {
            let (surfaces, met) = before.as_ref()?;
            (surfaces[k] == surface).then(|| met.contains(&k) || sliding == Some(k))
        })
    }

    /// `is_on` says if the orbit is on a surface, or gives `None` where that function has jumped.
    fn choose_modes(
        &mut self,
        field: &mut Field,
        t: f64,
        state: &[f64],
        is_on: impl Fn(usize, f64) -> Option<bool>,
    ) -> Result<()> {
        field.sliding = None;
        let mut surfaces = field.surfaces(t, state);
        let mut touched = Vec::new();
        for (k, switch) in field.flow.switches.iter().enumerate() {
            let on = is_on(k, surfaces[k]);
            let (slot, mode) = (field.first_mode + k, switch.mode_at(surfaces[k]));
            if on == Some(true) {
                touched.push(k);
            }
            if on != Some(false) && !mode.is_nan() && mode != field.values[slot] {
                field.values[slot] = mode;
                surfaces = field.surfaces(t, state);
            }
        }
        // On a surface the sign of a rounding error means nothing; the flow decides.
        for k in touched {
            let side = Sliding { switch: k, modes: field.flow.switches[k].sides(surfaces[k]) };
            let [below, above] = field.approach(side, t, state);
            if below > 0.0 && above < 0.0 && field.sliding.replace(side).is_some() {
                let message = format!(
                    "undecided at t = {}: the orbit slides along two switching surfaces at once, \
                     and only one can be followed; smooth one of the switches",
                    number::short(t)
                );
                return Err(Error::new(ErrorKind::Undecided, message).at_time(t));
            }
            if below * above > 0.0 {
                field.values[field.first_mode + k] = side.modes[usize::from(above > 0.0)];
            }
        }
        self.fit(field, t, state);
        Ok(())
    }
}
