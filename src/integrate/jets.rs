//! Dormand and Prince's step on power series, which carries derivatives by the start along.

use super::dop853_tableau::{A, END_STAGE};
use crate::expr::{Scalar, Series, Tape};

/// One step of an autonomous model in the plane. Its length is a series too.
pub(crate) fn step_series<const N: usize>(
    rates: &Tape,
    parameters: &[f64],
    from: [Series<N>; 2],
    length: Series<N>,
) -> [Series<N>; 2] {
    let (zero, mut work, mut state) = (Series::constant(0.0), Vec::new(), from);
    let mut slopes = [[zero; 2]; END_STAGE];
    for stage in 1..=END_STAGE {
        rates.eval_into(zero, &state, parameters, &mut work, &mut slopes[stage - 1]);
        let sum = |i: usize| {
            A[stage]
                .iter()
                .zip(&slopes)
                .fold(zero, |sum, (&weight, slope)| sum.plus(weight, slope[i]))
        };
        state = [0, 1].map(|i| from[i].plus(1.0, length.times(sum(i))));
    }
    state
}
