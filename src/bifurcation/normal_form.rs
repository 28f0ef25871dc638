//! What kind of point an equilibrium with a critical eigenvalue is, from exact derivatives.
//!
//! Sotomayor's theorem as in Perko, *Differential Equations and Dynamical Systems*, section 4.2;
//! the Hopf coefficient as in Kuznetsov, *Elements of Applied Bifurcation Theory*, formula (5.62),
//! and with delays as in Bosschaert, Janssens and Kuznetsov, SIAM J. Appl. Dyn. Syst. 19 (2020) 252.

use super::point::{Bifurcation, Kind};
use crate::continuation::{Family, Vector};
use crate::linear::{ComplexLu, eigenvector};
use crate::spectrum::Linearisation;
use nalgebra::{Complex, DMatrix, DVector};

pub(super) type ComplexVector = DVector<Complex<f64>>;

/// A sum below this share of its terms is zero.
const CANCELLED: f64 = 1e-9;

/// The scaled right and left eigenvectors. In the model's own units the right one has length 1.
/// Their product is 1, with the characteristic matrix's derivative between them.
pub(super) fn eigenvectors(
    family: &Family,
    system: &Linearisation,
    value: Complex<f64>,
) -> [ComplexVector; 2] {
    let matrix = system.frozen(value);
    let (right, left) = (eigenvector(&matrix, value), eigenvector(&matrix.transpose(), value));
    let in_units = ComplexVector::from_fn(family.n, |i, _| right[i] * family.typical[i]);
    let largest = in_units[in_units.map(|part| part.norm()).imax()];
    let right = right * (largest.conj() / largest.norm() / in_units.norm());
    [right.clone(), &left / left.dot(&(system.slope(value) * right))]
}

/// The right and left null vectors of a singular Jacobian.
pub(super) fn null_vectors(family: &Family, jacobian: &DMatrix<f64>) -> [Vector; 2] {
    eigenvectors(family, &Linearisation::new(jacobian, &[]), 0.0.into())
        .map(|own| own.map(|part| part.re))
}

/// The first Lyapunov coefficient, and the size of the terms that it is the sum of.
pub(super) fn lyapunov_coefficient(family: &Family, point: &[f64], frequency: f64) -> [f64; 2] {
    let (system, root) = (family.linearisation(point), Complex::new(0.0, frequency));
    let [q, p] = eigenvectors(family, &system, root);
    let q = family.mode(point, &q, root);
    let (conjugate, form) =
        (q.conjugate(), |directions: &[&ComplexVector]| family.complex_form(point, directions));
    let response = |harmonic: f64, forcing: ComplexVector| {
        let vector = ComplexLu::new(system.matrix(harmonic * root))
            .map_or(forcing.map(|_| f64::NAN.into()), |factors| factors.solve(forcing));
        family.mode(point, &vector, harmonic * root)
    };
    let (steady, double) = (response(0.0, form(&[&q, &conjugate])), response(2.0, form(&[&q, &q])));
    let terms = [
        form(&[&q, &q, &conjugate]),
        form(&[&q, &steady]) * Complex::from(2.0),
        form(&[&conjugate, &double]),
    ]
    .map(|term| p.dot(&term));
    // Where the model is linear along the critical plane, the terms themselves are rounding.
    let floor = 1e-14 * frequency / family.typical.iter().fold(0.0, |a: f64, b| a.max(b * b));
    [
        terms.iter().map(|term| term.re).sum(),
        floor + terms.iter().map(|term| term.norm()).sum::<f64>(),
    ]
    .map(|sum| sum / (2.0 * frequency))
}

pub(super) fn hopf(family: &Family, point: &[f64], frequency: f64) -> Bifurcation {
    let (n, slopes, jacobian) = (family.n, family.slopes(point), family.jacobian(point));
    let root = Complex::new(0.0, frequency);
    let [q, p] = eigenvectors(family, &family.linearisation(point), root);
    let q = family.mode(point, &q, root);
    // A delay that changes turns the phase of its term.
    let stretches = family.lags_at(&point[n..]).1;
    let turn = |k: usize| {
        let column = family.delayed_slopes(point).column(n + k).map(Complex::from);
        -(root * q[family.size() + k] * p.dot(&column)).re * stretches[k]
    };
    let by_delays: f64 = (0..stretches.len()).map(turn).sum();
    let motion =
        jacobian.lu().solve(&-slopes.column(n)).map(|motion| motion.push(1.0).map(Complex::from));
    let [coefficient, size] = lyapunov_coefficient(family, point, frequency);
    Bifurcation {
        frequency: Some(frequency),
        crossing_speed: motion.map(|motion| {
            p.dot(&family.complex_form(point, &[&q, &motion])).re / family.unit(n) + by_delays
        }),
        lyapunov_coefficient: Some(if coefficient.abs() <= CANCELLED * size {
            0.0
        } else {
            coefficient
        }),
        ..Bifurcation::new(Kind::Hopf, point[n], point[..n].to_vec())
    }
}

/// A fold or a branch point, with the scaled directions of the branches through a branch point.
pub(super) fn singular(
    family: &Family,
    point: &[f64],
    is_fold: bool,
) -> (Bifurcation, Vec<Vector>) {
    let (n, slopes, jacobian) = (family.n, family.slopes(point), family.jacobian(point));
    let [v, w] = null_vectors(family, &jacobian);
    let size = jacobian.amax().max(slopes.amax());
    let projected = |directions: &[&Vector]| {
        let (form, lengths) = (
            family.form(point, directions),
            directions.iter().map(|direction| direction.amax()).product::<f64>(),
        );
        let (value, terms) = (w.dot(&form), w.abs().dot(&form.abs()) + w.amax() * size * lengths);
        if value.abs() <= 100.0 * CANCELLED * terms { 0.0 } else { value }
    };
    let by_parameter = Vector::from_fn(n + 1, |j, _| f64::from(j == n));
    let numbers = vec![
        if is_fold { w.dot(&slopes.column(n)) / family.unit(n) } else { 0.0 },
        projected(&[&v, &by_parameter]) / family.unit(n),
        projected(&[&v, &v]),
        projected(&[&v, &v, &v]),
    ];
    // The branches' tangents solve a quadratic in the plane of `v` and of the way that keeps f = 0.
    let regular = &jacobian + (size + 1e-100) / (w.norm() * v.norm()) * &w * v.transpose();
    let respond =
        |forcing: Vector| regular.clone().lu().solve(&-forcing).unwrap_or(Vector::zeros(n));
    let along = respond(slopes.column(n).into()).push(1.0);
    // Without a cubic term on the centre manifold, the second branch is a line of equilibria.
    let induced = 3.0 * projected(&[&v, &respond(family.form(point, &[&v, &v]))]);
    let has_cubic = (numbers[3] + induced).abs()
        > 1e-6 * induced.abs() + CANCELLED * size * w.amax() * v.amax().powi(3);
    let (a, b, c) = (numbers[2], projected(&[&v, &along]), projected(&[&along, &along]));
    let far = -b - (b * b - a * c).sqrt().copysign(b);
    let kind = match a {
        _ if is_fold => Kind::Fold,
        _ if !far.is_normal() => Kind::Branching,
        0.0 if has_cubic => Kind::Pitchfork,
        0.0 => Kind::Branching,
        _ => Kind::Transcritical,
    };
    let roots =
        if far.is_normal() { vec![[far, a], [c, far]] } else { vec![[1.0, 0.0], [0.0, 1.0]] };
    let directions = roots
        .into_iter()
        .filter(|_| !is_fold)
        .map(|[first, second]| (first * v.push(0.0) + second * &along).normalize());
    (
        Bifurcation {
            sotomayor: Some(numbers),
            ..Bifurcation::new(kind, point[n], point[..n].to_vec())
        },
        directions.collect(),
    )
}
