//! Approximate characteristic roots, as eigenvalues of the system collocated at Chebyshev points
//! of its history: Breda, Maset and Vermiglio, SIAM J. Sci. Comput. 27 (2005) 482.

use super::{C64, Linearisation};
use crate::linear;
use nalgebra::DMatrix;

/// The order of the matrix, unless the fewest points already exceed it.
const LARGEST_ORDER: usize = 120;
const FEWEST_POINTS: usize = 6;

/// The estimates, rightmost first, from about this many points.
pub(super) fn estimates(system: &Linearisation, points: usize) -> Vec<C64> {
    let (n, longest) = (system.order(), system.longest_delay());
    // Only the states whose past is read need a history.
    let is_read =
        |&j: &usize| system.delayed.iter().any(|(_, matrix)| matrix.column(j).amax() > 0.0);
    let read: Vec<usize> = (0..n).filter(is_read).collect();
    let m = points.min(LARGEST_ORDER / read.len()).max(FEWEST_POINTS);
    let nodes: Vec<f64> =
        (0..=m).map(|k| 0.5 * (std::f64::consts::PI * k as f64 / m as f64).cos() - 0.5).collect();
    let slopes =
        DMatrix::from_fn(m + 1, m + 1, |k, l| linear::lagrange_slope(&nodes, k, l) / longest);
    let mut generator = DMatrix::zeros(n + m * read.len(), n + m * read.len());
    generator.view_mut((0, 0), (n, n)).copy_from(&system.present);
    for (r, &j) in read.iter().enumerate() {
        let place = |node: usize| if node == 0 { j } else { n + r * m + node - 1 };
        for l in 0..=m {
            (1..=m).for_each(|k| generator[(place(k), place(l))] = slopes[(k, l)]);
            for (delay, matrix) in &system.delayed {
                let weight = linear::lagrange_value(&nodes, -delay / longest, l);
                (0..n).for_each(|i| generator[(i, place(l))] += weight * matrix[(i, j)]);
            }
        }
    }
    linear::spectrum(&generator).into_iter().map(|(value, _)| value).collect()
}
