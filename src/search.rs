//! Searches along one variable.

/// Where a function with one peak is largest: Kiefer, Proc. Amer. Math. Soc. 4 (1953) 502.
pub(crate) fn golden_peak(mut low: f64, mut high: f64, mut value: impl FnMut(f64) -> f64) -> f64 {
    let share = 2.0 - std::f64::consts::GOLDEN_RATIO;
    let mut best = low + share * (high - low);
    let mut record = value(best);
    for _ in 0..36 {
        let next = best + share * if high - best > best - low { high - best } else { low - best };
        let (found, mut worse) = (value(next), next);
        if found > record {
            (worse, best, record) = (best, next, found);
        }
        if worse < best { low = worse } else { high = worse }
    }
    best
}

/// The first place at which `is_past` holds, given that it holds at `high` and not at `low`.
pub(crate) fn bisect(mut low: f64, mut high: f64, mut is_past: impl FnMut(f64) -> bool) -> f64 {
    // Sixty-four halvings reach the last digit, except near zero, where digits never end.
    for _ in 0..64 {
        let middle = 0.5 * low + 0.5 * high;
        if middle <= low || middle >= high {
            break;
        }
        *(if is_past(middle) { &mut high } else { &mut low }) = middle;
    }
    high
}

/// The zero of a function between two places at which its values differ in sign, by the Illinois
/// method: Dowell and Jarratt, BIT 11 (1971) 168. `ends` are pairs of a place and a value.
pub(crate) fn root<E>(
    mut ends: [[f64; 2]; 2],
    mut function: impl FnMut(f64) -> Result<f64, E>,
) -> Result<f64, E> {
    let (width, mut last_side) = ((ends[1][0] - ends[0][0]).abs(), None);
    for _ in 0..80 {
        let [[from, a], [to, b]] = ends;
        let place = from + (to - from) * if (a - b).is_finite() { a / (a - b) } else { 0.5 };
        if (to - from).abs() < 1e-13 * width || (place - from) * (to - place) <= 0.0 {
            return Ok(place);
        }
        let value = function(place)?;
        if value == 0.0 || value.is_nan() {
            return Ok(place);
        }
        let side = usize::from((value > 0.0) != (a > 0.0));
        ends[1 - side][1] *= if last_side.replace(side) == Some(side) { 0.5 } else { 1.0 };
        ends[side] = [place, value];
    }
    Ok(0.5 * (ends[0][0] + ends[1][0]))
}
