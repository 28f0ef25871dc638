//! The zero set of a function of two variables, as joined lines.
//!
//! Marching squares (Lorensen and Cline, SIGGRAPH 1987, in two dimensions), with each crossing
//! found by bisection on the function itself. A change of sign at a pole is not a zero.

use super::portrait::Polyline;
use crate::{Result, host};
use std::collections::BTreeMap;

const CELLS: usize = 320;

/// A side of a cell: its lower grid point, and the axis along which it runs.
type Edge = ([usize; 2], usize);

pub(super) fn zero_set(
    window: [[f64; 2]; 2],
    mut function: impl FnMut([f64; 2]) -> f64,
) -> Result<Vec<Polyline>> {
    // The outer lines lie just inside the window, since a function may vanish or fail on its edge.
    let place = |node: [usize; 2]| {
        let share = |k: usize| (node[k] as f64 / CELLS as f64).clamp(1e-9, 1.0 - 1e-9);
        [0, 1].map(|k| window[k][0] + share(k) * (window[k][1] - window[k][0]))
    };
    let mut values = Vec::new();
    for i in 0..=CELLS {
        host::check_interrupt()?;
        values.push((0..=CELLS).map(|j| function(place([i, j]))).collect::<Vec<_>>());
    }
    let mut crossings: BTreeMap<Edge, [f64; 2]> = BTreeMap::new();
    for (i, j) in (0..=CELLS).flat_map(|i| (0..=CELLS).map(move |j| (i, j))) {
        for (axis, [k, l]) in [[i + 1, j], [i, j + 1]].into_iter().enumerate() {
            if k.max(l) <= CELLS {
                let ends = [(place([i, j]), values[i][j]), (place([k, l]), values[k][l])];
                crossings
                    .extend(zero_between(ends, &mut function).map(|zero| (([i, j], axis), zero)));
            }
        }
        host::check_interrupt()?;
    }
    let mut links: BTreeMap<Edge, Vec<Edge>> = BTreeMap::new();
    for (i, j) in (0..CELLS).flat_map(|i| (0..CELLS).map(move |j| (i, j))) {
        let sides = [([i, j], 0), ([i + 1, j], 1), ([i, j + 1], 0), ([i, j], 1)];
        let mut crossed: Vec<Edge> =
            sides.into_iter().filter(|side| crossings.contains_key(side)).collect();
        if crossed.len() == 4 {
            let ([x0, y0], [x1, y1]) = (place([i, j]), place([i + 1, j + 1]));
            if (function([0.5 * (x0 + x1), 0.5 * (y0 + y1)]) > 0.0) != (values[i][j] > 0.0) {
                crossed.rotate_left(1);
            }
        }
        for pair in crossed.chunks_exact(2) {
            links.entry(pair[0]).or_default().push(pair[1]);
            links.entry(pair[1]).or_default().push(pair[0]);
        }
    }
    Ok(chains(links)
        .iter()
        .map(|chain| chain.iter().map(|edge| crossings[edge]).collect())
        .collect())
}

fn zero_between(
    mut ends: [([f64; 2], f64); 2],
    function: &mut impl FnMut([f64; 2]) -> f64,
) -> Option<[f64; 2]> {
    let rise = (ends[1].1 - ends[0].1).abs();
    if (ends[0].1 > 0.0) == (ends[1].1 > 0.0) || rise.is_nan() {
        return None;
    }
    for _ in 0..24 {
        let middle = [0, 1].map(|k| 0.5 * (ends[0].0[k] + ends[1].0[k]));
        let value = function(middle);
        ends[usize::from((value > 0.0) != (ends[0].1 > 0.0))] = (middle, value);
    }
    // At a zero the values close in; at a pole or a jump they do not.
    ((ends[1].1 - ends[0].1).abs() < 0.1 * rise).then_some(ends[0].0)
}

/// Follows the links, from loose ends first; what is left are closed loops.
fn chains(mut links: BTreeMap<Edge, Vec<Edge>>) -> Vec<Vec<Edge>> {
    let mut starts: Vec<Edge> = links.keys().copied().collect();
    starts.sort_by_key(|edge| links[edge].len());
    let mut chains = Vec::new();
    for mut edge in starts {
        let mut chain = vec![edge];
        while let Some(next) = links.get_mut(&edge).and_then(Vec::pop) {
            links.entry(next).or_default().retain(|&back| back != edge);
            chain.push(next);
            edge = next;
        }
        chains.extend((chain.len() > 1).then_some(chain));
    }
    chains
}
