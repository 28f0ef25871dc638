//! The growth of small waves on a uniform state, in continuous space.

use crate::expr::{Graph, Id, Input, Spatial, Tape};
use crate::{Error, ErrorKind, Model, Result, linear, search};
use nalgebra::{Complex, DMatrix};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::f64::consts::PI;

const HIGHEST_ORDER: usize = 8;

/// How fast a wave `exp(i*q*x)` grows on a uniform state. In a cell it shows as a picture.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Symbol")]
pub struct Dispersion(Symbol);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Symbol {
    order: usize,
    /// The matrix of each power of `i*q`, by columns.
    #[serde(with = "crate::lossless")]
    terms: Vec<Vec<f64>>,
    /// The wavenumbers that fit the ends, as far as the grid resolves them.
    #[serde(with = "crate::lossless")]
    allowed: Vec<f64>,
}

impl TryFrom<Symbol> for Dispersion {
    type Error = &'static str;

    fn try_from(own: Symbol) -> Result<Self, Self::Error> {
        let whole = !own.terms.is_empty()
            && own.terms.iter().all(|term| Some(term.len()) == own.order.checked_mul(own.order))
            && !own.allowed.is_empty();
        if whole {
            Ok(Self(own))
        } else {
            Err("the dispersion relation's parts do not fit together")
        }
    }
}

/// The value of a formula on a uniform state, and its change when one variable gets a wave on which
/// `dx` acts as the factor `symbol`.
fn linearised(graph: &mut Graph, root: Id, variable: usize, symbol: Id, length: Id) -> [Id; 2] {
    let (zero, mut parts) = (graph.constant(0.0), HashMap::new());
    for input in graph.inputs(&[root]) {
        let mut of = |inner: Id| linearised(graph, inner, variable, symbol, length);
        let part = match input {
            Input::Space(Spatial::Slope(inner) | Spatial::Flux(inner, _)) => {
                let [_, change] = of(inner);
                [zero, graph.mul(symbol, change)]
            }
            Input::Space(
                Spatial::Field(inner) | Spatial::Harmonic(inner) | Spatial::Mean(inner),
            ) => [of(inner)[0], zero],
            Input::Space(Spatial::Integral(inner)) => {
                let [value, _] = of(inner);
                [graph.mul(length, value), zero]
            }
            Input::Space(_) => [graph.constant(f64::NAN); 2],
            Input::State(i) | Input::Past(i, _) => {
                [graph.input(Input::State(i)), graph.constant(f64::from(i == variable))]
            }
            _ => continue,
        };
        parts.insert(input, part);
    }
    // The partial derivatives are taken first, since the changes are in terms of the uniform state.
    let inputs = graph.inputs(&[root]);
    let uniform = |graph: &mut Graph, id: Id| {
        graph.substitute(&[id], |_, input| parts.get(&input).map(|part| part[0]))[0]
    };
    let mut change = zero;
    for input in inputs.into_iter().filter(|input| parts.contains_key(input)) {
        let slope = graph.derivative(&[root], input)[0];
        let slope = uniform(graph, slope);
        let term = graph.mul(slope, parts[&input][1]);
        change = graph.add(change, term);
    }
    [uniform(graph, root), change]
}

impl Model {
    /// The dispersion relation at a uniform steady state, for a model whose coefficients do not
    /// vary in space. It belongs to the equations, and not to their grid.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let fisher = Model::parse("space x in 0..10, no-flux, 20 points \n u' = 2*dx(dx(u)) + u*(1 - u)")?;
    /// assert_eq!(fisher.dispersion([0.0])?.growth(3.0), 1.0 - 18.0);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn dispersion(&self, state: impl AsRef<[f64]>) -> Result<Dispersion> {
        let (grid, state) = (self.need_grid("dispersion")?, self.spread(state.as_ref()));
        self.check_state(&state)?;
        self.autonomous("dispersion")?;
        self.without_delays("dispersion", "use `simulate`")?;
        if !self.is_even() || !self.is_uniform(&state) {
            let message = "`dispersion` needs a uniform state, and coefficients that do not vary in space; `equilibria` gives the spectrum of any steady state";
            return Err(Error::new(ErrorKind::NotApplicable, message));
        }
        let (mut inputs, order): (Vec<f64>, _) =
            (state.iter().step_by(grid.points).copied().collect(), grid.variables.len());
        if crate::equilibria::Rest::new(&self.kinetics()?)?.defect(&inputs) > 1e-6 {
            return Err(Error::input(format!(
                "{} is not a steady state",
                crate::number::point(&inputs)
            )));
        }
        let mut graph = self.system.graph.clone();
        let (symbol, length) =
            (graph.input(Input::State(order)), graph.sub(grid.ends[1], grid.ends[0]));
        let mut entries: Vec<Id> = (0..order * order)
            .map(|k| linearised(&mut graph, grid.rates[k % order], k / order, symbol, length)[1])
            .collect();
        inputs.push(0.0);
        let (mut terms, mut factorial) = (Vec::<Vec<f64>>::new(), 1.0);
        for power in 1..=HIGHEST_ORDER + 1 {
            terms.push(
                Tape::new(&graph, &entries)
                    .eval(0.0, &inputs, &self.values)
                    .iter()
                    .map(|value| value / factorial)
                    .collect(),
            );
            (entries, factorial) =
                (graph.derivative(&entries, Input::State(order)), factorial * power as f64);
        }
        if !terms.iter().flatten().all(|value| value.is_finite()) {
            return Err(Error::new(
                ErrorKind::NotApplicable,
                "the model is not linearisable at this state",
            ));
        }
        let ([left, right], held) =
            (self.space_ends(grid)?, grid.held[0].iter().flatten().count() as f64);
        let halves =
            |k: usize| if grid.is_periodic { 2.0 * k as f64 } else { k as f64 + 0.5 * held };
        let allowed = (0..grid.points)
            .map(halves)
            .filter(|&own| own <= grid.points as f64)
            .map(|own| own * PI / (right - left))
            .collect();
        Ok(Dispersion(Symbol { order, terms, allowed }))
    }
}

impl Dispersion {
    /// The largest real part of the eigenvalues at a wavenumber.
    pub fn growth(&self, wavenumber: impl Into<f64>) -> f64 {
        let (n, symbol) = (self.0.order, Complex::new(0.0, wavenumber.into()));
        let entry = |i: usize, j: usize| {
            self.0
                .terms
                .iter()
                .rev()
                .fold(Complex::<f64>::default(), |sum, term| sum * symbol + term[i + n * j])
        };
        // This real matrix has the complex one's eigenvalues, and their conjugates.
        let real =
            DMatrix::from_fn(2 * n, 2 * n, |i, j| match (i / n, j / n, entry(i % n, j % n)) {
                (0, 1, own) => -own.im,
                (1, 0, own) => own.im,
                (.., own) => own.re,
            });
        linear::spectrum(&real).first().map_or(f64::NAN, |(value, rounding)| {
            if value.re.abs() <= *rounding { 0.0 } else { value.re }
        })
    }

    /// The wavenumbers that fit the model's ends, as far as its grid resolves them.
    pub fn allowed(&self) -> &[f64] {
        &self.0.allowed
    }

    /// The wavenumber that grows fastest, up to the largest allowed one, and its growth.
    pub fn fastest(&self) -> [f64; 2] {
        let curve = self.curve(self.reach());
        let best = (0..curve.len())
            .rev()
            .max_by(|&a, &b| curve[a][1].total_cmp(&curve[b][1]))
            .unwrap_or(0);
        let peak = search::golden_peak(
            curve[best.saturating_sub(1)][0],
            curve[(best + 1).min(curve.len() - 1)][0],
            |q| self.growth(q),
        );
        if self.growth(peak) > curve[best][1] { [peak, self.growth(peak)] } else { curve[best] }
    }

    pub(crate) fn reach(&self) -> f64 {
        self.0.allowed[self.0.allowed.len() - 1]
    }

    /// Pairs of a wavenumber and its growth, closer together near zero.
    pub(crate) fn curve(&self, reach: f64) -> Vec<[f64; 2]> {
        (0..=600)
            .map(|k| reach * (f64::from(k) / 600.0).powf(1.5))
            .map(|q| [q, self.growth(q)])
            .collect()
    }
}
