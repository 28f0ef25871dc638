//! What the portrait on Poincaré's disc shows, before anything is drawn.

use super::Polyline;
use super::cycles::Budget;
use super::field::{Point, distance};
use crate::integrate::Solver;
use crate::{Cycles, Equilibria, EquilibriumKind, Infinity, Model, Result, host, linear, number};

const MOST_STEPS: usize = 1500;
/// In radii of the disc.
const LONGEST_CURVE: f64 = 7.0;

pub(crate) struct Disc {
    /// The distance that is drawn at 0.71 of the radius.
    pub scale: f64,
    pub equilibria: Equilibria,
    pub infinity: Infinity,
    pub cycles: Option<Cycles>,
    /// The stable manifolds, then the unstable ones, and then other orbits; all forwards in time.
    pub curves: [Vec<Polyline>; 3],
}

impl Disc {
    pub fn new(model: &Model) -> Result<Self> {
        let (infinity, whole) = (model.infinity()?, model.unbounded()?);
        let equilibria = whole.equilibria()?;
        let mut sizes: Vec<f64> = equilibria
            .iter()
            .map(|point| distance(&point.state, &[0.0; 2]))
            .filter(|&size| size > 0.0)
            .collect();
        sizes.sort_by(f64::total_cmp);
        let (scale, cycles) = (
            sizes.get(sizes.len() / 2).map_or(1.0, |size| 1.5 * size),
            Cycles::around(&equilibria, Budget::FOR_A_PICTURE).ok(),
        );
        // The same orbits, at a pace at which infinity takes for ever.
        let ([x, y], [f, g]) =
            ([0, 1].map(|i| &whole.states()[i]), [0, 1].map(|i| whole.rate_texts().swap_remove(i)));
        let pace = format!(
            "(1 + ({x}^2 + {y}^2)/{}^2)^{}",
            number::exact(scale),
            0.5 * f64::from(infinity.degree.saturating_sub(1))
        );
        let paced = whole.define(format!("{x}' = {f}/{pace}\n{y}' = {g}/{pace}"))?.tolerance(1e-7);
        let mut disc = Self {
            scale,
            equilibria: equilibria.clone(),
            infinity: infinity.clone(),
            cycles,
            curves: Default::default(),
        };
        for saddle in equilibria.iter().filter(|point| point.kind() == EquilibriumKind::Saddle) {
            let jacobian = whole.jacobian(saddle)?.map(Into::into);
            for (value, side) in
                saddle.eigenvalues.iter().flat_map(|&value| [(value, 1e-5), (value, -1e-5)])
            {
                let vector = linear::eigenvector(&jacobian, value)
                    .map(|entry| if entry.re.abs() < 1e-12 { 0.0 } else { entry.re });
                let curve = disc.trace(
                    &paced,
                    [0, 1].map(|i| saddle.state[i] + side * scale * vector[i]),
                    value.re.signum(),
                );
                disc.curves[usize::from(value.re > 0.0)].push(curve);
            }
        }
        for (point, side) in infinity
            .points
            .iter()
            .filter(|point| point.kind == EquilibriumKind::Saddle)
            .flat_map(|point| [(point, 1e3), (point, -1e3)])
        {
            let start = point.direction.map(|part| side * scale * part);
            let outwards = start[0] * whole.eval(&f, start)? + start[1] * whole.eval(&g, start)?;
            let curve = disc.trace(&paced, start, -outwards.signum());
            disc.curves[usize::from(outwards < 0.0)].push(curve);
        }
        for k in 0..16 {
            let (angle, radius) = (
                0.2 + f64::from(k) * std::f64::consts::TAU / 16.0,
                scale * [0.7, 2.0][k as usize % 2],
            );
            let start = [radius * angle.cos(), radius * angle.sin()];
            let is_crowded = disc
                .curves
                .iter()
                .flatten()
                .flatten()
                .any(|other| distance(other, &disc.project(&start)) < 0.04);
            if !is_crowded {
                let curve =
                    [-1.0, 1.0].map(|direction| disc.trace(&paced, start, direction)).concat();
                disc.curves[2].push(curve);
            }
        }
        host::check_interrupt().map(|()| disc)
    }

    pub fn project(&self, state: &[f64]) -> Point {
        [0, 1].map(|i| state[i] / self.scale.hypot(state[0].hypot(state[1])))
    }

    /// An orbit on the disc, forwards in time whichever way it was followed.
    fn trace(&self, model: &Model, start: Point, direction: f64) -> Polyline {
        let (mut curve, mut length) = (vec![self.project(&start)], 0.0);
        let mut solver = Solver::new(model, &start, [0.0, 1e12], direction).ok();
        while let Some(own) = solver.as_mut().filter(|own| {
            !own.is_done() && own.pieces().len() < MOST_STEPS && length < LONGEST_CURVE
        }) {
            let from = own.time();
            if own.advance().is_err() || distance(&own.state(), &[0.0; 2]) > 1e7 * self.scale {
                break;
            }
            for k in 1..=12 {
                let point =
                    self.project(&own.state_at(from + (own.time() - from) * f64::from(k) / 12.0));
                length += distance(&point, &curve[curve.len() - 1]);
                curve.push(point);
            }
        }
        if direction < 0.0 {
            curve.reverse();
        }
        curve
    }
}
