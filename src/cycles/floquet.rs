//! Floquet multipliers, accurate from the largest to the smallest.
//!
//! The flow's own direction is split off in every interval, which leaves the trivial multiplier as
//! a measure of the error. The rest comes from orthogonal iteration on the intervals' matrices,
//! never from their product: Lust, Int. J. Bifurcation and Chaos 11 (2001) 2389.

use super::blocks::Interval;
use super::collocation::Collocation;
use super::orbit::{NODES, PLACES, SHARES, values_at};
use crate::continuation::{Test, Vector};
use nalgebra::{Complex, DMatrix};

/// An interval is cut so that no part spans more than this many e-foldings, within a limit.
const LONGEST_PART: f64 = 0.8;
const MOST_PARTS: f64 = 40.0;

#[derive(Clone, Default)]
pub(crate) struct Floquet {
    /// The logarithms of the multipliers but the trivial one, by falling real part.
    pub exponents: Vec<Complex<f64>>,
    /// Those among them that belong to absent species.
    pub transverse: Vec<Complex<f64>>,
    pub trivial: f64,
    /// How far an exponent must be from zero for its sign to be trusted.
    pub noise: f64,
    /// Whether no large multiplier is missing.
    pub is_whole: bool,
}

impl Floquet {
    pub(super) fn of(problem: &Collocation, x: &Vector) -> Self {
        if problem.family.is_delayed() {
            return Self::of_delayed(problem, x)
                .unwrap_or(Self { trivial: f64::NAN, ..Self::default() });
        }
        let (field, period, scales) = (&problem.field, problem.period(x), problem.scales(x));
        let (n, absent) = (field.width, field.absent.len());
        let (mut evaluate, mut out) = (problem.evaluator(x), Vec::new());
        let (mut inputs, mut work) = ([&vec![0.0; n], problem.parameters(x)].concat(), Vec::new());
        let (mut own, mut across, mut flows, mut divergence) =
            (Vec::new(), Vec::new(), Vec::new(), 0.0);
        // The Jacobian's two blocks, at each Gauss point.
        let mut slopes = [n, absent].map(|size| vec![DMatrix::zeros(size, size); NODES - 1]);
        let mut flow = Vector::zeros(n);
        for (nodes, ends) in x.as_slice().chunks_exact(NODES * n).zip(problem.mesh.windows(2)) {
            let time = period * (ends[1] - ends[0]);
            // Writes the flow, and the blocks times a duration, at a place within the interval.
            let mut linearise = |place: f64,
                                 duration: f64,
                                 flow: &mut Vector,
                                 blocks: [&mut DMatrix<f64>; 2]| {
                let (weights, [inner, transverse]) = (values_at(place), blocks);
                (0..n).for_each(|i| {
                    inputs[i] = (0..NODES).map(|j| weights[j] * nodes[j * n + i]).sum()
                });
                evaluate(0.0, &inputs, &mut out);
                for i in 0..n {
                    flow[i] = out[i] / scales[i];
                    let factor = duration / scales[i];
                    (0..n).for_each(|j| inner[(i, j)] = factor * out[n * (j + 1) + i] * scales[j]);
                }
                if absent > 0 {
                    field.transverse.eval_into(
                        0.0,
                        &inputs,
                        &[],
                        &mut work,
                        transverse.as_mut_slice(),
                    );
                    *transverse *= duration;
                }
            };
            linearise(0.0, time, &mut flow, slopes.each_mut().map(|own| &mut own[0]));
            flows.push(flow.clone());
            let fastest = slopes
                .iter()
                .map(|own| crate::linear::spectral_radius(&own[0]))
                .fold(0.0, f64::max);
            // One nontrivial multiplier in each block follows from a trace, and needs no parts.
            let parts = if n == 2 && absent < 2 {
                1.0
            } else {
                (fastest / LONGEST_PART).ceil().clamp(1.0, MOST_PARTS)
            };
            let mut products = [DMatrix::identity(n, n), DMatrix::identity(absent, absent)];
            for part in 0..parts as usize {
                for (k, place) in PLACES[1..].iter().enumerate() {
                    let blocks = slopes.each_mut().map(|own| &mut own[k]);
                    linearise((part as f64 + place) / parts, time / parts, &mut flow, blocks);
                }
                divergence += trace_integral(&slopes[0]);
                products[0] = transfer(&slopes[0]) * &products[0];
                products[1] = match absent {
                    0 | 1 => products[1].scale(trace_integral(&slopes[1]).exp()),
                    _ => transfer(&slopes[1]) * &products[1],
                };
            }
            let [inner, transverse] = products;
            own.push(inner);
            across.push(transverse);
        }
        let (trivial, reduced) = without_flow(&own, &flows);

        // Liouville's formula holds where the flow's direction is lost in rounding, beside a saddle.
        let mut exponents =
            if n == 2 { vec![divergence.into()] } else { logarithms_of_product(&reduced) };
        let noise = Self::noise_of(if n == 2 { 1.0 } else { trivial });
        let transverse = logarithms_of_product(&across);
        exponents.extend(&transverse);
        exponents.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        let is_whole = exponents.len() + 1 == problem.family.n;
        Self { exponents, transverse, trivial, noise, is_whole }
    }

    pub(super) fn noise_of(trivial: f64) -> f64 {
        let error = (trivial - 1.0).abs();
        if error < 1e-3 { 1e-8 + 10.0 * error } else { f64::INFINITY }
    }

    /// The logarithm of each multiplier's modulus. A real multiplier can race from below -1 to above
    /// 1 within one step, so two more tests change their signs whenever one passes 1 or -1.
    pub fn tests(&self, dimension: usize) -> Vec<Test> {
        let passing = |angle: f64| {
            let real = || self.exponents.iter().filter(move |z| z.im.abs() == angle);
            let distance = real().map(|z| z.re.abs()).fold(1.0, f64::min);
            if real().filter(|z| z.re > 0.0).count() % 2 == 0 { -distance } else { distance }
        };
        let angles = [0.0, std::f64::consts::PI]
            .into_iter()
            .filter(|_| dimension > 2 && !self.exponents.is_empty());
        let values = angles.map(passing).chain(self.exponents.iter().map(|z| z.re.asinh()));
        values.map(|value| Test { value, noise: self.noise }).collect()
    }

    /// All multipliers, by falling modulus.
    pub fn multipliers(&self) -> Vec<Complex<f64>> {
        let multiplier = |z: &Complex<f64>| {
            if z.im.abs() == std::f64::consts::PI { (-z.re.exp()).into() } else { z.exp() }
        };
        let mut all: Vec<Complex<f64>> =
            self.exponents.iter().map(multiplier).chain([self.trivial.into()]).collect();
        all.sort_by(|a, b| b.norm().total_cmp(&a.norm()));
        all
    }

    pub fn is_stable(&self) -> Option<bool> {
        let leading = self.exponents.first().filter(|leading| leading.re.abs() > self.noise)?;
        (leading.re > 0.0 || self.is_whole).then_some(leading.re < 0.0)
    }
}

fn trace_integral(slopes: &[DMatrix<f64>]) -> f64 {
    slopes.iter().zip(&SHARES[1..]).map(|(slope, share)| share * slope.trace()).sum()
}

/// What a linear system with these matrices at the Gauss points does over its interval.
pub(crate) fn transfer(slopes: &[DMatrix<f64>]) -> DMatrix<f64> {
    let n = slopes[0].nrows();
    let fill = |node: usize, i: usize, row: &mut [f64], _: &mut [f64]| {
        (0..n).for_each(|j| row[j] = slopes[node - 1][(i, j)])
    };
    let end = Interval::new(n, 0, fill).end;
    DMatrix::from_fn(n, n, |i, j| end.row(i)[j])
}

/// The trivial multiplier, and each matrix's action across the flow.
fn without_flow(matrices: &[DMatrix<f64>], flows: &[Vector]) -> (f64, Vec<DMatrix<f64>>) {
    let n = flows[0].len();
    let frames: Vec<DMatrix<f64>> =
        flows.iter().map(|flow| crate::linear::frame(&[flow])).collect();
    let (mut trivial, mut reduced) = (1.0, Vec::new());
    for (k, matrix) in matrices.iter().enumerate() {
        let next = (k + 1) % matrices.len();
        trivial *= flows[next].dot(&(matrix * &flows[k])) / flows[next].norm_squared();
        reduced.push(
            (frames[next].transpose() * matrix * &frames[k]).view((1, 1), (n - 1, n - 1)).into(),
        );
    }
    (trivial, reduced)
}

/// The logarithms of the eigenvalues of the matrices' product, the first matrix acting first.
fn logarithms_of_product(matrices: &[DMatrix<f64>]) -> Vec<Complex<f64>> {
    const SWEEPS: usize = 4;
    let n = matrices[0].nrows();
    if n == 0 || matrices.iter().flatten().any(|entry| !entry.is_finite()) {
        return Vec::new();
    }
    let mut basis = crate::linear::frame(&[&Vector::from_fn(n, |i, _| (1.0 + i as f64).sin())]);
    let (mut triangles, mut turn) = (matrices.to_vec(), DMatrix::identity(n, n));
    for _ in 0..if n == 1 { 1 } else { SWEEPS } {
        let start = basis.clone();
        for (matrix, triangle) in matrices.iter().zip(&mut triangles) {
            matrix.mul_to(&basis, triangle);
            triangulate(triangle, &mut basis);
        }
        turn = start.transpose() * &basis;
    }
    // Multipliers of very different sizes have come apart by now. Those of like size share a block.
    let mut logarithms = Vec::new();
    let mut first = 0;
    for end in (1..=n).filter(|&end| end == n || turn.view((end, 0), (n - end, end)).amax() < 1e-11)
    {
        let block = |matrix: &DMatrix<f64>| {
            matrix.view((first, first), (end - first, end - first)).into_owned()
        };
        let (mut product, mut exponent) = (DMatrix::identity(end - first, end - first), 0.0);
        for factor in triangles.iter().chain([&turn]) {
            product = block(factor) * product;
            let size = product.amax().max(f64::MIN_POSITIVE);
            (product, exponent) = (product / size, exponent + size.ln());
        }
        logarithms.extend(
            crate::linear::spectrum(&product).into_iter().map(|(value, _)| value.ln() + exponent),
        );
        first = end;
    }
    logarithms
}

/// Factors a matrix in place as `orthogonal` times a triangle, by Givens' rotations: Golub and Van
/// Loan, *Matrix Computations*, section 5.2. nalgebra's QR spends longer allocating than that takes.
fn triangulate(matrix: &mut DMatrix<f64>, orthogonal: &mut DMatrix<f64>) {
    let n = matrix.nrows();
    orthogonal.fill_with_identity();
    for (k, i) in (0..n).flat_map(|k| (k + 1..n).map(move |i| (k, i))) {
        if matrix[(i, k)] == 0.0 {
            continue;
        }
        let length = matrix[(k, k)].hypot(matrix[(i, k)]);
        let (cosine, sine) = (matrix[(k, k)] / length, matrix[(i, k)] / length);
        let turned = |a: f64, b: f64| (cosine * a + sine * b, cosine * b - sine * a);
        for j in 0..n {
            (matrix[(k, j)], matrix[(i, j)]) = turned(matrix[(k, j)], matrix[(i, j)]);
            (orthogonal[(j, k)], orthogonal[(j, i)]) =
                turned(orthogonal[(j, k)], orthogonal[(j, i)]);
        }
        matrix[(i, k)] = 0.0;
    }
}
