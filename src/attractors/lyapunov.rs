//! Lyapunov exponents, from the linearised equations along a computed orbit.
//!
//! Perturbations are kept orthogonal as in Benettin, Galgani, Giorgilli and Strelcyn, Meccanica 15
//! (1980) 21. With delays they are histories, as in Farmer, Physica D 4 (1982) 366.

use crate::cycles::{March, Orbit, PLACES, Tap, transfer};
use crate::expr::{Input, Node, Program, Unary};
use crate::integrate::Pieces;
use crate::model::Lag;
use crate::{Error, ErrorKind, Model, Result, host, linear, number};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};
use std::fmt;

/// The run is cut into this many equal blocks, whose scatter gives the error.
const BLOCKS: usize = 20;
/// The share of the run in which the orbit and its perturbations settle.
const TRANSIENT: f64 = 0.1;
const EXPONENTS_WITH_DELAYS: usize = 6;
/// One interval of collocation spans this many e-foldings at most.
const LONGEST_PART: f64 = 2.5;
const MOST_PARTS: f64 = 2e7;

/// The Lyapunov exponents of an orbit. In a cell they show with a picture of their convergence.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Lyapunov {
    /// Largest first: all of them, or the leading six for a model with delays.
    #[serde(with = "crate::lossless")]
    pub exponents: Vec<f64>,
    /// Their standard errors, from the scatter between twenty parts of the run.
    #[serde(with = "crate::lossless")]
    pub errors: Vec<f64>,
    /// For each exponent, pairs of a time and the estimate up to then.
    #[serde(with = "crate::lossless")]
    pub(crate) history: Vec<Vec<[f64; 2]>>,
}

/// The linearised equations. A living species is measured by its logarithm, so that its
/// perturbation keeps its digits through a dip.
pub(super) struct Variations<'a> {
    model: &'a Model,
    lags: Vec<Lag<f64>>,
    kept: Vec<usize>,
    /// The derivatives by the kept states, and then by the lags.
    slopes: Program,
}

/// How much each perturbation has grown, as a logarithm, by the end of each block.
pub(super) struct Growth {
    rows: Vec<(f64, Vec<f64>)>,
    pub duration: f64,
}

impl Growth {
    pub fn count(&self) -> usize {
        self.rows[0].1.len()
    }

    fn between(&self, k: usize, from: usize, to: usize) -> f64 {
        self.rows[to].1[k] - self.rows[from].1[k]
    }

    pub fn total(&self, k: usize) -> f64 {
        self.between(k, 0, self.rows.len() - 1)
    }

    pub fn halves(&self, k: usize) -> [f64; 2] {
        let first = self.between(k, 0, self.rows.len() / 2);
        [first, self.total(k) - first]
    }
}

impl<'a> Variations<'a> {
    /// Without the states that are `left_out`.
    pub fn new(model: &'a Model, left_out: &[bool]) -> Result<Self> {
        Self::with_logarithms(model, left_out, &vec![true; left_out.len()])
    }

    fn with_logarithms(model: &'a Model, left_out: &[bool], is_living: &[bool]) -> Result<Self> {
        model.need_at_most(200, "lyapunov")?;
        let (system, n) = (&model.system, left_out.len());
        let (mut graph, domain) = (system.graph.clone(), model.domain()?);
        let is_read = |(_, lag): &(_, Lag<f64>)| lag.delay > 0.0;
        let (nodes, lags): (Vec<_>, Vec<_>) =
            system.lags.iter().copied().zip(model.lags()).filter(is_read).unzip();
        let rates = graph.with_lags(&system.delayed_rates, &nodes, n);
        let (mut graph, rates) = graph.specialise(&rates, &model.values);
        let jumps = |id| match graph.node(id) {
            Node::Unary(Unary::Floor | Unary::Positive | Unary::NonNegative, a) => {
                graph.inputs(&[a]).iter().any(|input| matches!(input, Input::State(_)))
            }
            _ => false,
        };
        if !system.resets.is_empty() || graph.reachable(&rates).into_iter().any(jumps) {
            let message = "`lyapunov` needs rates that are continuous in the states, and this model has a `when` line, an `if` or a `heav`; replace it by a steep tanh";
            return Err(Error::new(ErrorKind::NotApplicable, message));
        }
        let parts: Vec<_> = (0..n).map(|i| graph.factor(&[rates[i]], i, 1.0, true)[0]).collect();
        let is_log = |i: usize| is_living[i] && domain[i].is_density() && parts[i].power == 1.0;
        let kept: Vec<usize> = (0..n).filter(|&i| !left_out[i]).collect();
        let own: Vec<_> =
            kept.iter().map(|&i| if is_log(i) { parts[i].rest } else { rates[i] }).collect();
        let mut entries = Vec::new();
        for (input, state) in
            kept.iter().map(|&j| (j, j)).chain((n..).zip(lags.iter().map(|lag| lag.state)))
        {
            let unit =
                if is_log(state) { graph.input(Input::State(input)) } else { graph.constant(1.0) };
            entries
                .extend(graph.directional(&own, |by| (by == Input::State(input)).then_some(unit)));
        }
        Ok(Self { model, lags, kept, slopes: Program::new(&graph, &entries) })
    }

    fn at(&self, pieces: &Pieces, t: f64) -> DMatrix<f64> {
        let (n, width) = (self.model.states().len(), self.kept.len());
        let mut inputs = vec![0.0; n];
        pieces.get(pieces.index_at(t)).state_into(t, &mut inputs);
        inputs.extend(
            self.lags.iter().map(|lag| {
                pieces.get(pieces.index_at(t - lag.delay)).value(lag.state, t - lag.delay)
            }),
        );
        let mut matrix = DMatrix::zeros(width, width + self.lags.len());
        self.slopes.eval_into(t, &inputs, &[], &mut Vec::new(), matrix.as_mut_slice());
        matrix
    }

    /// The growth over a span, less its first part. With delays it follows `wanted` perturbations.
    pub fn growth(&self, pieces: &Pieces, [from, to]: [f64; 2], wanted: usize) -> Result<Growth> {
        let mut basis = Basis::new(from + TRANSIENT * (to - from), to);
        match self.lags.is_empty() {
            true => self.follow_steps(pieces, [from, to], &mut basis)?,
            false => self.follow_histories(pieces, [from, to], wanted, &mut basis)?,
        }
        let (rows, is_finite) = (basis.rows, basis.sums.iter().all(|sum| sum.is_finite()));
        if !is_finite {
            return Err(Error::new(
                ErrorKind::Undecided,
                "undecided: the Jacobian is not finite along the orbit, as under a root of a species that has died out",
            ));
        } else if rows.len() < 4 {
            return Err(Error::input(
                "the run is too short for exponents; it must span many delays",
            ));
        }
        Ok(Growth { duration: rows[rows.len() - 1].0 - rows[0].0, rows })
    }

    fn follow_steps(&self, pieces: &Pieces, [from, to]: [f64; 2], basis: &mut Basis) -> Result<()> {
        let inner = pieces.starts.iter().copied().filter(|&t| from < t && t < to);
        let times: Vec<f64> = [from].into_iter().chain(inner).chain([to]).collect();
        let parts = |ends: &[f64]| {
            let rate = linear::spectral_radius(&self.at(pieces, 0.5 * (ends[0] + ends[1])));
            ((ends[1] - ends[0]) * (rate / LONGEST_PART).max(20.0 * BLOCKS as f64 / (to - from)))
                .ceil()
        };
        let counts: Vec<f64> = times.windows(2).map(parts).collect();
        check_effort(counts.iter().sum())?;
        basis.start(self.kept.len(), self.kept.len());
        for (ends, count) in times.windows(2).zip(counts) {
            let length = (ends[1] - ends[0]) / count;
            for start in (0..count as usize).map(|part| ends[0] + part as f64 * length) {
                let slopes: Vec<_> = PLACES[1..]
                    .iter()
                    .map(|place| self.at(pieces, start + place * length) * length)
                    .collect();
                basis.advance(transfer(&slopes) * &basis.vectors, start + length)?;
            }
        }
        Ok(())
    }

    fn follow_histories(
        &self,
        pieces: &Pieces,
        [from, to]: [f64; 2],
        wanted: usize,
        basis: &mut Basis,
    ) -> Result<()> {
        let (width, longest) = (self.kept.len(), self.model.longest_delay());
        let (from, first) = (from.max(pieces.starts[0] + longest), pieces.index_at(from));
        let rate = |&t: &f64| linear::spectral_radius(&self.at(pieces, t).columns(0, width).into());
        let fastest =
            pieces.starts[first..].iter().filter(|&&t| t > from).map(rate).fold(0.0, f64::max);
        // An interval spans a few of the orbit's steps, and a stretch about one delay.
        let typical = 2.0 * (to - from) / (pieces.len() - first) as f64;
        let length = typical
            .min(LONGEST_PART / fastest)
            .min((0.25 * longest).max(0.1 * typical))
            .min((to - from) / 400.0);
        check_effort((to - from) / length * (wanted as f64).max(1.0))?;
        let intervals = (longest / length).ceil().clamp(1.0, 8.0) as usize;
        let (mesh, stretch) = (Orbit::uniform_mesh(intervals), length * intervals as f64);
        let tap = |(k, lag): (usize, &Lag<f64>)| {
            Some((
                width + k,
                Tap {
                    coordinate: self.kept.iter().position(|&i| i == lag.state)?,
                    lag: lag.delay / stretch,
                },
            ))
        };
        let (columns, taps): (Vec<usize>, Vec<Tap>) =
            self.lags.iter().enumerate().filter_map(tap).unzip();
        let columns: Vec<usize> = (0..width).chain(columns).collect();
        for start in (0..((to - from) / stretch) as usize).map(|k| from + k as f64 * stretch) {
            let slopes = |k: usize, node: usize| {
                self.at(pieces, start + (k as f64 + PLACES[node]) * length).select_columns(&columns)
                    * stretch
            };
            let march = March::new(&mesh, width, &taps, slopes).ok_or_else(|| {
                Error::new(
                    ErrorKind::Limit,
                    "the delay spans too many steps for exponents to be computed",
                )
            })?;
            if basis.sums.is_empty() {
                basis.start(march.history_length(), wanted.min(march.history_length()));
            }
            let images: Vec<_> =
                basis.vectors.column_iter().map(|own| march.monodromy(&own.into())).collect();
            basis.advance(DMatrix::from_columns(&images), start + stretch)?;
        }
        // What a stretch shrinks by more than the rounding is not measured, only rounded.
        let resolved = basis
            .sums
            .iter()
            .take_while(|&&sum| sum / (to - from) * stretch > -20.0)
            .count()
            .max(1);
        basis.rows.iter_mut().for_each(|(_, sums)| sums.truncate(resolved));
        basis.sums.truncate(resolved);
        Ok(())
    }
}

fn check_effort(parts: f64) -> Result<()> {
    match parts > MOST_PARTS {
        true => Err(Error::new(
            ErrorKind::Limit,
            "the run is too stiff, or too long, for its fastest exponent to be resolved; shorten it",
        )),
        false => Ok(()),
    }
}

/// Orthonormal perturbations, with the logarithms of their growth so far.
struct Basis {
    vectors: DMatrix<f64>,
    sums: Vec<f64>,
    rows: Vec<(f64, Vec<f64>)>,
    next_row: f64,
    spacing: f64,
}

impl Basis {
    fn new(from: f64, to: f64) -> Self {
        Self {
            vectors: DMatrix::zeros(0, 0),
            sums: Vec::new(),
            rows: Vec::new(),
            next_row: from,
            spacing: (to - from) / (10 * BLOCKS) as f64,
        }
    }

    fn start(&mut self, length: usize, count: usize) {
        let mut rng = fastrand::Rng::with_seed(0);
        (self.vectors, self.sums) =
            (DMatrix::from_fn(length, count, |_, _| rng.f64() - 0.5).qr().q(), vec![0.0; count]);
    }

    fn advance(&mut self, images: DMatrix<f64>, t: f64) -> Result<()> {
        let (orthogonal, triangle) = images.qr().unpack();
        self.sums.iter_mut().enumerate().for_each(|(k, sum)| {
            *sum += triangle[(k, k)].abs().max(1e-300).ln() + 0.0 * triangle[(k, k)]
        });
        self.vectors = orthogonal;
        if t >= self.next_row - 1e-6 * self.spacing {
            self.rows.push((t, self.sums.clone()));
            self.next_row += self.spacing;
        }
        host::check_interrupt()
    }
}

impl Model {
    /// The Lyapunov exponents of the orbit from `start`, up to the time `t_end`. The first tenth of
    /// the run is left out as a transient.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let exponents = Model::parse("x' = -x + y, y' = -3*y")?.lyapunov([1.0, 1.0], 100.0)?.exponents;
    /// assert!((exponents[0] + 1.0).abs() < 1e-6 && (exponents[1] + 3.0).abs() < 1e-6);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn lyapunov(&self, start: impl AsRef<[f64]>, t_end: impl Into<f64>) -> Result<Lyapunov> {
        self.exponents_from(start.as_ref(), t_end.into())
    }

    fn exponents_from(&self, start: &[f64], t_end: f64) -> Result<Lyapunov> {
        let run = self.simulate(start, t_end)?;
        let (pieces, span) = (run.pieces(), [self.start_time(), t_end]);
        // A logarithm that keeps falling would hide the exponent of a species that is dying out.
        let is_living = |i: usize| {
            let fifths = [2.0, 3.0, 4.0].map(|k| {
                [k, k + 1.0].map(|own| pieces.index_at(span[0] + 0.2 * own * (span[1] - span[0])))
            });
            let peaks = fifths.map(|[from, to]| {
                (from..=to).map(|k| pieces.get(k).value(i, pieces.starts[k])).fold(0.0, f64::max)
            });
            run.last()[i] > 0.0
                && peaks[2] > 1e-200
                && !(peaks[2] < 0.9 * peaks[1] && peaks[1] < 0.9 * peaks[0])
        };
        let living: Vec<bool> = (0..start.len()).map(is_living).collect();
        let growth = Variations::with_logarithms(self, &vec![false; start.len()], &living)?
            .growth(pieces, span, EXPONENTS_WITH_DELAYS)?;
        let (rows, mut order) = (&growth.rows, (0..growth.count()).collect::<Vec<_>>());
        order.sort_by(|&a, &b| growth.total(b).total_cmp(&growth.total(a)));
        let rate = |k: usize, from: usize, to: usize| {
            growth.between(k, from, to) / (rows[to].0 - rows[from].0)
        };
        let error = |&k: &usize| {
            let count = BLOCKS.min(rows.len() - 1);
            let edge = |block: usize| block * (rows.len() - 1) / count;
            let square = |block: usize| {
                (rate(k, edge(block), edge(block + 1)) - rate(k, 0, rows.len() - 1)).powi(2)
            };
            ((0..count).map(square).sum::<f64>() / (count * (count - 1)) as f64).sqrt()
        };
        Ok(Lyapunov {
            exponents: order.iter().map(|&k| rate(k, 0, rows.len() - 1)).collect(),
            errors: order.iter().map(error).collect(),
            history: order
                .iter()
                .map(|&k| (1..rows.len()).map(|row| [rows[row].0, rate(k, 0, row)]).collect())
                .collect(),
        })
    }
}

impl fmt::Display for Lyapunov {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let one = |(&value, &error): (&f64, &f64)| {
            format!("{} ± {}", number::significant(value, 4), number::significant(error, 1))
        };
        write!(
            f,
            "Lyapunov exponents: {}.",
            number::list(&self.exponents.iter().zip(&self.errors).map(one).collect::<Vec<_>>())
        )
    }
}
