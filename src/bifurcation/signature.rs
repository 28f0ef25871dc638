//! Recognises a cycle, or a branch of them, that has been met before.

use crate::continuation::Family;

/// The signatures along a branch.
pub(super) type Line = Vec<Vec<f64>>;

/// What tells cycles apart whatever their phase: the parameters, the period, and each state's range.
pub(super) fn signature(
    family: &Family,
    parameters: &[f64],
    period: f64,
    ranges: &[[f64; 2]],
) -> Vec<f64> {
    let parameters =
        parameters.iter().enumerate().map(|(k, value)| value / family.unit(family.n + k));
    let ranges = ranges
        .iter()
        .zip(&family.typical)
        .flat_map(|(range, size)| range.map(|end| (end / size).asinh()));
    parameters.chain([period.ln()]).chain(ranges).collect()
}

pub(super) fn gap(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

/// Whether a line through signatures passes through one more, to within what its steps can tell.
pub(super) fn runs_through(line: &[Vec<f64>], signature: &[f64]) -> bool {
    line.windows(2).any(|pair| {
        let (length, [first, second]) =
            (gap(&pair[0], &pair[1]), [0, 1].map(|k| gap(&pair[k], signature)));
        first + second < 1.01 * length + 2e-3
    })
}

/// Whether a line has been away, and now passes its start again in the same direction.
pub(super) fn closes(line: &[Vec<f64>]) -> bool {
    let [first, second, .., before, last] = line else { return false };
    let agreement: f64 =
        (0..first.len()).map(|k| (second[k] - first[k]) * (last[k] - before[k])).sum();
    agreement > 0.0
        && runs_through(&line[line.len() - 2..], first)
        && line.iter().any(|other| gap(other, first) > 0.01 + 3.0 * gap(before, last))
}
