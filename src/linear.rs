//! Dense linear algebra on top of nalgebra, made safe for badly scaled and singular matrices.

use crate::{Error, ErrorKind, Result, host};
use nalgebra::{Complex, DMatrix, DVector, Dyn, LU, Schur};

/// Above this order one factorisation takes long enough to delay an interrupt.
const SLOW_ORDER: usize = 120;

pub(crate) struct ComplexLu(LU<Complex<f64>, Dyn, Dyn>);

impl ComplexLu {
    pub fn new(matrix: DMatrix<Complex<f64>>) -> Result<Self> {
        host::interruptible(matrix.nrows() > SLOW_ORDER, || Self(matrix.lu()))
    }

    /// NaN if the matrix is singular.
    pub fn solve(&self, mut vector: DVector<Complex<f64>>) -> DVector<Complex<f64>> {
        if !self.0.solve_mut(&mut vector) {
            vector.fill(f64::NAN.into());
        }
        vector
    }
}

/// `None` if the matrix is singular.
pub(crate) fn solve(matrix: DMatrix<f64>, vector: DVector<f64>) -> Result<Option<DVector<f64>>> {
    host::interruptible(matrix.nrows() > SLOW_ORDER, move || {
        matrix.lu().solve(&vector).filter(|solution| solution.iter().all(|x| x.is_finite()))
    })
}

/// A rough size of the largest eigenvalue, by the power method.
pub(crate) fn spectral_radius(matrix: &DMatrix<f64>) -> f64 {
    let mut vector = DVector::from_fn(matrix.nrows(), |i, _| (1.0 + i as f64).sin());
    let mut growths = [0.0; 8];
    for growth in &mut growths {
        vector = matrix * &vector;
        *growth = vector.amax();
        if *growth == 0.0 {
            return 0.0;
        }
        vector /= *growth;
    }
    growths[4..].iter().map(|growth| growth.powf(0.25)).product()
}

/// The unit eigenvector of a simple eigenvalue, by inverse iteration. It is real if the value is.
pub(crate) fn eigenvector(
    matrix: &DMatrix<Complex<f64>>,
    value: Complex<f64>,
) -> DVector<Complex<f64>> {
    let n = matrix.nrows();
    // A shift just beside the eigenvalue keeps the matrix regular, unless rounding undoes it.
    let attempt = |share: f64| {
        let shift = value + share * (1e3 * value.norm() + matrix.camax() + 1e-80);
        let factors = ComplexLu((matrix - DMatrix::identity(n, n) * shift).lu());
        let start = DVector::from_fn(n, |i, _| Complex::from((1.0 + i as f64).sin()));
        (0..3).fold(start, |vector, _| factors.solve(vector).normalize())
    };
    let mut attempts = [1e-14, 1e-12, 1e-10].into_iter().map(attempt);
    attempts.find(|vector| vector.norm().is_finite()).unwrap_or_else(|| attempt(1e-7))
}

/// The eigenvalues, each with a bound on the rounding of its computation.
///
/// Groups of states that do not feed back on each other are solved apart, so a triangular matrix
/// gives its diagonal exactly, and a slow species keeps its digits beside a fast one.
pub(crate) fn eigenvalues(matrix: &DMatrix<f64>) -> Result<Vec<(Complex<f64>, f64)>> {
    let mut values = Vec::new();
    for group in coupled_groups(matrix) {
        let mut block = matrix.select_rows(&group).select_columns(&group);
        balance(&mut block);
        let size = 8.0 * block.amax() * group.len() as f64;
        let found = host::interruptible(group.len() > SLOW_ORDER, || block_eigenvalues(block))?;
        let failed =
            || Error::new(ErrorKind::Undecided, "the eigenvalue iteration did not converge");
        let (found, tolerance) = found.ok_or_else(failed)?;
        values.extend(found.into_iter().map(|value| (value, tolerance * size)));
    }
    Ok(values)
}

/// The eigenvalues, rightmost first, each with its rounding; none if an entry is not finite.
pub(crate) fn spectrum(matrix: &DMatrix<f64>) -> Vec<(Complex<f64>, f64)> {
    let is_finite = matrix.iter().all(|entry| entry.is_finite());
    let mut values = is_finite.then(|| eigenvalues(matrix).ok()).flatten().unwrap_or_default();
    values.sort_by(|(a, _), (b, _)| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
    values
}

/// The strongly connected components of the matrix's graph.
pub(crate) fn coupled_groups(matrix: &DMatrix<f64>) -> Vec<Vec<usize>> {
    let n = matrix.nrows();
    let mut placed = vec![false; n];
    let mut groups = Vec::new();
    while let Some(first) = placed.iter().position(|&placed| !placed) {
        let [forward, backward] = [false, true].map(|transposed| {
            let (mut reached, mut pending) = (placed.clone(), vec![first]);
            reached[first] = true;
            while let Some(i) = pending.pop() {
                let linked = |&j: &usize| matrix[if transposed { (j, i) } else { (i, j) }] != 0.0;
                pending.extend(
                    (0..n).filter(linked).filter(|&j| !std::mem::replace(&mut reached[j], true)),
                );
            }
            reached
        });
        let group: Vec<usize> =
            (0..n).filter(|&i| forward[i] && backward[i] && !placed[i]).collect();
        group.iter().for_each(|&i| placed[i] = true);
        groups.push(group);
    }
    groups
}

/// Scales rows and columns to like sizes, and gives each column's factor:
/// Parlett and Reinsch, Numer. Math. 13 (1969) 293.
pub(crate) fn balance(matrix: &mut DMatrix<f64>) -> Vec<f64> {
    let mut units = vec![1.0; matrix.nrows()];
    for _sweep in 0..20 {
        let mut changed = false;
        for (i, unit) in units.iter_mut().enumerate() {
            let others = || (0..matrix.nrows()).filter(|&j| j != i);
            let column: f64 = others().map(|j| matrix[(j, i)].abs()).sum();
            let row: f64 = others().map(|j| matrix[(i, j)].abs()).sum();
            let factor = (0.5 * (row.log2() - column.log2())).trunc().exp2();
            if factor.is_normal() && factor != 1.0 {
                matrix.column_mut(i).scale_mut(factor);
                matrix.row_mut(i).unscale_mut(factor);
                *unit *= factor;
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
    units
}

/// The eigenvalues, and the relative tolerance at which the iteration converged.
fn block_eigenvalues(mut block: DMatrix<f64>) -> Option<(Vec<Complex<f64>>, f64)> {
    let n = block.nrows();
    if n <= 2 {
        return Some((small_eigenvalues(&block), f64::EPSILON));
    }
    for attempt in 1..=12 {
        // Between repeated eigenvalues the subdiagonal falls no lower than rounding, and it is
        // measured against the diagonal, which a shift keeps from vanishing.
        let tolerance = f64::EPSILON * 3f64.powi(attempt - 1);
        let shift = DMatrix::identity(n, n) * if attempt > 1 { 2.0 * block.norm() } else { 0.0 };
        if let Some(schur) = Schur::try_new(&block + &shift, tolerance, 30 * n) {
            let (triangle, mut values) = (schur.unpack().1 - &shift, Vec::new());
            while values.len() < n {
                let k = values.len();
                let size = if k + 1 < n && triangle[(k + 1, k)] != 0.0 { 2 } else { 1 };
                values.extend(small_eigenvalues(&triangle.view((k, k), (size, size)).into()));
            }
            return Some((values, if attempt > 1 { 4.0 * tolerance } else { tolerance }));
        }
        // The QR iteration can cycle on symmetric patterns; a reflection breaks them.
        let axis =
            DVector::from_fn(n, |i, _| ((i + 1) as f64 * f64::from(attempt)).sin()).normalize();
        let reflection = DMatrix::identity(n, n) - 2.0 * &axis * axis.transpose();
        block = &reflection * block * &reflection;
    }
    None
}

fn small_eigenvalues(block: &DMatrix<f64>) -> Vec<Complex<f64>> {
    let size = block.amax().max(f64::MIN_POSITIVE).log2().floor().exp2();
    let &[a, c, b, d] = (block / size).as_slice() else { return vec![block[0].into()] };
    let (mean, discriminant) = (0.5 * (a + d), 0.25 * (a - d).powi(2) + b * c);
    let root = discriminant.abs().sqrt();
    if discriminant < 0.0 {
        return vec![Complex::new(mean, root) * size, Complex::new(mean, -root) * size];
    }
    let larger = mean + root.copysign(mean);
    let smaller =
        if root > 0.5 * mean.abs() { (a * d - b * c) / larger } else { mean - root.copysign(mean) };
    vec![(larger * size).into(), (smaller * size).into()]
}

/// An orthonormal basis whose first columns span the given vectors.
pub(crate) fn frame(first: &[&DVector<f64>]) -> DMatrix<f64> {
    let n = first[0].len();
    let entry = |i: usize, j: usize| first.get(j).map_or(0.0, |vector| vector[i] / vector.amax());
    DMatrix::from_fn(n, n, entry).qr().q()
}

/// The value at `place` of the polynomial that is 1 at node `j` and 0 at the others.
pub(crate) fn lagrange_value(nodes: &[f64], place: f64, j: usize) -> f64 {
    (0..nodes.len())
        .filter(|&k| k != j)
        .map(|k| (place - nodes[k]) / (nodes[j] - nodes[k]))
        .product()
}

/// The slope at node `i` of the polynomial that is 1 at node `j` and 0 at the others. This product
/// form has no cancellation: Berrut and Trefethen, SIAM Review 46 (2004) 501, section 9.3.
pub(crate) fn lagrange_slope(nodes: &[f64], i: usize, j: usize) -> f64 {
    let gaps =
        |i: usize| (0..nodes.len()).filter(move |&k| k != i).map(move |k| nodes[i] - nodes[k]);
    match i == j {
        true => gaps(i).map(f64::recip).sum(),
        false => gaps(i).product::<f64>() / gaps(j).product::<f64>() / (nodes[i] - nodes[j]),
    }
}
