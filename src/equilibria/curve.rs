//! Follows a curve of equilibria. There are as many equations as unknowns, and one is redundant,
//! so Newton's steps are solved by least squares and must leave no residual.

use super::rest::{Rest, peak};
use crate::Ending;
use crate::continuation::{Problem, Station, Test, Vector, Walker, correct, walk_both_ways};
use nalgebra::DMatrix;

/// Each step factors a dense matrix.
pub(super) const MOST_STATES: usize = 400;
const MOST_STEPS: usize = 2000;
/// A curve that reaches this many times the usual sizes is taken to be unbounded.
const FAR: f64 = 1e3;

#[derive(Clone)]
pub(super) struct Curve<'a> {
    rest: &'a Rest<'a>,
    absent: Vec<bool>,
    /// The usual size of each state.
    usual: Vec<f64>,
    /// The size of each rate's terms at one member. At an end they may all vanish.
    terms: Vec<f64>,
}

pub(super) struct Traced {
    pub states: Vec<Vec<f64>>,
    pub endings: [Ending; 2],
    pub usual: Vec<f64>,
}

impl<'a> Curve<'a> {
    pub fn through(rest: &'a Rest<'a>, member: &[f64], usual: &[f64]) -> Self {
        let absent = rest.absent(member);
        let terms = rest.sparse.pattern().terms(&rest.slopes(member, &absent), usual);
        Self { rest, absent, usual: usual.to_vec(), terms }
    }

    fn sizes(&self, x: &Vector) -> Vec<f64> {
        let n = self.rest.model.points();
        x.as_slice()
            .chunks(n)
            .zip(self.usual.chunks(n))
            .flat_map(|(own, usual)| vec![peak(own).max(usual[0]); n])
            .collect()
    }

    fn distance(&self, a: &Vector, b: &Vector) -> f64 {
        (a - b).component_mul(&(a - b)).dot(&self.weights(a)).sqrt()
    }

    /// The member at a share of the way between two close ones.
    pub fn between(&mut self, ends: [&[f64]; 2], share: f64) -> Option<Vec<f64>> {
        let [from, to] = ends.map(Vector::from_column_slice);
        Some(
            correct(self, &Station { x: from.lerp(&to, share), tangent: to - from }, 0.0)?
                .x
                .data
                .into(),
        )
    }

    /// Whether the step between two members passes through an equilibrium.
    fn passes(&mut self, ends: [&[f64]; 2], state: &[f64]) -> bool {
        let [from, to, x] = [ends[0], ends[1], state].map(Vector::from_column_slice);
        let (chord, length) = (&to - &from, self.distance(&from, &to));
        let row = chord.component_mul(&self.weights(&x));
        self.distance(&from, &x).max(self.distance(&to, &x)) <= 1.1 * length
            && self
                .between(ends, row.dot(&(&x - &from)) / row.dot(&chord))
                .is_some_and(|found| self.distance(&x, &found.into()) < 1e-3 * length + 1e-7)
    }

    fn walk(
        &mut self,
        mut walker: Walker<Self>,
        start: &[f64],
        states: &mut Vec<Vec<f64>>,
    ) -> Ending {
        for count in 0..MOST_STEPS {
            let passage = match walker.advance(if self.rest.model.points() == 1 {
                0.012
            } else {
                f64::INFINITY
            }) {
                Err(_) => return Ending::Interrupted,
                Ok(None) if self.walls(&walker.here.x).iter().any(|&margin| margin < 1e-6) => {
                    return Ending::Domain;
                }
                Ok(None) => return Ending::Stuck,
                Ok(Some(passage)) => passage,
            };
            let mut state: Vec<f64> = walker.here.x.as_slice().to_vec();
            if passage.wall.is_some() {
                for ((value, extent), usual) in
                    state.iter_mut().zip(&self.rest.domain).zip(&self.usual)
                {
                    *value = [extent.low, extent.high]
                        .into_iter()
                        .find(|end| (end - *value).abs() < 1e-8 * usual)
                        .unwrap_or(*value);
                }
                if states.len() > 1 && self.distance(&walker.before.x, &walker.here.x) < 1e-7 {
                    states.pop();
                }
                states.push(state);
                return Ending::Domain;
            } else if count > 3 && self.passes([walker.before.x.as_slice(), &state], start) {
                states.push(start.to_vec());
                return Ending::Closed;
            }
            let is_far =
                state.iter().zip(&self.usual).any(|(value, usual)| value.abs() > FAR * usual);
            states.push(state);
            if is_far {
                return Ending::Unbounded;
            }
        }
        Ending::Budget
    }
}

impl Problem for Curve<'_> {
    const TURN: f64 = 0.04;
    const LONGEST_STEP: f64 = 0.03;
    const RESOLUTION: f64 = 1e-3;

    fn newton(&mut self, x: &Vector, row: &Vector, gap: f64) -> Option<[Vector; 2]> {
        let (sparse, sizes, n) = (&self.rest.sparse, self.sizes(x), x.len());
        let (rates, slopes) =
            (sparse.rates(x.as_slice()), self.rest.slopes(x.as_slice(), &self.absent));
        let terms: Vec<f64> = sparse
            .pattern()
            .terms(&slopes, &sizes)
            .iter()
            .zip(&self.terms)
            .map(|(own, first)| own.max(*first).max(1e-150))
            .collect();
        let (mut matrix, mut targets) = (DMatrix::zeros(n + 1, n), DMatrix::zeros(n + 1, 2));
        sparse
            .pattern()
            .entries
            .iter()
            .zip(slopes)
            .for_each(|(&[i, j], slope)| matrix[(i, j)] = slope * sizes[j] / terms[i]);
        for i in 0..n {
            matrix[(n, i)] = row[i] * sizes[i];
            matrix[(i, i)] += f64::from(self.absent[i]);
            targets[(i, 0)] = if self.absent[i] { 0.0 } else { -rates[i] / terms[i] };
        }
        (targets[(n, 0)], targets[(n, 1)]) = (gap, 1.0);
        let factors = matrix.qr();
        factors.q_tr_mul(&mut targets);
        let triangle = factors.r();
        let solution = triangle
            .solve_upper_triangular(&targets.rows(0, n))
            .filter(|_| triangle.diagonal().amin() > 1e-9)?;
        // Close to a root of the least squares, what they leave over is the equations' own residual.
        let is_false = solution.column(0).amax() < 1e-7 && targets[(n, 0)].abs() > 1e-12;
        let unscaled = |k: usize| {
            Vector::from_fn(
                n,
                |i, _| if self.absent[i] { 0.0 } else { solution[(i, k)] * sizes[i] },
            )
        };
        (!is_false).then(|| [0, 1].map(unscaled))
    }

    fn weights(&self, x: &Vector) -> Vector {
        Vector::from(self.sizes(x)).map(|size| size.powi(-2) / self.rest.model.points() as f64)
    }

    fn tests(&mut self, _: &Station) -> Vec<Test> {
        Vec::new()
    }

    fn walls(&self, x: &Vector) -> Vec<f64> {
        let (n, domain) = (self.rest.model.points(), &self.rest.domain);
        let margin = |i: usize| (x[i] - domain[i].low).min(domain[i].high - x[i]) / self.usual[i];
        let present = (0..x.len()).step_by(n).filter(|&first| !self.absent[first]);
        present.map(|first| (first..first + n).map(margin).fold(1e9, f64::min)).collect()
    }
}

impl Traced {
    /// The curve through an equilibrium, if it lies on one and on no surface of them.
    pub fn from(rest: &Rest, member: &[f64], usual: &[f64]) -> Option<Self> {
        let mut curve = Curve::through(rest, member, usual);
        let (tangent, is_null) = rest.softest(member, &curve.absent);
        (is_null && member.len() <= MOST_STATES).then_some(())?;
        let start = correct(
            &mut curve,
            &Station { x: member.to_vec().into(), tangent: tangent.into() },
            0.0,
        )?;
        [0.01, -0.01].into_iter().find_map(|step| correct(&mut curve, &start, step))?;
        let mut states = vec![start.x.as_slice().to_vec()];
        let mut endings = walk_both_ways(&curve.clone(), &start, &mut states, |walker, states| {
            curve.walk(walker, start.x.as_slice(), states)
        });
        states.dedup_by(|a, b| curve.distance(&a.clone().into(), &b.clone().into()) < 1e-9);
        let (first, last) = (&states[0], &states[states.len() - 1]);
        let leading = (0..member.len()).find(|&i| (first[i] - last[i]).abs() > 1e-6 * usual[i]);
        if leading.is_some_and(|i| first[i] > last[i]) {
            states.reverse();
            endings.reverse();
        }
        (states.len() > 2).then(|| Self { states, endings, usual: usual.to_vec() })
    }

    /// Whether an equilibrium is a member with the same species, or may be one beyond a far end.
    pub fn holds(&self, rest: &Rest, state: &[f64]) -> bool {
        let mut curve = Curve::through(rest, &self.states[self.states.len() / 2], &self.usual);
        let is_far =
            state.iter().zip(&self.usual).any(|(value, usual)| value.abs() > 0.9 * FAR * usual);
        curve.absent == rest.absent(state)
            && (is_far && self.endings.contains(&Ending::Unbounded)
                || self.states.windows(2).any(|pair| curve.passes([&pair[0], &pair[1]], state)))
    }
}

/// The curves through any of the seeds. `known` are the isolated equilibria, which set the sizes.
pub(super) fn gather(rest: &Rest, seeds: &[Vec<f64>], known: &[&[f64]]) -> Vec<Traced> {
    const MOST_CURVES: usize = 20;
    const MOST_FAILURES: usize = 40;
    let (mut curves, mut failures) = (Vec::<Traced>::new(), 0);
    for state in seeds.iter().filter_map(|seed| rest.solve(seed)) {
        if curves.len() == MOST_CURVES || failures == MOST_FAILURES {
            break;
        } else if curves.iter().any(|curve| curve.holds(rest, &state)) {
            continue;
        }
        let largest =
            |i: usize| known.iter().map(|other| other[i].abs()).fold(state[i].abs(), f64::max);
        let sizes = rest.sizes(&(0..state.len()).map(largest).collect::<Vec<_>>());
        let usual: Vec<f64> = sizes.iter().map(|size| size.max(1e-9 * peak(&sizes))).collect();
        let found = Traced::from(rest, &state, &usual);
        failures += usize::from(found.is_none());
        curves.extend(found);
    }
    curves
}
