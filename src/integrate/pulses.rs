//! Keeps a step from passing over a smooth pulse, which an error estimate cannot see if no stage
//! happens to fall on it.

use super::field::Field;
use super::piece::Piece;
use crate::expr::Interval;

/// The most that the angle of a periodic forcing may advance in one step.
const LONGEST_ARC: f64 = 0.25;
/// An exponent may peak within a step this far above its values at the ends.
const HIDDEN_RISE: f64 = 2.0;
/// The exponential of less than this is zero.
const NEGLIGIBLE_EXPONENT: f64 = -700.0;

/// The longest step from `t` that resolves every periodic forcing.
pub(super) fn longest_step(field: &Field, t: f64) -> f64 {
    let speeds = field.flow.angular_speeds.eval(t, &[], &field.values);
    LONGEST_ARC / speeds.iter().fold(0.0, |fastest: f64, speed| fastest.max(speed.abs()))
}

/// Whether no bell-shaped exponential peaks unseen within a piece.
pub(super) fn shows_every_bell(field: &Field, piece: Piece) -> bool {
    if field.flow.bells.len() == 0 {
        return true;
    }
    let (start, end) = (piece.start, piece.start + piece.step);
    let [first, last, whole] = [[start; 2], [end; 2], [start, end]]
        .map(|[from, to]| field.enclose(&field.flow.bells, piece, Interval::new(from, to)));
    let is_hidden = |k: usize| {
        whole[k].high > (first[k].high.max(last[k].high) + HIDDEN_RISE).max(NEGLIGIBLE_EXPONENT)
    };
    !(0..whole.len()).any(|k| whole[k].continuous && is_hidden(k))
}
