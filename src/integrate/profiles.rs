//! What a run of a spatial model needs: errors measured against each variable's whole profile.

use super::event::{Event, EventKind};
use super::field::SMALLEST;
use super::stepper::Point;
use crate::model::SparseRates;
use crate::{Model, Result};

/// A node below this share of its variable's peak has the error allowed at that share.
const FLOOR: f64 = 1e-2;

pub(super) struct Profiles<'a> {
    pub sparse: SparseRates<'a>,
    model: &'a Model,
    peaks: Vec<f64>,
    /// The densities that have not turned negative so far.
    is_density: Vec<bool>,
}

impl<'a> Profiles<'a> {
    pub fn new(model: &'a Model) -> Result<Option<Self>> {
        let Some(grid) = model.grid() else { return Ok(None) };
        let is_density: Vec<bool> =
            model.domain()?.iter().step_by(grid.points).map(|extent| extent.is_density()).collect();
        Ok(Some(Self {
            sparse: model.sparse_rates()?,
            model,
            peaks: vec![0.0; is_density.len()],
            is_density,
        }))
    }

    pub fn floor(&self, state: usize) -> f64 {
        FLOOR * self.peaks[state / self.model.points()]
    }

    pub fn measure(&mut self, state: &[f64]) {
        let peak = |nodes: &[f64]| nodes.iter().fold(0.0, |peak, value| value.abs().max(peak));
        self.peaks = state.chunks(self.model.points()).map(peak).collect();
    }

    /// Clears away the negative densities that are only error, reports those that are the scheme's
    /// own, and says whether `at` changed.
    pub fn settle(&mut self, at: &mut Point, tolerance: f64, events: &mut Vec<Event>) -> bool {
        self.measure(&at.state);
        let mut changed = false;
        for (k, nodes) in at.state.chunks_mut(self.model.points()).enumerate() {
            let mut record = |kind| {
                events.push(Event { time: at.t, kind, subject: self.model.variables()[k].clone() })
            };
            if self.is_density[k]
                && nodes.iter().any(|&value| value < -10.0 * tolerance * self.peaks[k] - SMALLEST)
            {
                self.is_density[k] = false;
                record(EventKind::LeftDomain);
            }
            let is_gone = 0.0 < self.peaks[k] && self.peaks[k] < 1e30 * SMALLEST;
            is_gone.then(|| record(EventKind::Underflow));
            for value in nodes.iter_mut().filter(|value| **value != 0.0) {
                if is_gone || value.abs() < SMALLEST || *value < 0.0 && self.is_density[k] {
                    (*value, changed) = (0.0, true);
                }
            }
        }
        changed
    }
}
