//! One equilibrium, with its spectrum and type.

use super::rest::Rest;
use crate::expr::Interval;
use crate::model::{Jacobian, Lag, with_limits};
use crate::spectrum::{Linearisation, Roots};
use crate::{Model, Result, linear, number};
use nalgebra::{Complex, DMatrix};
use serde::{Deserialize, Serialize};
use std::fmt;

/// How many characteristic roots of a delay model are listed at least.
const ROOTS_LISTED: usize = 10;

/// A state at which every rate is zero.
///
/// It can be passed wherever a state is expected.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Equilibrium {
    /// The value of each state variable. An absent species is exactly zero.
    #[serde(with = "crate::lossless")]
    pub state: Vec<f64>,
    /// The eigenvalues of the Jacobian, rightmost first; empty where there is no Jacobian.
    /// For a model with delays, the rightmost characteristic roots.
    /// A real part that cannot be told from zero is given as zero.
    #[serde(with = "crate::lossless")]
    pub eigenvalues: Vec<Complex<f64>>,
    /// For a model with delays: every root whose real part is above this is listed.
    #[serde(default, with = "crate::lossless")]
    pub complete_above: Option<f64>,
    /// Whether interval arithmetic proved that an equilibrium lies here.
    pub certified: bool,
    /// For each absent species that cannot arise by itself, its growth rate per head when rare.
    /// It can invade if that is positive. `None` for the others. In space each of its nodes has the
    /// rate of its fastest growing profile.
    #[serde(with = "crate::lossless")]
    pub invasion_rates: Vec<Option<f64>>,
}

/// The type of an equilibrium, read from its eigenvalues.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EquilibriumKind {
    /// Attracting, with real eigenvalues.
    StableNode,
    /// Attracting, with a complex pair.
    StableFocus,
    /// Repelling, with real eigenvalues.
    UnstableNode,
    /// Repelling, with a complex pair.
    UnstableFocus,
    /// Real eigenvalues of both signs.
    Saddle,
    /// Real parts of both signs, with a complex pair.
    SaddleFocus,
    /// All eigenvalues are imaginary. Nonlinear terms decide between a centre and a weak focus.
    LinearCentre,
    /// Some eigenvalue has no real part.
    NonHyperbolic,
    /// The Jacobian does not exist here.
    NotLinearisable,
    /// The characteristic roots of a delay model could not be counted.
    Undecided,
}

/// Gives states of rest their spectra.
pub(crate) enum Classifier<'a> {
    Ordinary { jacobian: Box<Jacobian<'a>>, lags: Vec<Lag<f64>>, can_invade: Vec<bool> },
    Spatial(Rest<'a>),
}

impl<'a> Classifier<'a> {
    pub fn new(model: &'a Model) -> Result<Self> {
        match model.grid() {
            Some(_) => model
                .without_delays("a spectrum in space", "use `simulate`")
                .and(Rest::new(model))
                .map(Self::Spatial),
            None => Self::ordinary(model, model.longest_delay() > 0.0),
        }
    }

    pub(super) fn ordinary(model: &'a Model, is_delayed: bool) -> Result<Self> {
        let lags = if is_delayed { model.lags() } else { Vec::new() };
        let ((mut graph, rates), domain) = (model.specialised(), model.domain()?);
        let own_factor = |i: usize| {
            graph.factor(&[rates[i]], i, 1.0, true)[0].power > 0.0 && domain[i].low <= 0.0
        };
        let can_invade = (0..rates.len()).map(own_factor).collect();
        Ok(Self::Ordinary {
            jacobian: Jacobian::new(model, &model.system.lags[..lags.len()])?.into(),
            lags,
            can_invade,
        })
    }

    /// At a state that Newton's method has found.
    pub fn at(&self, state: Vec<f64>) -> Result<Equilibrium> {
        let around: Vec<Interval> =
            state.iter().map(|&value| Interval::around(value, 1e-13 * value.abs())).collect();
        self.within(state, &around, false)
    }

    pub(super) fn within(
        &self,
        state: Vec<f64>,
        enclosure: &[Interval],
        certified: bool,
    ) -> Result<Equilibrium> {
        match self {
            Self::Ordinary { jacobian, lags, can_invade } => {
                Equilibrium::new(jacobian, lags, state, enclosure, certified, can_invade)
            }
            Self::Spatial(rest) => {
                let eigenvalues = rest
                    .spectrum(&state, &rest.all_variables())?
                    .into_iter()
                    .map(|mode| mode.value)
                    .collect();
                let invasion_rates = rest
                    .invasion_rates(&state)?
                    .into_iter()
                    .flat_map(|rate| vec![rate; rest.model.points()])
                    .collect();
                Ok(Equilibrium {
                    state,
                    eigenvalues,
                    complete_above: None,
                    certified,
                    invasion_rates,
                })
            }
        }
    }
}

impl Equilibrium {
    /// `can_invade` marks the species whose rates vanish whenever they are absent.
    fn new(
        jacobian: &Jacobian,
        lags: &[Lag<f64>],
        state: Vec<f64>,
        enclosure: &[Interval],
        certified: bool,
        can_invade: &[bool],
    ) -> Result<Self> {
        let linearised = jacobian.at(&state, enclosure).ok();
        let delayed = (linearised.as_ref().filter(|_| !lags.is_empty()))
            .map(|[matrix, doubt]| (Linearisation::new(matrix, lags), doubt.sum()));
        let invasion_rate = |i: usize| match &linearised {
            _ if state[i] != 0.0 || !can_invade[i] => None,
            Some([matrix, doubt]) => match &delayed {
                Some((system, doubt)) => {
                    Some(cleaned(&system.select(&[i]).roots(1, &[])?, *doubt).first()?.re)
                }
                None if matrix[(i, i)].abs() <= doubt[(i, i)] => Some(0.0),
                None => Some(matrix[(i, i)]),
            },
            None => rate_when_rare(jacobian, &state, i),
        };
        let invasion_rates = (0..state.len()).map(invasion_rate).collect();
        let (eigenvalues, complete_above) = match (linearised, delayed) {
            (_, Some((system, doubt))) => match system.roots(ROOTS_LISTED, &[]) {
                Some(roots) => (cleaned(&roots, doubt), Some(roots.line)),
                None => (Vec::new(), Some(f64::INFINITY)),
            },
            (Some([matrix, doubt]), _) => (spectrum(&matrix, &doubt)?, None),
            (None, None) => (Vec::new(), None),
        };
        crate::host::check_interrupt()?;
        Ok(Self { state, eigenvalues, complete_above, certified, invasion_rates })
    }

    fn has_endless_spectrum(&self) -> bool {
        self.complete_above.is_some_and(|line| line > f64::NEG_INFINITY)
    }

    /// The first eigenvalues as text; of an endless spectrum, only the few that matter.
    pub(crate) fn leading(&self) -> String {
        let upper: Vec<Complex<f64>> =
            self.eigenvalues.iter().copied().filter(|z| z.im >= 0.0).collect();
        match self.has_endless_spectrum() && !upper.is_empty() || upper.len() > 20 {
            true => format!("{}, …", number::spectrum(&upper[..upper.len().min(3)])),
            false => number::spectrum(&upper),
        }
    }

    /// Its type. With delays, the rightmost root tells a node from a focus.
    pub fn kind(&self) -> EquilibriumKind {
        use EquilibriumKind::*;
        let values = &self.eigenvalues;
        let has = |test: fn(&Complex<f64>) -> bool| values.iter().any(test);
        let (grows, decays, turns) =
            (has(|z| z.re > 0.0), has(|z| z.re < 0.0), has(|z| z.im != 0.0));
        match (grows, decays, turns) {
            _ if values.is_empty() && self.complete_above.is_some() => Undecided,
            _ if values.is_empty() => NotLinearisable,
            _ if self.has_endless_spectrum() => match (grows, values[0].im != 0.0) {
                _ if has(|z| z.re == 0.0) => NonHyperbolic,
                (false, false) => StableNode,
                (false, true) => StableFocus,
                (true, false) => Saddle,
                (true, true) => SaddleFocus,
            },
            (false, false, _) if !has(|z| z.im == 0.0) => LinearCentre,
            _ if has(|z| z.re == 0.0) => NonHyperbolic,
            (false, _, false) => StableNode,
            (false, _, true) => StableFocus,
            (true, false, false) => UnstableNode,
            (true, false, true) => UnstableFocus,
            (true, true, false) => Saddle,
            (true, true, true) => SaddleFocus,
        }
    }

    /// Whether it is asymptotically stable; `None` where the eigenvalues do not decide.
    pub fn is_stable(&self) -> Option<bool> {
        self.eigenvalues.first().filter(|value| value.re != 0.0).map(|value| value.re < 0.0)
    }

    /// `[a1, ..., an]` of the characteristic polynomial `L^n + a1*L^(n-1) + ... + an`.
    /// In the plane they are minus the trace, and the determinant. Empty where there is no
    /// Jacobian, or no polynomial: with delays, see [`Model::characteristic`](crate::Model::characteristic).
    pub fn coefficients(&self) -> Vec<f64> {
        if self.has_endless_spectrum() {
            return Vec::new();
        }
        let mut polynomial = vec![Complex::from(1.0)];
        for root in &self.eigenvalues {
            polynomial.push(0.0.into());
            (1..polynomial.len())
                .rev()
                .for_each(|k| polynomial[k] = polynomial[k] - root * polynomial[k - 1]);
        }
        polynomial[1..].iter().map(|coefficient| coefficient.re + 0.0).collect()
    }
}

/// The roots, without the real parts that are within their error or the entries' `doubt`.
fn cleaned(roots: &Roots, doubt: f64) -> Vec<Complex<f64>> {
    let clean = |&(value, error): &(Complex<f64>, f64)| {
        Complex::new(if value.re.abs() <= 4.0 * (error + doubt) { 0.0 } else { value.re }, value.im)
    };
    roots.values.iter().map(clean).collect()
}

/// The limit of the growth rate per head, which is infinite under a square root.
fn rate_when_rare(jacobian: &Jacobian, state: &[f64], i: usize) -> Option<f64> {
    let [rare, rarer] = [1e-50, 1e-80].map(|size| {
        let mut state = state.to_vec();
        state[i] = size;
        with_limits(&jacobian.rates, &state)[i] / size
    });
    match rarer / rare {
        _ if rarer.is_nan() => None,
        ratio if ratio > 1.001 => Some(f64::INFINITY.copysign(rarer)),
        ratio if ratio < 0.999 => Some(0.0),
        _ => Some(rarer),
    }
}

/// The eigenvalues, without the parts that move as far as their own size when the entries move
/// within their doubt.
fn spectrum(matrix: &DMatrix<f64>, doubt: &DMatrix<f64>) -> Result<Vec<Complex<f64>>> {
    let mut rng = fastrand::Rng::with_seed(0);
    let mut shaken = || {
        let shake = doubt.map(|size| if rng.bool() { size } else { -size });
        Ok([linear::eigenvalues(&(matrix + &shake))?, linear::eigenvalues(&(matrix - shake))?])
    };
    let tries = if matrix.nrows() > 20 { 1 } else { 3 };
    let others = (0..tries).map(|_| shaken()).collect::<Result<Vec<_>>>()?;
    let clean = |(value, rounding): (Complex<f64>, f64)| {
        let mut error = Complex::new(rounding, rounding);
        for other in others.as_flattened() {
            let gaps = other.iter().map(|(moved, _)| moved - value);
            let gap = gaps.min_by(|a, b| a.norm().total_cmp(&b.norm())).unwrap_or_default();
            error = Complex::new(error.re.max(gap.re.abs()), error.im.max(gap.im.abs()));
        }
        let part = |part: f64, error: f64| if part.abs() <= 2.0 * error { 0.0 } else { part };
        Complex::new(part(value.re, error.re), part(value.im, error.norm()))
    };
    let mut values = Vec::new();
    for (value, rounding) in
        linear::eigenvalues(matrix)?.into_iter().filter(|(value, _)| value.im >= 0.0)
    {
        let cleaned = clean((value, rounding));
        values.push(cleaned);
        values.extend((value.im > 0.0).then_some(Complex::new(cleaned.re, 0.0 - cleaned.im)));
    }
    values.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.abs().total_cmp(&a.im.abs())));
    Ok(values)
}

impl AsRef<[f64]> for Equilibrium {
    fn as_ref(&self) -> &[f64] {
        &self.state
    }
}

impl fmt::Display for Equilibrium {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {}", self.kind(), number::point(&self.state))?;
        if !self.eigenvalues.is_empty() {
            write!(f, ", eigenvalues {}", self.leading())?;
        }
        f.write_str(if self.certified { "" } else { " (not certified)" })
    }
}

impl fmt::Display for EquilibriumKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::StableNode => "stable node",
            Self::StableFocus => "stable focus",
            Self::UnstableNode => "unstable node",
            Self::UnstableFocus => "unstable focus",
            Self::Saddle => "saddle",
            Self::SaddleFocus => "saddle-focus",
            Self::LinearCentre => "centre or weak focus",
            Self::NonHyperbolic => "non-hyperbolic",
            Self::NotLinearisable => "not linearisable",
            Self::Undecided => "undecided",
        })
    }
}
