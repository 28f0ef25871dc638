//! Proofs that a box holds exactly one root, or none.
//!
//! Krawczyk, Computing 4 (1969) 187, with the inflation of Rump, Acta Numerica 19 (2010) 287,
//! section 13.

use crate::expr::{Graph, Id, Input, Interval, Scalar, Tape};
use nalgebra::DMatrix;

pub(super) type Sides = Vec<Interval>;

/// Equations in unknowns numbered from zero.
pub(super) struct Equations {
    pub count: usize,
    pub values: Tape,
    /// The same zeros without the poles; some boxes can be ruled out only in this form.
    numerators: Option<Tape>,
    pub slopes: Tape,
}

pub(super) enum Verdict {
    Empty,
    /// The box has no root but the one in this tight enclosure, which may lie just outside it.
    Root(Sides),
    Open,
}

pub(super) fn bounds(tape: &Tape, sides: &[Interval]) -> Sides {
    tape.eval(Interval::constant(0.0), sides, &[])
}

pub(super) fn all_meet(a: &[Interval], b: &[Interval]) -> bool {
    a.iter().zip(b).all(|(a, b)| a.meets(*b))
}

pub(super) fn hull(a: &[Interval], b: &[Interval]) -> Sides {
    a.iter().zip(b).map(|(a, b)| a.hull(*b)).collect()
}

fn intersection(a: &[Interval], b: &[Interval]) -> Option<Sides> {
    a.iter().zip(b).map(|(a, b)| a.intersection(*b)).collect()
}

impl Equations {
    /// The equations in the `unknowns`, which are states of the graph.
    pub fn new(graph: &mut Graph, equations: &[Id], unknowns: &[usize]) -> Self {
        let renamed = graph.substitute(equations, |graph, input| {
            let position = unknowns.iter().position(|&i| input == Input::State(i))?;
            Some(graph.input(Input::State(position)))
        });
        let values: Vec<Id> =
            renamed.iter().map(|&id| graph.without_exponential_factors(id)).collect();
        let numerators = graph.numerators(&values);
        let slopes = graph.jacobian(&values, 0..unknowns.len());
        Self {
            count: values.len(),
            values: Tape::new(graph, &values),
            numerators: (numerators != values).then(|| Tape::new(graph, &numerators)),
            slopes: Tape::new(graph, &slopes),
        }
    }

    /// The cost of examining one box, in operations.
    pub fn cost(&self) -> usize {
        6 * self.values.len() + 2 * self.slopes.len() + 2 * self.count.pow(3) + 50
    }

    /// Shrinks the box, and says what is known of it.
    pub fn examine(&self, sides: &mut Sides) -> Verdict {
        for tape in [&self.values].into_iter().chain(&self.numerators).cycle().take(4) {
            if tape.narrow(sides).is_none() {
                return Verdict::Empty;
            }
        }
        let mut trial = sides.clone();
        for _ in 0..4 {
            let inflate = |side: &Interval| {
                let margin = 0.1 * side.width() + 8.0 * f64::EPSILON * side.magnitude() + 1e-290;
                Interval::new(side.low - margin, side.high + margin)
            };
            trial = trial.iter().map(inflate).collect();
            let Some(image) = self.image(&trial) else { break };
            if image
                .iter()
                .zip(&trial)
                .all(|(inner, outer)| outer.low < inner.low && inner.high < outer.high)
            {
                return self.tighten(image).map_or(Verdict::Open, Verdict::Root);
            }
            let Some(common) = intersection(sides, &image) else { return Verdict::Empty };
            *sides = common;
            let promising = |(image, trial): (&Interval, &Interval)| {
                image.width() < trial.width() || image.width() < 1e-9 * image.magnitude().max(1e-3)
            };
            if !image.iter().zip(&trial).any(promising) {
                break;
            }
            trial = hull(sides, &image);
        }
        Verdict::Open
    }

    /// A proved root close to an approximate one.
    pub fn verify(&self, point: &[f64]) -> Option<Sides> {
        let mut sides =
            point.iter().map(|&x| Interval::around(x, 1e-10 * x.abs() + 1e-30)).collect();
        match self.examine(&mut sides) {
            Verdict::Root(enclosure) => Some(enclosure),
            _ => None,
        }
    }

    /// `None` if the box is so wide that the operator hardly shrinks it; its halves will do better.
    fn tighten(&self, mut sides: Sides) -> Option<Sides> {
        for _ in 0..200 {
            let Some(next) = self.image(&sides).and_then(|image| intersection(&image, &sides))
            else {
                break;
            };
            let gained = next.iter().zip(&sides).any(|(new, old)| new.width() < 0.99 * old.width());
            sides = next;
            if !gained {
                break;
            }
        }
        let rounding = self.image(
            &sides.iter().map(|side| Interval::constant(side.middle())).collect::<Sides>(),
        )?;
        let is_tight = |(side, least): (&Interval, &Interval)| {
            side.width() <= 100.0 * least.width() + 1e-13 * side.magnitude() + 1e-200
        };
        sides.iter().zip(&rounding).all(is_tight).then_some(sides)
    }

    /// Krawczyk's operator: every root in the box is in its image.
    fn image(&self, sides: &[Interval]) -> Option<Sides> {
        let n = sides.len();
        if self.count != n || !bounds(&self.values, sides).iter().all(|value| value.continuous) {
            return None;
        }
        let slopes = bounds(&self.slopes, sides);
        let inverse = DMatrix::from_iterator(n, n, slopes.iter().map(|slope| slope.middle()))
            .lu()
            .try_inverse()?;
        let centre: Sides = sides.iter().map(|side| Interval::constant(side.middle())).collect();
        let residual = bounds(&self.values, &centre);
        let row_times = |i: usize, column: &[Interval]| {
            (0..n).fold(Interval::constant(0.0), |sum, k| {
                sum + Interval::constant(inverse[(i, k)]) * column[k]
            })
        };
        let row = |i: usize| {
            let spread = (0..n).fold(Interval::constant(0.0), |sum, j| {
                let identity = Interval::constant(f64::from(i == j));
                sum + (identity - row_times(i, &slopes[j * n..])) * (sides[j] - centre[j])
            });
            centre[i] + (spread - row_times(i, &residual))
        };
        let sound = slopes.iter().chain(&residual).all(|x| x.is_bounded())
            && inverse.iter().all(|x| x.is_finite());
        sound
            .then(|| (0..n).map(row).collect::<Sides>())
            .filter(|image| image.iter().all(|side| side.is_bounded()))
    }
}
