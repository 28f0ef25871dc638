//! Newton's step and the multipliers, for a cycle of a delay equation.
//!
//! Both come from marches over one period. A march damps all but a few shapes of history, so Krylov
//! methods need few of them, as in Lust, Roose, Spence and Champneys, SIAM J. Sci. Comput. 19 (1998) 1188.

use super::blocks::Border;
use super::collocation::Collocation;
use super::floquet::Floquet;
use super::march::{March, Tap};
use super::orbit::{AT_END, NODES, PLACES, SLOPES, locate, values_at};
use crate::continuation::Vector;
use crate::krylov;
use nalgebra::{Complex, DMatrix};

/// All multipliers above the first modulus are listed, and a few more down to the second.
const LISTED_MODULI: [f64; 2] = [0.2, 1e-4];
const FEW: usize = 8;

/// The collocation equations at an orbit, in scaled coordinates. Vectors are laid out as the nodes are.
struct Linearised {
    march: March,
    /// The rates per period.
    flow: Vec<f64>,
    /// The equations' residual, and their derivative by the period's logarithm and by each parameter.
    forcings: Vec<Vec<f64>>,
}

impl Collocation<'_> {
    /// Each lag's coordinate among `states`, if it is one of them, with the lag's place in the family.
    fn taps(&self, x: &Vector, states: &[usize]) -> (Vec<usize>, Vec<Tap>) {
        let tap = |(k, lag): (usize, crate::model::Lag<f64>)| {
            let coordinate = states.iter().position(|&state| state == lag.state)?;
            Some((k, Tap { coordinate, lag: lag.delay / self.period(x) }))
        };
        self.family.lags_at(self.parameters(x)).0.into_iter().enumerate().filter_map(tap).unzip()
    }

    /// Gives a function that writes the lagged coordinates at a phase, each at its lag's place.
    pub(super) fn lag_reader(&self, x: &Vector) -> impl Fn(f64, &mut [f64]) + use<'_> {
        let (places, taps) = self.taps(x, &self.field.present);
        let nodes = if taps.is_empty() { Vec::new() } else { x.as_slice().to_vec() };
        move |phase, out| {
            for (&place, tap) in places.iter().zip(&taps) {
                out[place] = self.read(&nodes, *tap, phase, values_at).0;
            }
        }
    }

    /// A combination of the nodes that a tap reads, and the length of their interval.
    fn read(
        &self,
        nodes: &[f64],
        tap: Tap,
        phase: f64,
        weights: impl Fn(f64) -> [f64; NODES],
    ) -> (f64, f64) {
        let (k, place) = locate(&self.mesh, phase - tap.lag);
        let (k, width) = (k.rem_euclid(self.intervals() as isize) as usize, self.field.width);
        let own = nodes[k * NODES * width + tap.coordinate..].iter().step_by(width);
        (weights(place).iter().zip(own).map(|(a, b)| a * b).sum(), self.mesh[k + 1] - self.mesh[k])
    }

    fn linearised(&self, x: &Vector) -> Option<Linearised> {
        let (width, nodes, scales) =
            (self.field.width, &x.as_slice()[..self.period_index()], self.scales(x));
        let (period, count, (places, taps)) =
            (self.period(x), self.family.names.len(), self.taps(x, &self.field.present));
        let (lags, delay_slopes) = self.family.lags_at(self.parameters(x));
        let (mut evaluate, mut out) = (self.evaluator(x), Vec::new());
        let (mut flow, mut forcings) =
            (vec![0.0; nodes.len()], vec![vec![0.0; nodes.len()]; count + 2]);
        let slope_weights = |place: f64| {
            let values = values_at(place);
            std::array::from_fn(|j| (0..NODES).map(|i| values[i] * SLOPES[i][j]).sum())
        };
        let mut slopes = Vec::new();
        for (index, here) in nodes.chunks_exact(width).enumerate() {
            let (k, node, phase) = (index / NODES, index % NODES, self.phase_of(index));
            evaluate(phase, here, &mut out);
            let slope = |i: usize, input: usize| period * out[width * (input + 1) + i] / scales[i];
            let by_tap = |i: usize, tap: usize| slope(i, width + count + 1 + places[tap]);
            let speeds: Vec<f64> =
                (taps.iter().map(|&tap| self.read(nodes, tap, phase, slope_weights)))
                    .map(|(change, length)| change / length)
                    .collect();
            for i in 0..width {
                let (row, length) = (index * width + i, self.mesh[k + 1] - self.mesh[k]);
                let from = |k: usize, weights: &[f64; NODES]| {
                    let own = |j: usize| nodes[(k * NODES + j) * width + i] - here[i];
                    (0..NODES).map(|j| weights[j] * own(j)).sum::<f64>() / scales[i]
                };
                flow[row] = period * out[i] / scales[i];
                if node == 0 {
                    forcings[0][row] = from((k + self.intervals() - 1) % self.intervals(), &AT_END);
                    continue;
                }
                // A change of the period or of a delay also moves the phase that each tap reads.
                let shifted = |shift: &dyn Fn(usize) -> f64| {
                    (0..taps.len())
                        .map(|tap| by_tap(i, tap) * speeds[tap] * shift(tap))
                        .sum::<f64>()
                };
                forcings[0][row] = length * flow[row] - from(k, &SLOPES[node]);
                forcings[1][row] = length * (flow[row] + shifted(&|tap| taps[tap].lag));
                for q in 0..count {
                    let moved =
                        shifted(&|tap| -delay_slopes[q * lags.len() + places[tap]] / period);
                    forcings[q + 2][row] = length * (slope(i, width + q) + moved);
                }
            }
            slopes.push(DMatrix::from_fn(width, width + taps.len(), |i, j| {
                match j.checked_sub(width) {
                    None => slope(i, j) * scales[j],
                    Some(tap) => by_tap(i, tap) * scales[taps[tap].coordinate],
                }
            }));
        }
        let march =
            March::new(&self.mesh, width, &taps, |k, node| slopes[k * NODES + node].clone())?;
        Some(Linearised { march, flow, forcings })
    }

    /// As [`super::blocks::solve`], for solutions that come back multiplied by `factor`. With `push`,
    /// an arbitrary forcing takes the place of the residual.
    pub(super) fn solve_delayed(
        &self,
        x: &Vector,
        free: &[usize],
        borders: &[Border],
        factor: f64,
        push: bool,
    ) -> Option<[Vec<f64>; 2]> {
        let Linearised { march, mut forcings, .. } = self.linearised(x)?;
        let (nodes, scales, mut rng) =
            (self.period_index(), self.scales(x), fastrand::Rng::with_seed(0));
        forcings[0].iter_mut().filter(|_| push).for_each(|entry| *entry = rng.f64());
        let response =
            |k: usize| march.period_after(vec![0.0; march.history_length()], Some(&forcings[k]));
        let mut responses: Vec<Vector> = free.iter().map(|number| response(number + 1)).collect();
        // Each free number is measured by its effect, and each border by its own size.
        let numbers = responses.iter_mut().map(|own| {
            let unit = own.norm().max(1e-30).recip();
            *own *= unit;
            unit
        });
        let units = Vector::from_iterator(
            nodes + free.len(),
            scales.iter().copied().cycle().take(nodes).chain(numbers),
        );
        let rows: Vec<Vector> = borders
            .iter()
            .map(|border| units.map_with_location(|k, _, unit| unit * border.row[k]))
            .collect();
        let apply = |change: &Vector| {
            let mut next = march.period_after(march.history_of(change.as_slice(), factor), None);
            responses
                .iter()
                .enumerate()
                .for_each(|(k, own)| next.axpy(change[nodes + k], own, 1.0));
            let gaps = change.iter().zip(&next).map(|(own, next)| own - next);
            Vector::from_iterator(
                change.len(),
                gaps.chain(rows.iter().map(|row| row.dot(change) / row.norm())),
            )
        };
        let solve = |which: usize, first: Vector| {
            let targets =
                borders.iter().zip(&rows).map(|(border, row)| border.targets[which] / row.norm());
            let target = Vector::from_iterator(units.len(), first.iter().copied().chain(targets));
            Some(krylov::solve(apply, &target)?.component_mul(&units).data.into())
        };
        Some([solve(0, response(0))?, solve(1, Vector::zeros(nodes))?])
    }

    /// The equations of the absent species when they are rare.
    fn invasion(&self, x: &Vector) -> Option<March> {
        let (field, (places, taps)) = (&self.field, self.taps(x, &self.field.absent));
        let (count, width, lags) = (field.absent.len(), field.width, self.family.delays.lags.len());
        let mut inputs =
            [&vec![0.0; width], &x.as_slice()[self.period_index() + 1..], &vec![0.0; lags]]
                .concat();
        let (read_lags, mut block) = (self.lag_reader(x), DMatrix::zeros(count, count + lags));
        let columns: Vec<usize> =
            (0..count).chain(places.iter().map(|place| count + place)).collect();
        March::new(&self.mesh, count, &taps, |k, node| {
            let (index, first_lag) = (k * NODES + node, inputs.len() - lags);
            inputs[..width].copy_from_slice(&x.as_slice()[index * width..][..width]);
            read_lags(self.phase_of(index), &mut inputs[first_lag..]);
            field.transverse.eval_into(0.0, &inputs, &[], &mut Vec::new(), block.as_mut_slice());
            self.period(x) * block.select_columns(&columns)
        })
    }

    /// The phase of a node, counted through all intervals.
    pub(super) fn phase_of(&self, index: usize) -> f64 {
        let ends = &self.mesh[index / NODES..];
        ends[0] + PLACES[index % NODES] * (ends[1] - ends[0])
    }
}

/// The logarithms of the leading multipliers, without the direction `neutral`; `None` if unsure.
fn exponents(march: &March, neutral: Option<&Vector>) -> Option<Vec<Complex<f64>>> {
    let across = |mut vector: Vector| {
        neutral.into_iter().for_each(|own| vector.axpy(-own.dot(&vector), own, 1.0));
        vector
    };
    let mut rng = fastrand::Rng::with_seed(0);
    let start = across(Vector::from_fn(march.history_length(), |_, _| rng.f64() - 0.3));
    let (values, is_sure) = krylov::dominant_eigenvalues(
        |history| across(march.monodromy(history)),
        &start,
        LISTED_MODULI[0],
    );
    let cut =
        values.get(FEW).map_or(0.0, |value| value.norm()).clamp(LISTED_MODULI[1], LISTED_MODULI[0]);
    let least = cut.min(0.999 * values.first()?.norm());
    is_sure.then(|| {
        values.iter().filter(|value| value.norm() > least).map(|value| value.ln()).collect()
    })
}

impl Floquet {
    pub(super) fn of_delayed(problem: &Collocation, x: &Vector) -> Option<Self> {
        let Linearised { march, flow, .. } = problem.linearised(x)?;
        let flow = Vector::from(march.history_of(&flow, 1.0)).normalize();
        let trivial = flow.dot(&march.monodromy(&flow));
        let transverse = match problem.absent() {
            [] => Vec::new(),
            _ => exponents(&problem.invasion(x)?, None)?,
        };
        let mut all = [exponents(&march, Some(&flow))?, transverse.clone()].concat();
        all.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Some(Self {
            exponents: all,
            transverse,
            trivial,
            noise: Self::noise_of(trivial),
            is_whole: true,
        })
    }
}
