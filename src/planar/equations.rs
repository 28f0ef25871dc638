//! A few equations in parameters whose values are costly, slightly noisy and badly conditioned.
//! Their derivatives are central differences.

use crate::continuation::{Problem, Station, Test, Vector};
use crate::{Error, Model, Result, host};
use nalgebra::DMatrix;

const DIFFERENCE: f64 = 2e-6;

/// The equations' values, each with its error, and then one more whose zeros matter along a curve.
pub(super) type Values<'a> = &'a dyn Fn(&[f64]) -> Option<Vec<[f64; 2]>>;

#[derive(Clone)]
pub(super) struct Equations<'a> {
    pub values: Values<'a>,
    /// What counts as a large change in each unknown.
    pub scales: Vec<f64>,
    /// The range of each unknown.
    pub ranges: Vec<[f64; 2]>,
}

impl Model {
    /// The values of different parameters.
    pub(super) fn values_named(&self, names: &[&str]) -> Result<Vec<f64>> {
        let normal: Vec<String> =
            names.iter().map(|name| crate::language::normal_name(name)).collect();
        match (1..names.len()).find(|&k| normal[..k].contains(&normal[k])) {
            Some(k) => Err(Error::input(format!("`{}` is named twice", names[k]))),
            None => names.iter().map(|name| self.parameter(name)).collect(),
        }
    }

    pub(super) fn with_each(&self, names: &[&str], values: &[f64]) -> Result<Self> {
        names
            .iter()
            .zip(values)
            .try_fold(self.clone(), |model, (name, &value)| model.with(name, value))
    }
}

impl<'a> Equations<'a> {
    /// For unknowns of the sizes of these, and with no limits.
    pub fn around(values: Values<'a>, start: &[f64]) -> Self {
        let scales =
            start.iter().map(|&value| if value == 0.0 { 0.1 } else { value.abs() }).collect();
        Self { values, scales, ranges: vec![[f64::NEG_INFINITY, f64::INFINITY]; start.len()] }
    }

    /// The first `count` values; zero if all are within their errors.
    fn residual(&self, x: &Vector, count: usize) -> Option<Vector> {
        host::check_interrupt().ok()?;
        let values = (self.values)(x.as_slice())?;
        let is_solved = values[..count].iter().all(|[value, error]| value.abs() <= *error);
        Some(Vector::from_fn(count, |i, _| if is_solved { 0.0 } else { values[i][0] }))
            .filter(|own| own.norm().is_finite())
    }

    /// By the unknowns in their scales.
    fn slopes(&self, x: &Vector, count: usize) -> Option<DMatrix<f64>> {
        let column = |j: usize| {
            let step = DIFFERENCE * self.scales[j].max(0.1 * x[j].abs());
            let [above, below] = [step, -step].map(|shift| {
                (self.values)(
                    Vector::from_fn(x.len(), |i, _| x[i] + shift * f64::from(i == j)).as_slice(),
                )
            });
            let (above, below) = (above?, below?);
            Some(Vector::from_fn(count, |i, _| {
                (above[i][0] - below[i][0]) * self.scales[j] / (2.0 * step)
            }))
        };
        Some(DMatrix::from_columns(&(0..x.len()).map(column).collect::<Option<Vec<_>>>()?))
    }

    /// Newton's method for as many equations as unknowns. The values are brought to zero in stages,
    /// so that it stays in their narrow valley: Allgower and Georg, *Numerical Continuation Methods*, section 11.3.
    pub fn solve(&self, start: &[f64]) -> Option<Vec<f64>> {
        let (count, scales, mut x) =
            (start.len(), Vector::from(self.scales.clone()), Vector::from_column_slice(start));
        let (first, mut left, mut stride) = (self.residual(&x, count)?, 1.0f64, 1.0f64);
        let reach = |mut x: Vector, share: f64| {
            let mut last = 0.3;
            for _ in 0..15 {
                let gap = self.residual(&x, count)? - share * &first;
                let step = if gap.amax() == 0.0 {
                    gap
                } else {
                    self.slopes(&x, count)?.lu().solve(&gap)?
                };
                x -= step.component_mul(&scales);
                if step.amax() < if share > 0.0 { 1e-5 } else { 1e-12 }
                    || step.amax() < 1e-8 && step.amax() > 0.3 * last
                {
                    return Some(x);
                }
                (step.amax() < std::mem::replace(&mut last, step.amax())).then_some(())?;
            }
            None
        };
        for _ in 0..300 {
            match reach(x.clone(), (left - stride).max(0.0)) {
                Some(found) if stride >= left => return Some(found.data.into()),
                Some(found) => (x, left, stride) = (found, left - stride, 1.5 * stride),
                None => stride = Some(0.4 * stride.min(left)).filter(|&own| own > 1e-7 * left)?,
            }
        }
        None
    }
}

impl Problem for Equations<'_> {
    const TURN: f64 = 0.08;
    const LONGEST_STEP: f64 = 0.04;
    const RESOLUTION: f64 = 5e-3;

    fn newton(&mut self, x: &Vector, row: &Vector, gap: f64) -> Option<[Vector; 2]> {
        let (count, scales) = (x.len() - 1, Vector::from(self.scales.clone()));
        let mut matrix = self.slopes(x, count)?.insert_row(count, 0.0);
        matrix.set_row(count, &row.component_mul(&scales).transpose());
        let (factors, targets) =
            (matrix.lu(), [(-self.residual(x, count)?).push(gap), Vector::zeros(count).push(1.0)]);
        let [update, direction] =
            targets.map(|target| Some(factors.solve(&target)?.component_mul(&scales)));
        Some([update?, direction?])
    }

    fn weights(&self, _: &Vector) -> Vector {
        Vector::from(self.scales.clone()).map(|scale| scale.powi(-2))
    }

    fn tests(&mut self, at: &Station) -> Vec<Test> {
        let last = (self.values)(at.x.as_slice()).and_then(|mut values| values.pop());
        last.into_iter().map(|[value, noise]| Test { value, noise }).collect()
    }

    fn walls(&self, x: &Vector) -> Vec<f64> {
        (0..x.len())
            .flat_map(|j| {
                [x[j] - self.ranges[j][0], self.ranges[j][1] - x[j]]
                    .map(|gap| (gap / self.scales[j]).min(1e9))
            })
            .collect()
    }
}
