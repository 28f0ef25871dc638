//! Small dense matrices, and Gaussian elimination on whole vectors of their entries.
#![allow(unsafe_code)]

/// The numbers in a vector. Rows are padded with zeros to a multiple of it.
const VECTOR: usize = 4;

type Vector = [f64; VECTOR];

/// A dense matrix stored by rows.
pub(super) struct Rows {
    width: usize,
    /// The vectors in a row.
    stride: usize,
    vectors: Vec<Vector>,
}

impl Rows {
    pub fn zeros(count: usize, width: usize) -> Self {
        let stride = width.div_ceil(VECTOR);
        Self { width, stride, vectors: vec![[0.0; VECTOR]; count * stride] }
    }

    #[inline]
    pub fn row(&self, i: usize) -> &[f64] {
        &self.vectors.as_flattened()[i * self.stride * VECTOR..][..self.width]
    }

    #[inline]
    pub fn row_mut(&mut self, i: usize) -> &mut [f64] {
        &mut self.vectors.as_flattened_mut()[i * self.stride * VECTOR..][..self.width]
    }

    pub fn copy_row(&mut self, from: usize, to: usize) {
        self.vectors.copy_within(from * self.stride..(from + 1) * self.stride, to * self.stride);
    }

    /// Eliminates the first `count` columns, choosing pivots among the first `candidates` rows. The
    /// other columns are then as if those were the identity's; what those hold means nothing. A
    /// singular matrix leaves entries that are not finite.
    pub fn reduce(&mut self, count: usize, candidates: usize) {
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") {
            #[target_feature(enable = "avx2")]
            fn with_avx2(rows: &mut Rows, count: usize, candidates: usize) {
                rows.reduce_unrolled(count, candidates);
            }
            // SAFETY: the processor has just been asked for the feature.
            return unsafe { with_avx2(self, count, candidates) };
        }
        self.reduce_unrolled(count, candidates);
    }

    /// Short rows are taken whole, zeros and all, since a loop of known length needs no branch.
    #[inline(always)]
    fn reduce_unrolled(&mut self, count: usize, candidates: usize) {
        macro_rules! for_strides {
            ($($stride:literal)*) => {
                match self.stride {
                    $($stride => eliminate(&mut self.vectors, $stride, count, candidates, |_| 0),)*
                    any => eliminate(&mut self.vectors, any, count, candidates, |k| k / VECTOR),
                }
            };
        }
        for_strides!(2 3 4 5 6 7);
    }
}

/// `first` gives the vector from which to work when the columns before the given one are done with.
#[inline(always)]
fn eliminate(
    vectors: &mut [Vector],
    stride: usize,
    count: usize,
    candidates: usize,
    first: impl Fn(usize) -> usize,
) {
    for k in 0..count {
        let (pivot, below) = vectors[k * stride..].split_at_mut(stride);
        let (mut best, mut largest) = (None, pivot.as_flattened()[k].abs());
        for i in 0..candidates - k - 1 {
            let size = below.as_flattened()[i * stride * VECTOR + k].abs();
            if size > largest {
                (best, largest) = (Some(i), size);
            }
        }
        if let Some(i) = best {
            pivot.swap_with_slice(&mut below[i * stride..][..stride]);
        }
        // Dividing leaves exactly 1, and so exact zeros in its column.
        let divisor = pivot.as_flattened()[k];
        for vector in &mut pivot[first(k)..] {
            *vector = vector.map(|entry| entry / divisor);
        }
        for row in below.chunks_exact_mut(stride) {
            clear(row, pivot, k, first(k));
        }
    }
    for k in (1..count).rev() {
        let (above, pivot) = vectors[..(k + 1) * stride].split_at_mut(k * stride);
        for row in above.chunks_exact_mut(stride) {
            clear(row, pivot, k, first(count));
        }
    }
}

/// Takes from `row` the multiple of `pivot` that clears column `k`, from the vector `first` on.
#[inline(always)]
fn clear(row: &mut [Vector], pivot: &[Vector], k: usize, first: usize) {
    let factor = row.as_flattened()[k];
    if factor != 0.0 {
        for (own, other) in row[first..].iter_mut().zip(&pivot[first..]) {
            *own = std::array::from_fn(|lane| own[lane] - factor * other[lane]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Rows;
    use nalgebra::DMatrix;

    #[test]
    fn rows_of_any_length_solve_their_system() {
        let mut rng = fastrand::Rng::with_seed(1);
        for n in 1..40 {
            // Zeros on the diagonal need pivoting.
            let entry = |i, j| if i == j && n > 1 { 0.0 } else { rng.f64() - 0.5 };
            let matrix = DMatrix::from_fn(n, n, entry);
            let solution = DMatrix::from_fn(n, 2, |_, _| rng.f64());
            let (product, mut rows) = (&matrix * &solution, Rows::zeros(n, n + 2));
            for i in 0..n {
                let own: Vec<f64> = matrix.row(i).iter().chain(&product.row(i)).copied().collect();
                rows.row_mut(i).copy_from_slice(&own);
            }
            rows.reduce(n, n);
            let found = DMatrix::from_fn(n, 2, |i, j| rows.row(i)[n + j]);
            assert!((found - solution).norm() < 1e-10, "{n} equations");
        }
    }
}
