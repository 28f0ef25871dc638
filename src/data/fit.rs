//! Parameters and initial values from data, by least squares.

use super::Data;
use super::least_squares::Search;
use crate::language::normal_name;
use crate::{Error, ErrorKind, Model, Result, SimulationOptions, Trajectory, host, number};
use serde::{Deserialize, Serialize};

/// A trial that needs more steps has strayed, and is given up.
const MOST_STEPS: usize = 100_000;

/// The choices of [`Model::fit_with`].
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct FitOptions {
    is_logarithmic: bool,
}

impl FitOptions {
    /// Plain differences, all with the same weight.
    pub fn new() -> Self {
        Self::default()
    }

    /// Compares logarithms, for errors that grow with the count, or columns in different units.
    pub fn logarithmic(self, compared: bool) -> Self {
        Self { is_logarithmic: compared }
    }
}

/// One fitted number.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// A parameter, or an initial value such as `x(0)`.
    pub name: String,
    /// The best value.
    #[serde(with = "crate::lossless")]
    pub value: f64,
    /// Its standard error, if the residuals are independent; infinite if the data do not determine it.
    #[serde(with = "crate::lossless")]
    pub error: f64,
}

/// A model fitted to data. In a cell it shows as a picture with the table of estimates.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fit {
    /// With the fitted values, its initial values and the data's span, so that `run` repeats the fit's curve.
    pub model: Model,
    /// In the order in which they were asked for.
    pub estimates: Vec<Estimate>,
    /// Measured less computed, for each observed column.
    pub residuals: Data,
    /// Their root mean square.
    #[serde(with = "crate::lossless")]
    pub rms: f64,
    pub(crate) data: Data,
    /// Pairs of a formula and its column.
    pub(crate) observed: Vec<[String; 2]>,
    pub(crate) notes: Vec<String>,
}

impl Fit {
    /// The estimate of one unknown.
    pub fn estimate(&self, name: &str) -> Result<Estimate> {
        let found = self.estimates.iter().find(|own| own.name == Unknown::new(name).to_string());
        found.cloned().ok_or_else(|| Error::input(format!("`{name}` was not fitted")))
    }
}

struct Unknown {
    name: String,
    is_initial: bool,
}

impl Unknown {
    fn new(typed: &str) -> Self {
        let typed: String = typed.split_whitespace().collect();
        let state = typed.strip_suffix("(0)");
        Self { name: normal_name(state.unwrap_or(&typed)), is_initial: state.is_some() }
    }

    /// An initial value is varied through a parameter, so that nothing is compiled again.
    fn parameter(&self) -> String {
        if self.is_initial { format!("{}__start", self.name) } else { self.name.clone() }
    }
}

impl std::fmt::Display for Unknown {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.name, if self.is_initial { "(0)" } else { "" })
    }
}

struct Comparison<'a> {
    /// With a parameter for each unknown.
    model: Model,
    parameters: Vec<String>,
    times: &'a [f64],
    /// Each formula, with its measurements.
    columns: Vec<(&'a str, Vec<f64>)>,
    is_logarithmic: bool,
}

impl Model {
    /// Fits parameters, and initial values such as `"x(0)"`, to data by least squares.
    ///
    /// `observed` pairs states or formulas with columns. The search starts from the model's own
    /// values, and finds a local minimum. A state without an initial value starts at its first measurement.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let cells = Data::parse("day,count\n0,3\n1,6\n2,12\n3,24")?;
    /// let fit = Model::parse("x' = r*x, r = 1")?.fit(&cells, [("x", "count")], ["r", "x(0)"])?;
    /// assert!((fit.estimate("r")?.value - 2f64.ln()).abs() < 1e-8);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn fit<'a>(
        &self,
        data: &Data,
        observed: impl AsRef<[(&'a str, &'a str)]>,
        unknowns: impl AsRef<[&'a str]>,
    ) -> Result<Fit> {
        self.fit_with(data, observed, unknowns, FitOptions::new())
    }

    /// [`fit`](Self::fit) on a logarithmic scale.
    pub fn fit_with<'a>(
        &self,
        data: &Data,
        observed: impl AsRef<[(&'a str, &'a str)]>,
        unknowns: impl AsRef<[&'a str]>,
        options: FitOptions,
    ) -> Result<Fit> {
        self.fitted(data, observed.as_ref(), unknowns.as_ref(), &options)
    }

    fn fitted(
        &self,
        data: &Data,
        observed: &[(&str, &str)],
        unknowns: &[&str],
        options: &FitOptions,
    ) -> Result<Fit> {
        let unknowns: Vec<Unknown> = unknowns.iter().map(|name| Unknown::new(name)).collect();
        let columns = observed
            .iter()
            .map(|&(formula, name)| Ok((formula, data.column(name)?)))
            .collect::<Result<Vec<_>>>()?;
        let count =
            columns.iter().flat_map(|(_, values)| values).filter(|value| !value.is_nan()).count();
        if count <= unknowns.len() {
            return Err(Error::input(format!(
                "a fit needs more measurements than unknowns, and has {count} for {}",
                unknowns.len()
            )));
        } else if options.is_logarithmic
            && columns.iter().flat_map(|(_, values)| values).any(|&value| value <= 0.0)
        {
            return Err(Error::input("a logarithmic fit needs measurements above zero"));
        }
        let base = self.covering(data, &columns)?;
        let comparison = Comparison::new(&base, &unknowns, data.times(), columns, options)?;
        let (values, covariance, is_level) = comparison.search()?;
        let lines = unknowns
            .iter()
            .zip(&values)
            .map(|(own, &value)| format!("{own} = {}\n", number::exact(value)));
        let model =
            if unknowns.is_empty() { base } else { base.define(lines.collect::<String>())? };
        let residuals = comparison.residuals(&model.run()?)?;
        let squares: f64 = residuals
            .iter()
            .flatten()
            .filter(|value| !value.is_nan())
            .map(|value| value * value)
            .sum();
        let variance = squares / (count - unknowns.len()) as f64;
        let estimate = |(k, own): (usize, &Unknown)| {
            let error = if covariance[(k, k)].is_finite() {
                (variance * covariance[(k, k)]).sqrt()
            } else {
                f64::INFINITY
            };
            Estimate { name: own.to_string(), value: values[k], error }
        };
        let (estimates, rms): (Vec<Estimate>, f64) =
            (unknowns.iter().enumerate().map(estimate).collect(), (squares / count as f64).sqrt());
        let scale = if options.is_logarithmic { " of their logarithms" } else { "" };
        let notes = [
            Some(format!("{count} measurements; the root mean square residual{scale} is {}. The minimum is a local one, and the errors assume independent residuals.", number::significant(rms, 4))),
            estimates.iter().any(|own| own.error.is_infinite()).then(|| "The data do not determine the values whose error is infinite.".to_owned()),
            (!is_level).then(|| "The search stopped at an edge, such as a delay or a density of zero, so the errors do not apply.".to_owned()),
        ];
        Ok(Fit {
            model,
            estimates,
            residuals: Data::new(
                data.times(),
                observed.iter().map(|(_, name)| *name).zip(residuals),
            )?,
            rms,
            data: data.clone(),
            observed: observed
                .iter()
                .map(|&pair| <[&str; 2]>::from(pair).map(str::to_owned))
                .collect(),
            notes: notes.into_iter().flatten().collect(),
        })
    }

    /// The model with a span that covers the data, and with every initial value.
    fn covering(&self, data: &Data, columns: &[(&str, Vec<f64>)]) -> Result<Self> {
        let (first, last) = (data.times()[0], data.times()[data.times().len() - 1]);
        let from = if self.system.span.is_some() { self.start_time() } else { first };
        if from > first {
            return Err(Error::input(format!(
                "the data begin at t = {first}, before the model's span does at {from}"
            )));
        }
        let mut lines = format!("t in {}..{}", number::exact(from), number::exact(last));
        for (name, _) in self
            .variables()
            .iter()
            .zip(self.initial_values().into_iter().step_by(self.points()))
            .filter(|(_, value)| value.is_none())
        {
            let own = columns.iter().filter(|(formula, _)| normal_name(formula.trim()) == *name);
            let measured = own.flat_map(|(_, values)| values).find(|value| !value.is_nan());
            let missing = || {
                Error::input(format!(
                    "`{name}` is not measured, and has no initial value; give it one with `define(\"{name}(0) = ...\")`"
                ))
            };
            lines += &format!("\n{name}(0) = {}", number::exact(*measured.ok_or_else(missing)?));
        }
        self.define(lines)
    }
}

impl<'a> Comparison<'a> {
    fn new(
        base: &Model,
        unknowns: &[Unknown],
        times: &'a [f64],
        columns: Vec<(&'a str, Vec<f64>)>,
        options: &FitOptions,
    ) -> Result<Self> {
        let (mut model, mut parameters) =
            (base.tolerance(base.checked_tolerance()?.min(1e-11)), Vec::new());
        for own in unknowns {
            if parameters.contains(&own.parameter()) {
                return Err(Error::input(format!("`{own}` is named twice among the unknowns")));
            } else if own.is_initial {
                let value = base.initial_values()[base.state_index(&own.name)?].unwrap_or_default();
                model = model.define(format!(
                    "{own} = {0}, {0} = {1}",
                    own.parameter(),
                    number::exact(value)
                ))?;
            }
            parameters.push(own.parameter());
        }
        Ok(Self { model, parameters, times, columns, is_logarithmic: options.is_logarithmic })
    }

    fn run(&self, values: &[f64]) -> Result<Trajectory> {
        let model = self
            .parameters
            .iter()
            .zip(values)
            .try_fold(self.model.clone(), |model, (name, &value)| model.with(name, value))?;
        model.run_with(SimulationOptions::new().within_steps(MOST_STEPS))
    }

    /// For each column and each time; NaN where nothing was measured.
    fn residuals(&self, run: &Trajectory) -> Result<Vec<Vec<f64>>> {
        let of_column = |(formula, measured): &(&str, Vec<f64>)| {
            let mut read = run.reader(formula)?;
            let residual = |(&t, &measured): (&f64, &f64)| {
                let computed = read(run.pieces().index_at(t), t);
                let gap = if self.is_logarithmic {
                    (measured / computed).ln()
                } else {
                    measured - computed
                };
                let undefined = || {
                    Error::input(format!(
                        "`{formula}` is {computed} at t = {t}, and cannot be compared with {measured}"
                    ))
                };
                (gap.is_finite() || measured.is_nan()).then_some(gap).ok_or_else(undefined)
            };
            self.times.iter().zip(measured).map(residual).collect()
        };
        self.columns.iter().map(of_column).collect()
    }

    /// The best values, their covariance for residuals of variance 1, and whether they are a true minimum.
    fn search(&self) -> Result<(Vec<f64>, nalgebra::DMatrix<f64>, bool)> {
        let start = self
            .parameters
            .iter()
            .map(|name| self.model.parameter(name))
            .collect::<Result<Vec<_>>>()?;
        self.run(&start)
            .and_then(|run| self.residuals(&run))
            .map_err(|error| error.prefixed("at the starting values"))?;
        let of_rows = |rows: usize| {
            move |values: &[f64]| {
                let all = self.residuals(&self.run(values).ok()?).ok()?;
                Some(
                    all.iter()
                        .flat_map(|column| &column[..rows])
                        .copied()
                        .filter(|value| !value.is_nan())
                        .collect::<Vec<_>>(),
                )
            }
        };
        // Oscillations that drift out of phase make false minima, which a growing span avoids.
        let mut eased = start.clone();
        for rows in [self.times.len() / 4, self.times.len() / 2]
            .into_iter()
            .filter(|rows| rows * self.columns.len() > 2 * start.len())
        {
            eased = Search::from(&eased, &of_rows(rows))
                .map_or(eased.clone(), |found| found.place.as_slice().to_vec());
        }
        let whole = of_rows(self.times.len());
        let searches = [start, eased]
            .into_iter()
            .filter_map(|from| Search::from(&from, &whole))
            .filter(|found| found.has_converged);
        let best = searches.reduce(|best, other| {
            if other.sum_of_squares() < (1.0 - 1e-6) * best.sum_of_squares() { other } else { best }
        });
        let found = best.and_then(|best| {
            best.spread().map(|(covariance, is_level)| {
                (best.place.as_slice().to_vec(), covariance, is_level)
            })
        });
        host::check_interrupt()?;
        found.ok_or_else(|| Error::new(ErrorKind::Undecided, "undecided: the fit did not converge; start from closer values, or fit fewer unknowns"))
    }
}
