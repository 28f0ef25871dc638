//! Tells the user when an orbit leaves its domain, or comes too close to a bound to be followed.
//! A density's bound of zero is not meant here: the solver keeps to that.

use super::event::EventKind;
use super::field::Field;
use super::piece::Piece;
use crate::model::Extent;

/// A state this close to a bound, as a share of the bound, has lost the digits of its distance.
const TOUCHING: f64 = 1e-13;

/// The bounds that are still being watched.
pub(super) struct Bounds(Vec<Bound>);

struct Bound {
    state: usize,
    value: f64,
    /// 1 for an upper bound and -1 for a lower one.
    outwards: f64,
}

impl Bounds {
    pub fn new(domain: &[Extent]) -> Self {
        let of_state = |(state, extent): (usize, &Extent)| {
            [(extent.low, -1.0), (extent.high, 1.0)].map(|(value, outwards)| Bound {
                state,
                value,
                outwards,
            })
        };
        let all = domain.iter().enumerate().flat_map(of_state);
        Self(
            all.filter(|bound| {
                bound.value.is_finite() && (bound.value, bound.outwards) != (0.0, -1.0)
            })
            .collect(),
        )
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// What happened in the piece that ends at `end`: a time, a kind and a state. Each bound is
    /// reported once.
    pub fn check(
        &mut self,
        field: &mut Field,
        piece: Piece,
        end: f64,
    ) -> Vec<(f64, EventKind, usize)> {
        let mut found = Vec::new();
        self.0.retain(|&Bound { state: i, value, outwards }| {
            let mut state = vec![0.0; field.is_density.len()];
            let mut excess = |t: f64| {
                piece.state_into(t, &mut state);
                outwards * (state[i] - value)
            };
            let (before, after) = (excess(piece.start), excess(end));
            let slack = 10.0 * field.tolerance * value.abs();
            if before <= slack && after > slack {
                found.push((
                    crate::search::bisect(piece.start, end, |t| excess(t) > 0.0),
                    EventKind::LeftDomain,
                    i,
                ));
                return false;
            }
            let has_arrived = before < -TOUCHING * value.abs() && after >= -TOUCHING * value.abs();
            let is_stuck = has_arrived && field.rates_with(end, &state, &[(i, value)])[i] == 0.0;
            found.extend(is_stuck.then_some((end, EventKind::AtBound, i)));
            !is_stuck
        });
        found
    }
}
