//! Pseudo-arclength continuation of a curve of solutions, with the zeros of test functions on it.
//!
//! Keller, in *Applications of Bifurcation Theory* (1977) 359; steps are chosen by the turn of the
//! tangent, as in Allgower and Georg, *Numerical Continuation Methods*, chapter 6.

use crate::{Result, host};

pub(crate) type Vector = nalgebra::DVector<f64>;

const MOST_ITERATIONS: usize = 10;
const SHORTEST_STEP: f64 = 1e-9;

/// A solution, with the curve's unit tangent there.
#[derive(Clone)]
pub(crate) struct Station {
    pub x: Vector,
    pub tangent: Vector,
}

/// A function along the curve whose zeros matter. Within `noise` of zero it has no sign.
#[derive(Clone, Copy)]
pub(crate) struct Test {
    pub value: f64,
    pub noise: f64,
}

impl Test {
    pub fn sign(self) -> Option<bool> {
        (self.value.abs() > self.noise).then_some(self.value > 0.0)
    }
}

/// Equations with one more unknown than their number.
pub(crate) trait Problem {
    /// The turn of the tangent in one step to aim at, in radians, and the longest step.
    const TURN: f64;
    const LONGEST_STEP: f64;
    /// Two zeros of a test that are closer than this may be missed.
    const RESOLUTION: f64;

    /// Newton's update under the further condition `row . update = gap`, and the direction along
    /// which the equations stay solved, with `row . direction = 1`.
    fn newton(&mut self, x: &Vector, row: &Vector, gap: f64) -> Option<[Vector; 2]>;
    /// The weight of each unknown's square in a length, which makes units irrelevant.
    fn weights(&self, x: &Vector) -> Vector;
    fn tests(&mut self, at: &Station) -> Vec<Test>;
    /// Functions that are positive where the curve may go.
    fn walls(&self, x: &Vector) -> Vec<f64>;
    /// Fits whatever depends on the last solution, such as a mesh, and says whether anything did.
    fn rebase(&mut self, _at: &mut Station) -> bool {
        false
    }
}

fn inner(weights: &Vector, a: &Vector, b: &Vector) -> f64 {
    weights.iter().zip(a).zip(b).map(|((weight, a), b)| weight * a * b).sum()
}

/// The solution at the distance `step` from `from` along its tangent, which need not have length 1.
pub(crate) fn correct(problem: &mut impl Problem, from: &Station, step: f64) -> Option<Station> {
    correct_guess(problem, from, step, None)
}

/// As [`correct`], from a better guess than the tangent gives.
fn correct_guess(
    problem: &mut impl Problem,
    from: &Station,
    step: f64,
    guess: Option<Vector>,
) -> Option<Station> {
    let weights = problem.weights(&from.x);
    let unit = &from.tangent / inner(&weights, &from.tangent, &from.tangent).sqrt();
    let (row, mut x) =
        (unit.component_mul(&weights), guess.unwrap_or_else(|| &from.x + step * &unit));
    let mut last_size = f64::INFINITY;
    for iteration in 0..MOST_ITERATIONS {
        let [update, direction] = problem.newton(&x, &row, step - row.dot(&(&x - &from.x)))?;
        let size = inner(&weights, &update, &update).sqrt();
        x += update;
        // Near a singular point, rounding keeps the updates from shrinking any further.
        if size < 1e-11
            || size < 1e-8 && (size > 0.1 * last_size || size < 1e-3 * last_size && iteration > 0)
        {
            let length = inner(&problem.weights(&x), &direction, &direction).sqrt();
            return length.is_normal().then(|| Station { x, tangent: direction / length });
        }
        if !size.is_finite() || iteration > 1 && size > last_size {
            break;
        }
        last_size = size;
    }
    None
}

/// What one step passed.
pub(crate) struct Passage {
    /// Each test that changed its sign, and where, in order along the curve.
    pub zeros: Vec<(usize, Station)>,
    /// The wall at which the step ended, if any.
    pub wall: Option<usize>,
}

pub(crate) struct Walker<P> {
    pub problem: P,
    pub here: Station,
    /// The start of the last step, in the same terms as `here`.
    pub before: Station,
    pub tests: Vec<Test>,
    last_step: f64,
    next_step: f64,
}

impl<P: Problem> Walker<P> {
    pub fn new(mut problem: P, start: Station, first_step: f64) -> Self {
        let tests = problem.tests(&start);
        Self {
            problem,
            before: start.clone(),
            here: start,
            tests,
            last_step: 0.0,
            next_step: first_step,
        }
    }

    /// Takes one step, no longer than `longest`. `None` if even the shortest step fails.
    pub fn advance(&mut self, longest: f64) -> Result<Option<Passage>> {
        if self.problem.rebase(&mut self.here) {
            self.here = correct(&mut self.problem, &self.here, 0.0).unwrap_or(self.here.clone());
        }
        self.before = self.here.clone();
        let Some((turn, mut tests)) = self.find_step(longest)? else { return Ok(None) };
        self.next_step = self.last_step * (P::TURN / turn).clamp(0.5, 1.7);

        let [inside, beyond] =
            [&self.before, &self.here].map(|station| self.problem.walls(&station.x));
        let mut wall = None;
        for k in (0..inside.len()).filter(|&k| beyond[k] < 0.0) {
            let ends = [inside[k].max(0.0), self.problem.walls(&self.here.x)[k]];
            if ends[1] < 0.0 {
                (self.last_step, self.here) =
                    self.locate(ends, |problem, at| problem.walls(&at.x)[k]);
                wall = Some(k);
            }
        }
        if wall.is_some() {
            tests = self.problem.tests(&self.here);
        }
        let mut zeros = Vec::new();
        for (k, (old, new)) in self.tests.clone().into_iter().zip(&tests).enumerate() {
            host::check_interrupt()?;
            // A test that vanishes on the wall itself belongs to the branch that runs along the wall.
            let is_on_wall = wall.is_some() && new.value.abs() < 1e-5 * old.value.abs();
            if old.sign().zip(new.sign()).is_some_and(|(old, new)| old != new) && !is_on_wall {
                let (step, at) = self.locate([old.value, new.value], |problem, at| {
                    problem.tests(at).get(k).map_or(f64::NAN, |test| test.value)
                });
                zeros.push((step, k, at));
            } else if new.sign().is_some()
                && new.value / old.value > 0.0
                && new.value / old.value < 1.0
            {
                // Aiming just past the extrapolated zero lands inside a brief excursion beyond it.
                let distance = self.last_step * new.value / (old.value - new.value);
                self.next_step = self.next_step.min((1.2 * distance).max(P::RESOLUTION));
            }
        }
        self.tests = tests;
        zeros.sort_by(|a, b| a.0.total_cmp(&b.0));
        // A model may be singular on the very wall, as x/K is at K = 0.
        let least = |k: usize| if wall == Some(k) { 1e-10 } else { -1e-12 };
        zeros.retain(|(_, _, at)| {
            self.problem.walls(&at.x).iter().enumerate().all(|(k, &margin)| margin > least(k))
        });
        Ok(Some(Passage { zeros: zeros.into_iter().map(|(_, k, at)| (k, at)).collect(), wall }))
    }

    /// Moves `here` by a step that stays on this curve, and returns the turn and the tests there.
    fn find_step(&mut self, longest: f64) -> Result<Option<(f64, Vec<Test>)>> {
        let weights = self.problem.weights(&self.before.x);
        let length = |vector: &Vector| inner(&weights, vector, vector).sqrt();
        let mut step = self.next_step.min(longest).min(P::LONGEST_STEP);
        let mut has_sidestepped = false;
        while step >= SHORTEST_STEP {
            host::check_interrupt()?;
            if let Some(next) = correct(&mut self.problem, &self.before, step) {
                let unit = |vector: &Vector| vector / length(vector);
                let ahead = unit(&self.before.tangent);
                let drift = length(&(&next.x - &self.before.x - step * &ahead)) / step;
                let turn = length(&(unit(&next.tangent) - ahead)).max(2.0 * drift);
                if turn < 2.5 * P::TURN {
                    let tests = self.problem.tests(&next);
                    // A step that ends right on a zero would hide the change of sign.
                    let on_zero = self
                        .tests
                        .iter()
                        .zip(&tests)
                        .any(|(old, new)| old.sign().is_some() && new.sign().is_none());
                    if !on_zero || std::mem::replace(&mut has_sidestepped, true) {
                        (self.here, self.last_step) = (next, step);
                        return Ok(Some((turn, tests)));
                    }
                }
            }
            step *= 0.43;
        }
        Ok(None)
    }

    /// The zero of a function within the last step, given its values at both ends, by the Illinois
    /// method: Dowell and Jarratt, BIT 11 (1971) 168.
    pub fn locate(
        &mut self,
        values: [f64; 2],
        mut function: impl FnMut(&mut P, &Station) -> f64,
    ) -> (f64, Station) {
        let mut ends =
            [(0.0, values[0], self.before.clone()), (self.last_step, values[1], self.here.clone())];
        let (mut weights, mut last_side) = ([1.0; 2], None);
        for _ in 0..60 {
            let [a, b] = [0, 1].map(|side| ends[side].1 * weights[side]);
            let step = ends[0].0 + (ends[1].0 - ends[0].0) * a / (a - b);
            if (ends[1].0 - ends[0].0) < 1e-13 || !(ends[0].0 < step && step < ends[1].0) {
                break;
            }
            // Near a branch point, a guess from further off may lead onto the other branch.
            let guess = Some(ends[0].2.x.lerp(&ends[1].2.x, a / (a - b)));
            let Some(at) = correct_guess(&mut self.problem, &self.before, step, guess) else {
                break;
            };
            let value = function(&mut self.problem, &at);
            if value.is_nan() {
                break;
            }
            let side = usize::from((value > 0.0) != (ends[0].1 > 0.0));
            weights[side] = 1.0;
            weights[1 - side] *= if last_side.replace(side) == Some(side) { 0.5 } else { 1.0 };
            ends[side] = (step, value, at);
            if value.abs() * self.last_step < 1e-13 * (values[0] - values[1]).abs() {
                break;
            }
        }
        let [(from, a, first), (to, b, second)] = ends;
        let share = if a == b { 0.0 } else { a / (a - b) };
        let station = Station {
            x: first.x.lerp(&second.x, share),
            tangent: first.tangent.lerp(&second.tangent, share),
        };
        (from + share * (to - from), station)
    }
}
