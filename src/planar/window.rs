//! The part of the plane that a portrait shows by default.

use crate::expr::Tape;
use crate::{Equilibria, Result, number};

/// Of a long row of equilibria, as a pendulum has, only the middle ones are shown.
const MOST_EQUILIBRIA: usize = 12;
const OF_A_ROW: usize = 5;

/// A window that holds the equilibria and `points` with room around them, within the domain.
pub(super) fn default_window(
    equilibria: &Equilibria,
    points: &[Vec<f64>],
) -> Result<[[f64; 2]; 2]> {
    let domain = equilibria.model().domain()?;
    let mut central: Vec<&Vec<f64>> = equilibria.iter().map(|point| &point.state).collect();
    central.sort_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1])));
    central.truncate(if central.len() > MOST_EQUILIBRIA { OF_A_ROW } else { MOST_EQUILIBRIA });
    let spans = [0, 1].map(|k| {
        let values = central.iter().copied().chain(points).map(|state| state[k]);
        number::extremes(values.chain([domain[k].low, domain[k].high])).unwrap_or([0.0; 2])
    });
    let widest = spans.iter().map(|[low, high]| high - low).fold(0.0, f64::max);
    let farthest = spans.as_flattened().iter().fold(0.0, |a: f64, b| a.max(b.abs()));
    let unknown =
        if widest > 0.0 { 0.4 * widest } else { 2.0 * turning_scale(equilibria).max(farthest) };
    Ok([0, 1].map(|k| {
        let [low, high] = spans[k];
        let inner = central
            .iter()
            .filter(|state| domain.iter().zip(&state[..]).all(|(extent, &x)| x > extent.low));
        let inner_top = inner.map(|state| state[k]).fold(low, f64::max);
        let room = match high - low {
            0.0 => unknown,
            width if domain[k].low.is_finite() => {
                (0.1 * width).max(0.8 * (inner_top - low) - (high - inner_top))
            }
            width if points.is_empty() => 0.4 * width,
            width => 0.15 * width,
        };
        [(low - room).max(domain[k].low), (high + room).min(domain[k].high)]
    }))
}

/// Where the equilibria give no scale: how far along the diagonal a rate last changes its sign.
fn turning_scale(equilibria: &Equilibria) -> f64 {
    let (graph, rates) = equilibria.model().specialised();
    let tape = Tape::new(&graph, &rates);
    let signs = |size: f64| {
        tape.eval(0.0, &[size, size], &[]).into_iter().map(|rate| rate > 0.0).collect::<Vec<_>>()
    };
    let mut sizes = (-120..160).map(|k| 1.2f64.powi(k));
    sizes.rfind(|&size| signs(size) != signs(size / 1.2)).unwrap_or(1.0)
}
