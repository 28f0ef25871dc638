//! The five-stage Radau IIA method, computed from its definition as a collocation method.
//!
//! Hairer and Wanner, *Solving Ordinary Differential Equations II*, sections IV.5 and IV.8.

use nalgebra::{Complex, DMatrix, DVector};
use std::sync::LazyLock;

pub(super) const STAGES: usize = 5;

/// The zeros of the fourth derivative of `s^4 (s - 1)^5`.
pub(super) const NODES: [f64; STAGES] =
    [0.05710419611451768, 0.2768430136381238, 0.5835904323689168, 0.8602401356562195, 1.0];

/// One eigenvalue of the differentiation matrix; a complex one stands for its conjugate too.
pub(super) struct Eigenpair {
    pub value: Complex<f64>,
    pub left: DVector<Complex<f64>>,
    pub right: DVector<Complex<f64>>,
}

pub(super) struct Tableau {
    /// From the changes at the nodes to the coefficients of `s` to `s^5`.
    pub to_coefficients: DMatrix<f64>,
    /// From the changes at the nodes to the slopes there: the inverse of the Butcher matrix.
    pub to_slopes: DMatrix<f64>,
    /// The real one first. Together they split a Newton step into three systems of the model's size.
    pub eigenpairs: Vec<Eigenpair>,
}

pub(super) static TABLEAU: LazyLock<Tableau> = LazyLock::new(|| {
    // Column j is the polynomial that is 1 at node j, and 0 at the other nodes and at 0.
    let mut to_coefficients = DMatrix::zeros(STAGES, STAGES);
    for (j, mut column) in to_coefficients.column_iter_mut().enumerate() {
        column[0] = 1.0 / NODES[j];
        for other in (0..STAGES).filter(|&k| k != j).map(|k| NODES[k]) {
            for k in (0..STAGES).rev() {
                let lower = if k == 0 { 0.0 } else { column[k - 1] };
                column[k] = (lower - other * column[k]) / (NODES[j] - other);
            }
        }
    }
    let nodes = [&NODES[..], &[0.0]].concat();
    let to_slopes =
        DMatrix::from_fn(STAGES, STAGES, |i, j| crate::linear::lagrange_slope(&nodes, i, j));
    let mut values: Vec<_> = to_slopes.complex_eigenvalues().iter().copied().collect();
    values.retain(|value| value.im >= 0.0);
    values.sort_by(|a, b| a.im.total_cmp(&b.im));
    let eigenpair = |value: Complex<f64>| {
        let matrix = to_slopes.map(Complex::from);
        let [right, left] =
            [&matrix, &matrix.transpose()].map(|own| crate::linear::eigenvector(own, value));
        let copies = if value.im == 0.0 { 1.0 } else { 2.0 };
        Eigenpair { value, left: &left * (copies / left.dot(&right)), right }
    };
    let eigenpairs = values.into_iter().map(eigenpair).collect();
    Tableau { to_coefficients, to_slopes, eigenpairs }
});
