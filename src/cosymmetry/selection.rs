//! Which members of a family survive a perturbation.

use super::defect::products;
use crate::continuation::Vector;
use crate::equilibria::{Classifier, Rest, peak};
use crate::model::Jacobian;
use crate::spectrum::Linearisation;
use crate::{Equilibrium, EquilibriumFamily, Error, Model, Result, linear, number};
use serde::{Deserialize, Serialize};

/// A zero of a selective function.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Survivor {
    /// The member of the unperturbed family.
    pub member: Equilibrium,
    /// Whether it is stable under a small share of the perturbation: the family attracts there, and
    /// the drift along it leads there. `None` where that does not decide.
    pub is_stable: Option<bool>,
    /// What it becomes under the whole perturbation; `None` if it turns back or leaves the domain first.
    pub continued: Option<Equilibrium>,
}

/// The selective function of a perturbation along a family. In a cell it shows with its zeros.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Selection {
    pub(crate) family: EquilibriumFamily,
    perturbed: Model,
    cosymmetry: Vec<String>,
    /// At each member.
    #[serde(with = "crate::lossless")]
    pub(crate) values: Vec<f64>,
    zeros: Vec<Survivor>,
}

impl EquilibriumFamily {
    /// The product of a perturbed model's rates with the family's cosymmetry, along the family.
    /// Only its zeros remain as equilibria.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let twins = Model::parse("x' = x*(1 - x - y), y' = y*(1 - x - y + eps*(x - 0.3)), eps = 0, x, y >= 0")?;
    /// let selection = twins.equilibria()?.family()?.selective_function(&twins.with("eps", 0.1)?, ["y", "-x"])?;
    /// let inner = &selection.zeros()[1];
    /// assert!((inner.member.state[0] - 0.3).abs() < 1e-12 && inner.is_stable == Some(true));
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn selective_function<'a>(
        &self,
        perturbed: &Model,
        cosymmetry: impl AsRef<[&'a str]>,
    ) -> Result<Selection> {
        let (model, cosymmetry) = (self.model(), cosymmetry.as_ref());
        if perturbed.states() != model.states() {
            return Err(Error::input(format!(
                "the perturbed model must have the family's states: {}",
                number::list(model.states())
            )));
        }
        perturbed.autonomous("selective_function")?;
        let (field, rests) =
            (model.field_of(cosymmetry)?, [Rest::new(model)?, Rest::new(perturbed)?]);
        let (members, defect) = (self.members(), model.cosymmetry(cosymmetry)?);
        if !defect.vanishes() || members.iter().all(|member| peak(&field(&member.state)) == 0.0) {
            return Err(Error::input(format!(
                "this is no cosymmetry of the family's model, or is zero on the family. {defect}"
            )));
        }
        let value = |state: &[f64]| {
            products(&field(state), &rests[1].sparse.rates(state)).iter().sum::<f64>()
                / model.points() as f64
        };
        let cleaned = |member: &Equilibrium| {
            let (sparse, state) = (&rests[1].sparse, &member.state);
            let terms = sparse.pattern().terms(&sparse.slopes(0.0, state), state);
            Some(value(state))
                .filter(|own| own.abs() > 1e-12 * peak(&products(&field(state), &terms)))
                .unwrap_or(0.0)
        };
        let values: Vec<f64> = members.iter().map(cleaned).collect();
        let last = members.len() - 1;
        // Each zero, with the members on its two sides.
        let inner =
            self.zeros(&values, &|state| Ok(value(state)))?.into_iter().map(|(k, state)| {
                let before = if state == members[k].state { k.saturating_sub(1) } else { k };
                (state, [Some(before), Some(last.min(k + 1))])
            });
        let [first, second] =
            [(0, [None, Some(1)]), (last, [Some(last - 1), None])].map(|(k, sides)| {
                let survives = values[k] == 0.0
                    && peak(&values) > 0.0
                    && self.endings()[k / last] == crate::Ending::Domain;
                survives.then(|| (members[k].state.clone(), sides))
            });
        let classifiers = [Classifier::new(model)?, Classifier::new(perturbed)?];
        let survivor = |(state, sides): (Vec<f64>, [Option<usize>; 2])| {
            let drifts = sides
                .into_iter()
                .zip([1.0, -1.0])
                .filter_map(|(k, inwards)| Some(inwards * self.drift(&rests, k?)));
            let attracts = drifts
                .map(|drift| (drift.abs() > 0.0).then_some(drift > 0.0))
                .reduce(|a, b| a.filter(|_| a == b))
                .flatten();
            let continued =
                continued(&rests, &state)?.map(|end| classifiers[1].at(end)).transpose()?;
            let member = classifiers[0].member(state)?;
            let across = if member.eigenvalues.is_empty() && model.states().len() == 1 {
                Some(true)
            } else {
                member.is_stable()
            };
            Ok(Survivor {
                is_stable: if across == Some(true) { attracts } else { across },
                member,
                continued,
            })
        };
        let zeros =
            first.into_iter().chain(inner).chain(second).map(survivor).collect::<Result<_>>()?;
        let cosymmetry = cosymmetry.iter().map(|&formula| formula.to_owned()).collect();
        Ok(Selection {
            family: self.clone(),
            perturbed: perturbed.clone(),
            cosymmetry,
            values,
            zeros,
        })
    }

    /// How fast the perturbation moves a member towards the family's last end: its part along the
    /// null vector, by the left null vector.
    fn drift(&self, [own, perturbed]: &[Rest; 2], k: usize) -> f64 {
        let (members, model) = (self.members(), self.model());
        let (state, at) = (&members[k].state, |k: usize| {
            Vector::from_column_slice(&members[k.min(members.len() - 1)].state)
        });
        let jacobian = own.sparse.pattern().dense(&own.slopes(state, &own.absent(state)));
        let present: Vec<usize> = own
            .absent(state)
            .iter()
            .enumerate()
            .filter(|(_, absent)| !**absent)
            .map(|(i, _)| i)
            .collect();
        let within =
            jacobian.select_rows(&present).select_columns(&present).map(nalgebra::Complex::from);
        let [right, left] = [within.clone(), within.transpose()]
            .map(|matrix| linear::eigenvector(&matrix, 0.0.into()).map(|part| part.re));
        let delayed = (model.longest_delay() > 0.0)
            .then(|| Jacobian::new(model, &model.system.lags).ok()?.at_point(state).ok())
            .flatten();
        // A delay gives the drift inertia.
        let inertia = delayed.map_or(right.clone(), |slopes| {
            Linearisation::new(&slopes, &model.lags())
                .select(&present)
                .slope(0.0.into())
                .map(|entry| entry.re)
                * &right
        });
        let push = Vector::from(perturbed.sparse.rates(state)).select_rows(&present);
        left.dot(&push) / left.dot(&inertia)
            * right.dot(&(at(k + 1) - at(k.saturating_sub(1))).select_rows(&present))
    }
}

/// Follows an equilibrium of the mix of two models, as the share of the second grows from 0 to 1.
fn continued(rests: &[Rest; 2], member: &[f64]) -> Result<Option<Vec<f64>>> {
    let (absent, sizes) = (rests[1].absent(member), Vector::from(rests[0].sizes(member)));
    let present: Vec<usize> = (0..member.len()).filter(|&i| !absent[i]).collect();
    let solve = |start: &Vector, share: f64| -> Result<Option<Vector>> {
        let mut x = start.clone();
        for _ in 0..12 {
            let [first, second] = rests.each_ref().map(|rest| {
                let slopes = rest.sparse.pattern().dense(&rest.slopes(x.as_slice(), &absent));
                (
                    Vector::from(rest.sparse.rates(x.as_slice())).select_rows(&present),
                    slopes.select_rows(&present).select_columns(&present),
                )
            });
            let Some(step) = linear::solve(
                first.1 * (1.0 - share) + second.1 * share,
                first.0.lerp(&second.0, share),
            )?
            else {
                break;
            };
            present.iter().zip(&step).for_each(|(&i, step)| x[i] -= step);
            if (&x - start).component_div(&sizes).amax() > 0.1 {
                break;
            } else if step.component_div(&sizes.select_rows(&present)).amax() < 1e-9 {
                return Ok(x
                    .iter()
                    .zip(&rests[1].domain)
                    .all(|(&value, extent)| extent.contains(value))
                    .then_some(x));
            }
        }
        Ok(None)
    };
    let (mut x, mut share, mut step) = (Vector::from_column_slice(member), 0.0, 0.05);
    while share < 1.0 && step > 1e-6 {
        crate::host::check_interrupt()?;
        match solve(&x, f64::min(share + step, 1.0))? {
            Some(next) => (x, share, step) = (next, share + step, f64::min(1.5 * step, 0.2)),
            None => step *= 0.4,
        }
    }
    Ok((share >= 1.0).then(|| x.data.into()))
}

impl Selection {
    /// Its zeros in order along the family, the ends included if they are among them.
    pub fn zeros(&self) -> &[Survivor] {
        &self.zeros
    }

    /// Its value at a member, or the defect of the cosymmetry at any other state.
    pub fn at(&self, state: impl AsRef<[f64]>) -> Result<f64> {
        let (model, formulas) =
            (self.family.model(), self.cosymmetry.iter().map(String::as_str).collect::<Vec<_>>());
        let state = &*model.spread(state.as_ref());
        model.check_state(state).and(self.perturbed.check_state(state))?;
        Ok(products(
            &model.field_of(&formulas)?(state),
            &self.perturbed.sparse_rates()?.rates(state),
        )
        .iter()
        .sum::<f64>()
            / model.points() as f64)
    }
}
