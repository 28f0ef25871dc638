//! The regime of a spatial model, from spectra alone. Competitors can take far too long to simulate.

use crate::equilibria::Rest;
use crate::{Model, Result, number};

impl Model {
    /// Names the stable steady states that lack a species, and in an even medium the stable uniform
    /// ones. If there are none and every state on the boundary can be invaded, the species coexist.
    pub(crate) fn regime_in_space(&self, kinetics: &Model) -> Result<Option<String>> {
        let (rest, n, is_even) = (Rest::new(self)?, self.points(), self.is_even());
        let (mut known, mut stable, mut all_invaded) = (Vec::<Vec<f64>>::new(), Vec::new(), true);
        let mut guesses = self.uniform_guesses(&kinetics.with_values_of(self), false)?;
        guesses.retain(|guess| is_even || rest.absent(guess).contains(&true));
        for guess in &guesses {
            let Some(state) = rest.solve(guess).or_else(|| rest.after_a_run(guess)) else {
                return Ok(None);
            };
            if known.iter().any(|other| self.is_same_state(other, &state)) {
                continue;
            }
            let (absent, rates) = (rest.absent(&state), rest.invasion_rates(&state)?);
            let present: Vec<usize> =
                rest.all_variables().into_iter().filter(|k| !absent[k * n]).collect();
            if !rates.iter().flatten().any(|&rate| rate > 0.0) {
                let within = if present.is_empty() {
                    Some(-1.0)
                } else {
                    rest.spectrum(&state, &present)?.first().map(|mode| mode.value.re)
                };
                match within {
                    Some(growth) if growth > 0.0 => all_invaded &= !absent.contains(&true),
                    Some(growth)
                        if growth < 0.0
                            && rates.iter().flatten().filter(|&&rate| rate < 0.0).count()
                                + present.len()
                                == rates.len() =>
                    {
                        let names: Vec<&String> =
                            present.iter().map(|&k| &self.variables()[k]).collect();
                        stable.push(if names.is_empty() {
                            "extinction".to_owned()
                        } else {
                            format!("equilibrium ({})", number::list(&names))
                        });
                    }
                    _ => return Ok(None),
                }
            }
            known.push(state);
        }
        stable.sort();
        let otherwise =
            if is_even { "no stable uniform state" } else { "coexistence by mutual invasion" };
        Ok(if stable.is_empty() {
            (is_even || all_invaded && !known.is_empty()).then(|| otherwise.to_owned())
        } else {
            Some(stable.join(" or "))
        })
    }
}
