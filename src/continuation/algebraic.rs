//! Curves of equilibria, and of their bifurcations, as systems of algebraic equations.
//!
//! The unknowns begin with a point of the family. Then come a vector, a second vector that is held
//! fixed within a step, a third that only delays need, a number, and a spare one. The defining
//! systems are those of Kuznetsov, *Elements of Applied Bifurcation Theory*, sections 10.2 and 10.3.

use super::{Family, Problem, Station, Test, Vector};
use crate::expr::{Graph, Id, Input, Tape, Unary};
use nalgebra::DMatrix;

/// The tests along a curve, from the family and the unknowns.
pub(crate) type Tests<'a> = &'a dyn Fn(&Algebraic, &Vector) -> Vec<Test>;

#[derive(Clone)]
pub(crate) struct Algebraic<'a> {
    pub family: &'a Family,
    /// The states that stay at zero.
    pub absent: Vec<usize>,
    /// The states in which the vector lies.
    pub critical: Vec<usize>,
    unknowns: Vec<usize>,
    /// The equations, then their derivatives by each unknown in turn.
    tape: Tape,
    is_hopf: bool,
    tests: Tests<'a>,
}

/// Collects the equations and the unknowns of one system.
struct Builder<'a> {
    family: &'a Family,
    graph: Graph,
    equations: Vec<Id>,
    unknowns: Vec<usize>,
}

impl<'a> Builder<'a> {
    /// Starts from the condition for an equilibrium. A rate's own factor is divided out, so that a
    /// branch meets the one along the boundary at a regular point.
    fn new(family: &'a Family, absent: &[usize]) -> Self {
        let present = family.present(absent);
        let rate = |&i: &usize| {
            if family.own_factors[i].0 > 0.0 { family.own_factors[i].1 } else { family.rates[i] }
        };
        let unknowns = present.iter().copied().chain(family.n..family.size()).collect();
        Self {
            family,
            graph: family.graph.clone(),
            equations: present.iter().map(rate).collect(),
            unknowns,
        }
    }

    fn inputs(&mut self, first: usize, states: &[usize]) -> Vec<Id> {
        states.iter().map(|&i| self.graph.input(Input::State(first + i))).collect()
    }

    fn scaled(&mut self, node: Id, factor: f64) -> Id {
        let factor = self.graph.constant(factor);
        self.graph.mul(node, factor)
    }

    /// The scaled Jacobian's block of `states`, times a vector.
    fn jacobian_times(&mut self, states: &[usize], vector: &[Id]) -> Vec<Id> {
        let (family, mut direction) = (self.family, vec![self.graph.constant(0.0); self.family.n]);
        states
            .iter()
            .zip(vector)
            .for_each(|(&i, &part)| direction[i] = self.scaled(part, family.typical[i]));
        let slopes = self.graph.along(&family.rates, &direction);
        states.iter().map(|&i| self.scaled(slopes[i], family.typical[i].recip())).collect()
    }

    fn dot(&mut self, a: &[Id], b: &[Id]) -> Id {
        let zero = self.graph.constant(0.0);
        a.iter().zip(b).fold(zero, |sum, (&a, &b)| {
            let product = self.graph.mul(a, b);
            self.graph.add(sum, product)
        })
    }

    /// Adds the vector as an unknown of length 1.
    fn unit_vector(&mut self, states: &[usize]) -> Vec<Id> {
        let vector = self.inputs(self.family.size(), states);
        let square = self.dot(&vector, &vector);
        self.equations.push(self.graph.not(square));
        self.unknowns.extend(states.iter().map(|i| self.family.size() + i));
        vector
    }

    fn number(&mut self) -> Id {
        self.unknowns.push(Algebraic::number_index(self.family));
        self.graph.input(Input::State(Algebraic::number_index(self.family)))
    }

    /// With delays: `real + i*frequency*third` is the eigenvector, and `square` the frequency's
    /// square. Divided by the frequency, the imaginary part stays regular where that vanishes.
    fn add_delayed_hopf(&mut self, states: &[usize], real: &[Id], reference: &[Id], square: Id) {
        let (family, first) = (self.family, self.family.size() + 2 * self.family.n);
        let third = self.inputs(first, states);
        self.unknowns.extend(states.iter().map(|i| first + i));
        let mut sums = [real, &third].map(|vector| self.jacobian_times(states, vector));
        for (k, lag) in family.delays.lags.iter().enumerate() {
            let Some(j) = states.iter().position(|&state| state == lag.state) else { continue };
            let [cosine, sine] = rotation(&mut self.graph, square, lag.delay);
            // The Jacobian holds each lag once already.
            let (excess, stretched) = (self.graph.not(cosine), self.graph.mul(square, sine));
            let (excess, back) = (self.graph.neg(excess), self.graph.neg(sine));
            let parts = [[excess, stretched], [back, excess]]
                .map(|own| self.dot(&own, &[real[j], third[j]]));
            for (row, &i) in states.iter().enumerate() {
                let slope = family.delays.slopes[(family.n + k) * family.n + i];
                let slope = self.scaled(slope, family.typical[lag.state] / family.typical[i]);
                for (sum, part) in sums.iter_mut().zip(parts) {
                    let term = self.graph.mul(slope, part);
                    sum[row] = self.graph.add(sum[row], term);
                }
            }
        }
        for row in 0..states.len() {
            let pull = self.graph.mul(square, third[row]);
            self.equations.push(self.graph.add(sums[0][row], pull));
            self.equations.push(self.graph.sub(sums[1][row], real[row]));
        }
        let phase = self.dot(reference, &third);
        self.equations.push(phase);
    }

    fn finish(mut self, absent: &[usize], critical: &[usize], tests: Tests<'a>) -> Algebraic<'a> {
        // A system with no freedom left is given the spare number to move along.
        if self.unknowns.len() == self.equations.len() {
            self.unknowns.push(Algebraic::number_index(self.family) + 1);
        }
        let mut roots = self.graph.with_zeros(&self.equations, absent);
        roots.extend(self.graph.jacobian(&roots, self.unknowns.iter().copied()));
        let (absent, critical, tape) =
            (absent.to_vec(), critical.to_vec(), Tape::new(&self.graph, &roots));
        Algebraic {
            family: self.family,
            absent,
            critical,
            unknowns: self.unknowns,
            tape,
            is_hopf: false,
            tests,
        }
    }
}

/// `cos(w*delay)` and `sin(w*delay)/w`, as functions of the square of `w` on both sides of zero.
fn rotation(graph: &mut Graph, square: Id, delay: Id) -> [Id; 2] {
    let (is_positive, size) =
        (graph.unary(Unary::Positive, square), graph.unary(Unary::Abs, square));
    let frequency = graph.unary(Unary::Sqrt, size);
    let angle = graph.mul(frequency, delay);
    let [cosine, sine] = [[Unary::Cos, Unary::Cosh], [Unary::Sin, Unary::Sinh]].map(|ops| {
        let [above, below] = ops.map(|op| graph.unary(op, angle));
        graph.select(is_positive, above, below)
    });
    [cosine, graph.div(sine, frequency)]
}

impl<'a> Algebraic<'a> {
    pub fn equilibria(family: &'a Family, absent: &[usize], tests: Tests<'a>) -> Self {
        Builder::new(family, absent).finish(absent, &[], tests)
    }

    /// Equilibria at which the Jacobian's block of the `critical` states has the null vector `v`.
    pub fn singular(
        family: &'a Family,
        absent: &[usize],
        critical: &[usize],
        tests: Tests<'a>,
    ) -> Self {
        let mut system = Builder::new(family, absent);
        let vector = system.unit_vector(critical);
        let product = system.jacobian_times(critical, &vector);
        system.equations.extend(product);
        system.finish(absent, critical, tests)
    }

    /// Equilibria with `J^2 v + k v = 0`, where the number `k` is the square of the frequency.
    /// This system stays regular where the frequency vanishes.
    pub fn hopf(
        family: &'a Family,
        absent: &[usize],
        critical: &[usize],
        tests: Tests<'a>,
    ) -> Self {
        let mut system = Builder::new(family, absent);
        let (vector, square) = (system.unit_vector(critical), system.number());
        let reference = system.inputs(family.size() + family.n, critical);
        if family.is_delayed() {
            system.add_delayed_hopf(critical, &vector, &reference, square);
            return Self { is_hopf: true, ..system.finish(absent, critical, tests) };
        }
        let once = system.jacobian_times(critical, &vector);
        for (twice, part) in system.jacobian_times(critical, &once).into_iter().zip(&vector) {
            let shift = system.graph.mul(square, *part);
            system.equations.push(system.graph.add(twice, shift));
        }
        let across = system.dot(&reference, &vector);
        system.equations.push(across);
        Self { is_hopf: true, ..system.finish(absent, critical, tests) }
    }

    /// Branch points: Moore, Numer. Funct. Anal. Optim. 2 (1980) 441. The vector is the left null
    /// vector, and the number is zero at a true branch point. `parameter` is the one that unfolds it.
    pub fn branching(
        family: &'a Family,
        absent: &[usize],
        parameter: usize,
        tests: Tests<'a>,
    ) -> Self {
        let (mut system, present) = (Builder::new(family, absent), family.present(absent));
        let rates: Vec<Id> = present
            .iter()
            .map(|&i| system.scaled(family.rates[i], family.typical[i].recip()))
            .collect();
        system.equations.clear();
        let (vector, defect) = (system.unit_vector(&present), system.number());
        for (&rate, &part) in rates.iter().zip(&vector) {
            let shift = system.graph.mul(defect, part);
            system.equations.push(system.graph.add(rate, shift));
        }
        let mixed = system.dot(&vector, &rates);
        system.equations.extend(
            system.graph.jacobian(&[mixed], present.iter().copied().chain([family.n + parameter])),
        );
        system.finish(absent, &present, tests)
    }

    pub fn number_index(family: &Family) -> usize {
        family.size() + 3 * family.n
    }

    /// The unknowns for a point, up to three vectors in all the states, and a number.
    pub fn unknowns_of(family: &Family, point: &[f64], vector: &[f64], number: f64) -> Vector {
        let mut x = Vector::zeros(Self::number_index(family) + 2);
        x.as_mut_slice()[..family.size()].copy_from_slice(&point[..family.size()]);
        x.as_mut_slice()[family.size()..][..vector.len()].copy_from_slice(vector);
        x[Self::number_index(family)] = number;
        x
    }

    /// The vector's part in the critical states.
    pub fn vector(&self, x: &Vector) -> Vector {
        Vector::from_iterator(
            self.critical.len(),
            self.critical.iter().map(|i| x[self.family.size() + i]),
        )
    }

    /// The scaled Jacobian's block of the critical states.
    pub fn block(&self, x: &Vector) -> DMatrix<f64> {
        self.family
            .jacobian(x.as_slice())
            .select_rows(&self.critical)
            .select_columns(&self.critical)
    }

    /// The solution near `x` at which coordinate `j` keeps its value.
    pub fn settle(&mut self, x: Vector, j: usize) -> Option<Station> {
        let mut guess = Station { tangent: Vector::from_fn(x.len(), |k, _| f64::from(k == j)), x };
        self.rebase(&mut guess);
        super::correct(self, &guess, 0.0)
    }
}

impl Problem for Algebraic<'_> {
    const TURN: f64 = 0.04;
    const LONGEST_STEP: f64 = 0.02;
    const RESOLUTION: f64 = 2e-6;

    fn newton(&mut self, x: &Vector, row: &Vector, gap: f64) -> Option<[Vector; 2]> {
        let (values, m) = (self.tape.eval(0.0, x.as_slice(), &[]), self.unknowns.len() - 1);
        let scales = self.weights(x).map(|weight| weight.sqrt().recip());
        let mut system =
            DMatrix::from_fn(m + 1, m + 3, |i, j| match (self.unknowns.get(j), i == m) {
                (Some(&k), false) => values[m * (j + 1) + i] * scales[k],
                (Some(&k), true) => row[k] * scales[k],
                (None, false) => {
                    if j == m + 1 {
                        -values[i]
                    } else {
                        0.0
                    }
                }
                (None, true) => {
                    if j == m + 1 {
                        gap
                    } else {
                        1.0
                    }
                }
            });
        for mut equation in system.row_iter_mut() {
            let size = equation.columns(0, m + 1).amax();
            equation /= size;
        }
        let solution =
            system.columns(0, m + 1).into_owned().lu().solve(&system.columns(m + 1, 2))?;
        solution.iter().all(|entry| entry.is_finite()).then(|| {
            [0, 1].map(|column| {
                let mut full = Vector::zeros(x.len());
                self.unknowns
                    .iter()
                    .enumerate()
                    .for_each(|(j, &k)| full[k] = solution[(j, column)] * scales[k]);
                full
            })
        })
    }

    fn weights(&self, x: &Vector) -> Vector {
        let (family, number) = (self.family, Self::number_index(self.family));
        let rate = match self.critical[..] {
            [] => 1.0,
            _ if self.is_hopf && family.is_delayed() => {
                let lags = family.lags_at(&x.as_slice()[family.n..]).0;
                let longest = lags.iter().fold(0.0, |longest, lag| lag.delay.max(longest));
                0.5 * x[number].abs().sqrt()
                    + 0.1 / (longest + self.block(x).amax().recip())
                    + 1e-100
            }
            _ => self.block(x).amax().max(1e-100),
        };
        // The vector and the number follow from the point, and count for less in a step's length.
        let scale = |j: usize| match j {
            _ if j < family.size() => family.scale(j, x[j]),
            _ if j == number && self.is_hopf => 5.0 * rate * rate,
            _ if (number - family.n..number).contains(&j) => 5.0 / rate,
            _ => 5.0,
        };
        Vector::from_fn(x.len(), |j, _| scale(j).powi(-2))
    }

    fn tests(&mut self, at: &Station) -> Vec<Test> {
        (self.tests)(self, &at.x)
    }

    /// A curve of Hopf points has one more wall than its family: a frequency of zero.
    fn walls(&self, x: &Vector) -> Vec<f64> {
        let mut walls = self.family.walls(x.as_slice());
        walls.extend(self.is_hopf.then(|| x[Self::number_index(self.family)]));
        walls
    }

    /// Keeps the Hopf vector from turning within its plane.
    fn rebase(&mut self, at: &mut Station) -> bool {
        if self.is_hopf {
            let vector = self.vector(&at.x);
            let image = self.block(&at.x) * &vector;
            let across = match self.family.is_delayed() {
                true => vector,
                false => (&image - vector.dot(&image) * vector).normalize(),
            };
            let first = self.family.size() + self.family.n;
            self.critical.iter().zip(&across).for_each(|(i, &part)| at.x[first + i] = part);
        }
        self.is_hopf
    }
}
