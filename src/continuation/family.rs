//! A model over ranges of one or two parameters, with its derivatives and its natural scales.
//!
//! A *point* lists the states, then the free parameters. Matrices here are in scaled states.

use super::Vector;
use super::delays::Delays;
use crate::error::check_range;
use crate::expr::{Graph, Id, Input, Tape};
use crate::model::with_limits;
use crate::{Error, ErrorKind, Model, Result, number};
use nalgebra::{Complex, DMatrix, DVector};

/// Dense matrices are factored at every step, and for cycles in every interval of a mesh.
const MOST_STATES: usize = 60;

#[derive(Clone)]
pub(crate) struct Family {
    pub model: Model,
    /// The number of states.
    pub n: usize,
    pub names: Vec<String>,
    pub ranges: Vec<[f64; 2]>,
    /// How far curves may go; the ranges, unless the family is widened.
    reach: Vec<[f64; 2]>,
    /// The usual size of each state.
    pub typical: Vec<f64>,
    pub graph: Graph,
    /// Without their delays.
    pub rates: Vec<Id>,
    pub delays: Delays,
    pub is_density: Vec<bool>,
    /// Each rate as a power of its own state, and the other factor.
    pub own_factors: Vec<(f64, Id)>,
    bounded: Vec<usize>,
    margins: Tape,
    slopes: Tape,
    /// The second and the third derivative, applied to directions that follow the point and its lags.
    forms: [Tape; 2],
}

impl Family {
    pub fn new(model: &Model, free: &[(&str, [f64; 2])], analysis: &str) -> Result<Self> {
        let names: Vec<&str> = free.iter().map(|(name, _)| *name).collect();
        let crate::model::Freed { mut graph, rates, lags, delayed_rates, margins } =
            model.with_free(&names, analysis)?;
        free.iter().try_for_each(|(name, [low, high])| check_range(name, *low, *high))?;
        let (n, size) = (rates.len(), rates.len() + free.len());
        if n > MOST_STATES {
            return Err(Error::new(
                ErrorKind::Limit,
                format!("`{analysis}` has a limit of {MOST_STATES} states"),
            ));
        }
        let is_density: Vec<bool> =
            model.domain()?.iter().map(|extent| extent.is_density()).collect();
        let own_factor = |i: usize| {
            let part = graph.factor(&[rates[i]], i, 1.0, is_density[i])[0];
            (part.power, part.rest)
        };
        let own_factors = (0..n).map(own_factor).collect();
        let (mut form, width) = (delayed_rates.clone(), size + lags.len());
        let [_, second, third] = [1, 2, 3].map(|order| {
            let direction: Vec<Id> =
                (0..width).map(|j| graph.input(Input::State(order * width + j))).collect();
            form = graph.along(&form, &direction);
            Tape::new(&graph, &form)
        });
        let slopes = graph.jacobian(&rates, 0..size);
        let (bounded, margins): (Vec<_>, Vec<_>) = margins.into_iter().unzip();
        // Each delay must be one at every corner of the ranges.
        for corner in (0..1 << free.len()).filter(|_| !lags.is_empty()) {
            let set = |model: Model, (k, (name, range)): (usize, &(&str, [f64; 2]))| {
                model.with(name, range[corner >> k & 1])
            };
            free.iter().enumerate().try_fold(model.clone(), set)?.check_delays()?;
        }
        Ok(Self {
            delays: Delays::new(&mut graph, delayed_rates, lags, size),
            model: model.clone(),
            n,
            names: names.iter().map(|name| crate::language::normal_name(name)).collect(),
            ranges: free.iter().map(|(_, range)| *range).collect(),
            reach: free.iter().map(|(_, range)| *range).collect(),
            typical: vec![1.0; n],
            margins: Tape::new(&graph, &margins),
            slopes: Tape::new(&graph, &slopes),
            forms: [second, third],
            graph,
            rates,
            is_density,
            own_factors,
            bounded,
        })
    }

    /// The family with its curves let out well beyond the ranges, though not across zero.
    pub fn widened(&self) -> Self {
        let widen = |&[low, high]: &[f64; 2]| {
            let room = (high - low).max(0.25 * (low + high).abs());
            let least = if low >= 0.0 { 0.1 * low } else { f64::NEG_INFINITY };
            let most = if high <= 0.0 { 0.1 * high } else { f64::INFINITY };
            [(low - room).max(least), (high + room).min(most)]
        };
        Self { reach: self.ranges.iter().map(widen).collect(), ..self.clone() }
    }

    /// Whether parameters are all but at an end of their ranges, where a model may be singular.
    pub fn is_at_end(&self, parameters: &[f64]) -> bool {
        let is_near = |(value, [low, high]): (&f64, &[f64; 2])| {
            (value - low).min(high - value) < 1e-6 * (high - low)
        };
        parameters.iter().zip(&self.reach).any(is_near)
    }

    /// Whether the free parameters enter the rates at rest, or the domain.
    pub fn moves_equilibria(&self) -> bool {
        let is_parameter = |input: Input| matches!(input, Input::State(j) if j >= self.n);
        self.graph.inputs(&self.rates).into_iter().any(is_parameter)
            || self.margins.reads(is_parameter)
    }

    /// The length of a point.
    pub fn size(&self) -> usize {
        self.n + self.names.len()
    }

    pub fn with_sizes(self, typical: Vec<f64>) -> Self {
        Self { typical, ..self }
    }

    /// Takes each state's usual size from some states of the model.
    pub fn learn_scales<'a>(&mut self, states: impl Iterator<Item = &'a [f64]> + Clone) {
        let upper_median = |mut sizes: Vec<f64>| {
            sizes.retain(|&size| size > 0.0);
            sizes.sort_by(f64::total_cmp);
            sizes.get(sizes.len() * 2 / 3).copied()
        };
        let own: Vec<_> = (0..self.n)
            .map(|i| upper_median(states.clone().map(|state| state[i].abs()).collect()))
            .collect();
        let common = upper_median(own.iter().flatten().copied().collect()).unwrap_or(1.0);
        self.typical = own.into_iter().map(|size| size.unwrap_or(common)).collect();
    }

    /// What counts as a large change in coordinate `j` of a point, where it has `value`.
    pub fn scale(&self, j: usize, value: f64) -> f64 {
        match j.checked_sub(self.n).map(|k| self.ranges[k]) {
            None => self.typical[j].max(value.abs()),
            Some([low, high]) if value < low || value > high => {
                high - low + 3.0 * (low - value).max(value - high)
            }
            // A positive parameter may matter on a small scale near zero.
            Some([low, high]) if low >= 0.0 => {
                (high - low).min(3.0 * value.abs() + 0.03 * (high - low))
            }
            Some([low, high]) => high - low,
        }
    }

    /// The largest difference between two points, in the scales of the first.
    pub fn distance(&self, a: &[f64], b: &[f64]) -> f64 {
        (0..self.size()).map(|j| (a[j] - b[j]).abs() / self.scale(j, a[j])).fold(0.0, f64::max)
    }

    pub fn model_at(&self, parameters: &[f64]) -> Result<Model> {
        self.names
            .iter()
            .zip(parameters)
            .try_fold(self.model.clone(), |model, (name, &value)| model.with(name, value))
    }

    pub fn describe(&self, parameters: &[f64]) -> String {
        number::assignments(self.names.iter().zip(parameters))
    }

    /// Margins that are positive inside the ranges, and then inside the domain.
    pub fn walls(&self, point: &[f64]) -> Vec<f64> {
        let in_range = self.reach.iter().zip(&point[self.n..]).flat_map(|([low, high], value)| {
            [value - low, high - value].map(|gap| gap / (high - low))
        });
        let in_domain = self
            .margins
            .eval(0.0, point, &[])
            .into_iter()
            .zip(&self.bounded)
            .map(|(margin, &i)| margin / self.typical[i]);
        in_range.chain(in_domain).collect()
    }

    /// The state that a wall bounds, unless it is the end of a range.
    pub fn state_at_wall(&self, wall: usize) -> Option<usize> {
        wall.checked_sub(2 * self.ranges.len()).map(|k| self.bounded[k])
    }

    /// The states that are zero at `point`, and that stay so whatever the others do.
    pub fn absent_at(&self, point: &[f64]) -> Vec<usize> {
        let mut absent: Vec<usize> = (0..self.n).filter(|&i| point[i] == 0.0).collect();
        loop {
            let mut graph = self.graph.clone();
            let rates = graph.with_zeros(&self.rates, &absent);
            let count = absent.len();
            absent.retain(|&i| self.own_factors[i].0 > 0.0 || graph.value(rates[i]) == Some(0.0));
            if absent.len() == count {
                return absent;
            }
        }
    }

    /// As [`Self::absent_at`], for species alone. Other states may leave zero with either sign, as
    /// they do at a period doubling, so a cycle keeps them.
    pub fn absent_species(&self, is_zero: impl Fn(usize) -> bool) -> Vec<usize> {
        let is_species = |i: usize| self.is_density[i] || self.own_factors[i].0 > 0.0;
        self.absent_at(
            &(0..self.n).map(|i| f64::from(!(is_species(i) && is_zero(i)))).collect::<Vec<_>>(),
        )
    }

    pub fn present(&self, absent: &[usize]) -> Vec<usize> {
        (0..self.n).filter(|i| !absent.contains(i)).collect()
    }

    /// The size by which coordinate `j` is divided in this family's matrices.
    pub fn unit(&self, j: usize) -> f64 {
        self.typical
            .get(j)
            .copied()
            .unwrap_or_else(|| self.ranges[j - self.n][1] - self.ranges[j - self.n][0])
    }

    /// The derivatives of the rates by the states and then the parameters. Some may not be finite.
    pub fn slopes(&self, point: &[f64]) -> DMatrix<f64> {
        let entries = with_limits(&self.slopes, &point[..self.size()]);
        DMatrix::from_fn(self.n, self.size(), |i, j| {
            entries[i + self.n * j] * self.unit(j) / self.typical[i]
        })
    }

    pub fn jacobian(&self, point: &[f64]) -> DMatrix<f64> {
        self.slopes(point).columns(0, self.n).into()
    }

    /// The second or third derivative of the rates, applied to two or three scaled directions.
    /// A direction lists states, parameters and lags. If it stops short, the parameters do not
    /// change, and each lag changes as its state does.
    pub fn form(&self, point: &[f64], directions: &[&Vector]) -> Vector {
        let origins = || (0..self.size()).chain(self.delays.lags.iter().map(|lag| lag.state));
        let mut inputs: Vec<f64> = origins().map(|j| point[j]).collect();
        for direction in directions {
            let part = |(k, j): (usize, usize)| {
                direction.get(k).or(direction.get(j)).map_or(0.0, |part| part * self.unit(j))
            };
            inputs.extend(origins().enumerate().map(part));
        }
        let values = self.forms[directions.len() - 2].eval(0.0, &inputs, &[]);
        Vector::from_fn(self.n, |i, _| values[i] / self.typical[i])
    }

    /// The direction of the solution `vector * exp(rate*t)`, whose lags differ from its states.
    pub fn mode(
        &self,
        point: &[f64],
        vector: &DVector<Complex<f64>>,
        rate: Complex<f64>,
    ) -> DVector<Complex<f64>> {
        let lags = self.lags_at(&point[self.n..]).0;
        let mut mode = vector.clone().resize_vertically(self.size(), 0.0.into());
        mode.extend(lags.iter().map(|lag| vector[lag.state] * (-rate * lag.delay).exp()));
        mode
    }

    /// As [`Self::form`], for complex directions.
    pub fn complex_form(
        &self,
        point: &[f64],
        directions: &[&DVector<Complex<f64>>],
    ) -> DVector<Complex<f64>> {
        let term = |choice: usize| {
            let part = |(k, direction): (usize, &&DVector<Complex<f64>>)| {
                direction.map(|z| if choice >> k & 1 == 1 { z.im } else { z.re })
            };
            let parts: Vec<Vector> = directions.iter().enumerate().map(part).collect();
            self.form(point, &parts.iter().collect::<Vec<_>>()).map(Complex::from)
                * Complex::<f64>::i().powu(choice.count_ones())
        };
        (0..1 << directions.len()).map(term).sum()
    }
}
