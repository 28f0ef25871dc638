//! Periodic orbits, and curves of their bifurcations, as problems for continuation.
//!
//! Orthogonal collocation on an adaptive mesh: de Boor and Swartz, SIAM J. Numer. Anal. 10 (1973)
//! 582. The unknowns are the values at all nodes, the logarithm of the period, the parameters, and
//! the drift of the variation.

use super::blocks::{Border, Interval, solve};
use super::field::Field;
use super::floquet::Floquet;
use super::mesh::DEFECT;
use super::orbit::{AT_END, NODES, Orbit, SLOPES};
use crate::continuation::{Family, Problem, Station, Test, Vector};
use std::rc::Rc;

/// What is asked of the orbit beyond closing up.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Condition {
    None,
    /// A second multiplier 1.
    Fold,
    /// A multiplier -1.
    Doubling,
    FixedPeriod,
}

#[derive(Clone)]
pub(crate) struct Collocation<'a> {
    pub family: &'a Family,
    pub(super) field: Rc<Field>,
    pub(super) mesh: Vec<f64>,
    condition: Condition,
    pub(super) defect: f64,
    /// The last solution, which fixes the phase and the variation's size.
    reference: Vector,
    /// The multipliers at the station last tested.
    pub floquet: Floquet,
}

impl<'a> Collocation<'a> {
    /// The `linear` states are not given logarithms.
    pub fn new(
        family: &'a Family,
        absent: &[usize],
        linear: &[usize],
        condition: Condition,
    ) -> Self {
        let variation = matches!(condition, Condition::Fold | Condition::Doubling);
        let field = Rc::new(Field::new(family, absent, linear, variation));
        Self {
            family,
            field,
            mesh: Vec::new(),
            condition,
            defect: DEFECT,
            reference: Vector::zeros(0),
            floquet: Floquet::default(),
        }
    }

    pub fn absent(&self) -> &[usize] {
        &self.field.absent
    }

    pub fn is_log(&self, state: usize) -> bool {
        self.field.is_log[state]
    }

    pub(super) fn intervals(&self) -> usize {
        self.mesh.len() - 1
    }

    /// The place of the period's logarithm among the unknowns. The parameters follow it.
    pub fn period_index(&self) -> usize {
        self.intervals() * NODES * self.field.width
    }

    pub fn period(&self, x: &Vector) -> f64 {
        x[self.period_index()].exp()
    }

    pub fn parameters<'x>(&self, x: &'x Vector) -> &'x [f64] {
        &x.as_slice()[self.period_index() + 1..x.len() - 1]
    }

    /// Sets the mesh, and lists the unknowns. `shape` gives the coordinates of all states at a
    /// phase, followed by those of the variation if there is one.
    pub fn pack(
        &mut self,
        mesh: &[f64],
        numbers: &[f64],
        mut shape: impl FnMut(f64) -> Vec<f64>,
    ) -> Vector {
        self.mesh = mesh.to_vec();
        let (present, n) = (&self.field.present, self.family.n);
        let kept = |all: Vec<f64>| {
            (0..self.field.width)
                .map(|k| all[present[k % present.len()] + n * (k / present.len())])
                .collect()
        };
        let mut values = Orbit::sample(mesh, |phase| kept(shape(phase)));
        values.extend(numbers);
        values.resize(self.period_index() + self.family.names.len() + 2, 0.0);
        values.into()
    }

    /// This problem's coordinates of a state.
    pub fn coordinates(&self, state: &[f64]) -> Vec<f64> {
        state
            .iter()
            .zip(&self.field.is_log)
            .map(|(value, &is_log)| if is_log { value.ln() } else { *value })
            .collect()
    }

    /// The orbit in all states, without its variation.
    pub fn orbit(&self, x: &Vector) -> Orbit {
        let Field { present, width, is_log, .. } = &*self.field;
        let mut values = vec![0.0; self.intervals() * NODES * self.family.n];
        for (all, node) in values.chunks_exact_mut(self.family.n).zip(x.as_slice().chunks(*width)) {
            present.iter().zip(node).for_each(|(&i, &value)| all[i] = value);
        }
        Orbit { mesh: self.mesh.clone(), values, is_log: is_log.clone() }
    }

    /// Evaluates the field's program at a phase and some coordinates, with the parameters and lags of `x`.
    pub(super) fn evaluator<'s>(
        &'s self,
        x: &Vector,
    ) -> impl FnMut(f64, &[f64], &mut Vec<f64>) + use<'s> {
        let (field, width) = (&*self.field, self.field.width);
        let mut inputs = vec![0.0; width];
        inputs.extend(&x.as_slice()[self.period_index() + 1..]);
        let (first_lag, read_lags, mut work) = (inputs.len(), self.lag_reader(x), Vec::new());
        inputs.resize(first_lag + self.family.delays.lags.len(), 0.0);
        move |phase, coordinates, out| {
            read_lags(phase, &mut inputs[first_lag..]);
            inputs[..width].copy_from_slice(&coordinates[..width]);
            out.resize(width * (inputs.len() + 1), 0.0);
            field.program.eval_into(0.0, &inputs, &[], &mut work, out);
        }
    }

    /// The range of each coordinate.
    pub(super) fn spreads(&self, x: &Vector) -> Vec<[f64; 2]> {
        let nodes = &x.as_slice()[..self.period_index()];
        let range = |k: usize| {
            crate::number::extremes(nodes.iter().skip(k).step_by(self.field.width).copied())
        };
        (0..self.field.width).map(|k| range(k).unwrap_or([0.0; 2])).collect()
    }

    /// What counts as a large change in each coordinate.
    pub(super) fn scales(&self, x: &Vector) -> Vec<f64> {
        let (present, spreads) = (&self.field.present, self.spreads(x));
        let scale = |(&i, [low, high]): (&usize, &[f64; 2])| match self.field.is_log[i] {
            true => (0.5 * (high - low)).max((5.0 * self.family.typical[i] / high.exp()).min(1.0)),
            false => self.family.typical[i].max(0.5 * (high - low)),
        };
        present.iter().zip(&spreads).map(scale).cycle().take(self.field.width).collect()
    }

    /// The orbit's half width, in those scales.
    pub fn amplitude(&self, x: &Vector) -> f64 {
        let halves = self
            .spreads(x)
            .into_iter()
            .zip(self.scales(x))
            .map(|([low, high], scale)| 0.5 * (high - low) / scale);
        halves.take(self.field.present.len()).fold(0.0, f64::max)
    }

    /// The length of a change of the unknowns, as continuation measures it.
    pub fn length(&self, x: &Vector, change: &Vector) -> f64 {
        self.weights(x).dot(&change.component_mul(change)).sqrt()
    }

    /// The free numbers, as places among the unknowns after the nodes.
    fn free(&self) -> Vec<usize> {
        let last = self.family.names.len() + usize::from(self.condition == Condition::Fold);
        (usize::from(self.condition == Condition::FixedPeriod)..=last).collect()
    }

    /// The collocation equations, linearised at `x`.
    fn linearise(&self, x: &Vector, free: &[usize], signs: &[f64]) -> Vec<Interval> {
        let (width, nodes) = (self.field.width, &x.as_slice()[..self.period_index()]);
        let (mut evaluate, mut out, slopes, at_end) =
            (self.evaluator(x), Vec::new(), &*SLOPES, &*AT_END);
        let interval = |(k, own): (usize, &[f64])| {
            let time = self.period(x) * (self.mesh[k + 1] - self.mesh[k]);
            let combined = |weights: &[f64; NODES], i: usize| {
                (1..NODES).map(|j| weights[j] * (own[j * width + i] - own[i])).sum::<f64>()
            };
            let mut interval = Interval::new(width, free.len() + 1, |node, i, by_values, extra| {
                if i == 0 {
                    evaluate(0.0, &own[node * width..], &mut out);
                }
                let slope = |input: usize| time * out[width * (input + 1) + i];
                by_values.iter_mut().enumerate().for_each(|(j, entry)| *entry = slope(j));
                for (entry, &number) in extra.iter_mut().zip(free) {
                    *entry = if number == 0 { time * out[i] } else { slope(width + number - 1) };
                }
                extra[free.len()] = time * out[i] - combined(&slopes[node], i);
            });
            for i in 0..width {
                let next = nodes
                    .get((k + 1) * NODES * width + i)
                    .map_or(signs[i] * nodes[i], |&next| next);
                interval.end.row_mut(i)[width + free.len()] +=
                    combined(at_end, i) + (own[i] - next);
            }
            interval
        };
        nodes.chunks_exact(NODES * width).enumerate().map(interval).collect()
    }

    /// The conditions that fix the phase, and the variation's size and phase.
    fn borders(&self, x: &Vector) -> Vec<Border> {
        let (width, n, reference) = (self.field.width, self.field.present.len(), &self.reference);
        let (weights, mut evaluate, mut out) =
            (self.weights(reference), self.evaluator(reference), Vec::new());
        let mut rows = vec![Vector::zeros(x.len()); 3];
        for start in (0..self.period_index()).step_by(NODES * width) {
            evaluate(self.phase_of(start / width), &reference.as_slice()[start..], &mut out);
            for i in 0..n {
                rows[0][start + i] = weights[start + i] * out[i];
                if width > n {
                    rows[1][start + n + i] = weights[start + i] * reference[start + n + i];
                    rows[2][start + n + i] = weights[start + i] * out[i];
                }
            }
        }
        rows.truncate(1 + usize::from(width > n) + usize::from(self.condition == Condition::Fold));
        let border = |(k, row): (usize, Vector)| {
            let target = if k == 2 { -row.dot(x) } else { row.dot(&(reference - x)) };
            Border { row: row.data.into(), targets: [target, 0.0] }
        };
        rows.into_iter().enumerate().map(border).collect()
    }

    /// A guess to solve from with one number held: 0 for the period, and from 1 the parameters.
    pub fn holding(&self, x: Vector, number: usize) -> Station {
        Station {
            tangent: Vector::from_fn(x.len(), |k, _| f64::from(k == self.period_index() + number)),
            x,
        }
    }

    /// A guess to solve from with the orbit's size held.
    pub fn holding_amplitude(&self, x: Vector) -> Station {
        let middles: Vec<f64> =
            self.spreads(&x).iter().map(|[low, high]| 0.5 * (low + high)).collect();
        let tangent = Vector::from_fn(x.len(), |k, _| {
            if k < self.period_index() { x[k] - middles[k % middles.len()] } else { 0.0 }
        });
        Station { x, tangent }
    }

    /// Takes `x` as the solution whose phase is to be kept.
    pub fn anchor(&mut self, x: &Vector) {
        self.reference = x.clone();
    }

    /// The variation that comes back multiplied by `sign`, where the orbit has that multiplier, and
    /// its change of the period's logarithm. It is the response to an arbitrary push, which
    /// resonance makes overwhelmingly large.
    pub fn critical_variation(&self, x: &Vector, sign: f64) -> Option<(Orbit, f64)> {
        let (width, scales) = (self.field.width, self.scales(x));
        let (free, borders) =
            if sign > 0.0 { (vec![0], self.borders(x)) } else { Default::default() };
        // A slight detuning keeps the system regular.
        let [mut response, _] = if self.family.is_delayed() {
            self.solve_delayed(x, &free, &borders, sign * (1.0 + 1e-8), true)?
        } else {
            let mut intervals = self.linearise(x, &free, &vec![1.0; width]);
            let mut rng = fastrand::Rng::with_seed(0);
            for interval in &mut intervals {
                (0..width).for_each(|i| {
                    interval.end.row_mut(i)[width + free.len()] = scales[i] * rng.f64()
                });
            }
            solve(&intervals, &vec![sign * (1.0 + 1e-10); width], &borders)?
        };
        response.resize(x.len(), 0.0);
        let response = Vector::from(response);
        let response = &response / self.length(x, &response);
        Some((self.orbit(&response), response[self.period_index()]))
    }

    /// The orbit's lowest speed as a share of its highest, which is tiny if it lingers at a saddle.
    pub fn slowness(&self, x: &Vector) -> f64 {
        let (mut evaluate, mut out) = (self.evaluator(x), Vec::new());
        let speed = |(index, node): (usize, &[f64])| {
            evaluate(self.phase_of(index), node, &mut out);
            let part = |(k, &i): (usize, &usize)| {
                out[k].abs() * if self.is_log(i) { node[k].exp() } else { 1.0 }
                    / self.family.typical[i]
            };
            self.field.present.iter().enumerate().map(part).fold(0.0, f64::max)
        };
        let speeds = x.as_slice()[..self.period_index()]
            .chunks_exact(self.field.width)
            .enumerate()
            .map(speed);
        crate::number::extremes(speeds).map_or(1.0, |[slowest, fastest]| slowest / fastest)
    }
}

impl Problem for Collocation<'_> {
    const TURN: f64 = 0.1;
    const LONGEST_STEP: f64 = 0.12;
    const RESOLUTION: f64 = 2e-3;

    fn newton(&mut self, x: &Vector, row: &Vector, gap: f64) -> Option<[Vector; 2]> {
        crate::host::check_interrupt().ok()?;
        let (free, nodes, n) = (self.free(), self.period_index(), self.field.present.len());
        let sign =
            |k: usize| if k >= n && self.condition == Condition::Doubling { -1.0 } else { 1.0 };
        let signs: Vec<f64> = (0..self.field.width).map(sign).collect();
        let mut borders = self.borders(x);
        borders.push(Border { row: row.as_slice().to_vec(), targets: [gap, 1.0] });
        // With no parameter to move, the period alone is free and the last condition has no use.
        borders.truncate(free.len());
        for border in &mut borders {
            free.iter()
                .enumerate()
                .for_each(|(k, number)| border.row[nodes + k] = border.row[nodes + number]);
        }
        let solutions = match self.family.is_delayed() {
            true => self.solve_delayed(x, &free, &borders, 1.0, false)?,
            false => solve(&self.linearise(x, &free, &signs), &signs, &borders)?,
        };
        let [update, direction] = solutions.map(|mut solution| {
            let numbers = solution.split_off(nodes);
            solution.resize(x.len(), 0.0);
            free.iter().zip(numbers).for_each(|(number, value)| solution[nodes + number] = value);
            Vector::from(solution)
        });
        Some([update, if self.family.names.is_empty() { row.clone() } else { direction }])
    }

    fn weights(&self, x: &Vector) -> Vector {
        let (width, n, scales) = (self.field.width, self.field.present.len(), self.scales(x));
        let (mut weights, count, nodes) =
            (Vector::zeros(x.len()), self.intervals(), self.period_index());
        for k in 0..count {
            // Half by time and half by mesh, so that a fast spike counts, however brief.
            let share = 0.5 * (self.mesh[k + 1] - self.mesh[k] + 1.0 / count as f64);
            (0..width).for_each(|i| {
                weights[k * NODES * width + i] =
                    share * if i < n { 1.0 } else { 0.01 } / scales[i].powi(2)
            });
        }
        weights[nodes] = 0.25;
        for (k, &value) in self.parameters(x).iter().enumerate() {
            weights[nodes + 1 + k] = (0.3 * self.family.scale(self.family.n + k, value)).powi(-2);
        }
        weights
    }

    fn tests(&mut self, at: &Station) -> Vec<Test> {
        if self.condition != Condition::None {
            return Vec::new();
        }
        self.floquet = Floquet::of(self, &at.x);
        self.floquet.tests(self.family.dimension(0))
    }

    fn walls(&self, x: &Vector) -> Vec<f64> {
        let ranges = self.orbit(x).ranges();
        let [low, high] = [0, 1].map(|end| {
            let corner: Vec<f64> = ranges
                .iter()
                .map(|range| range[end])
                .chain(self.parameters(x).iter().copied())
                .collect();
            self.family.walls(&corner)
        });
        low.into_iter().zip(high).map(|(low, high)| low.min(high)).collect()
    }

    fn rebase(&mut self, at: &mut Station) -> bool {
        self.adapt(at);
        self.anchor(&at.x);
        true
    }
}
