//! First integrals that are sums of logarithms: linear relations among the growth rates per head.

use crate::expr::Tape;
use crate::{Model, Result, number};
use nalgebra::DMatrix;
use serde::{Deserialize, Serialize};

/// A conserved sum of `c_i ln x_i`.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct FirstIntegral {
    /// One for each state. The first that is not zero is 1.
    #[serde(with = "crate::lossless")]
    pub coefficients: Vec<f64>,
    /// The sum, as a formula that `eval` and `series` take.
    pub formula: String,
}

impl Model {
    /// A basis of the first integrals of the form sum of `c_i ln x_i`; empty if there are none.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let twins = Model::parse("x' = x*(1 - x - y), y' = 2*y*(1 - x - y), x, y >= 0")?;
    /// assert_eq!(twins.log_integrals()?[0].formula, "ln(x) - 0.5*ln(y)");
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn log_integrals(&self) -> Result<Vec<FirstIntegral>> {
        self.without_space("log_integrals")?;
        let (mut graph, n) = (self.system.graph.clone(), self.states().len());
        let (rates, lags) = self.rates_with_lags(&mut graph);
        let tape = Tape::new(&graph, &rates);
        let per_head = |(t, state): (f64, Vec<f64>)| {
            tape.eval(t, &state, &self.values)
                .iter()
                .zip(&state)
                .map(|(rate, value)| rate / value)
                .collect::<Vec<f64>>()
        };
        let rows: Vec<Vec<f64>> = self
            .samples(lags)?
            .map(per_head)
            .filter(|row| row.iter().all(|value| value.is_finite()))
            .collect();
        if rows.len() < n + 10 {
            return Err(crate::Error::new(
                crate::ErrorKind::Undecided,
                "undecided: the rates are defined at too few of the states tried",
            ));
        }
        let mut matrix = DMatrix::from_fn(rows.len(), n, |k, i| {
            rows[k][i] / (crate::equilibria::peak(&rows[k]) + 1e-300)
        });
        let lengths: Vec<f64> = matrix
            .column_iter()
            .map(|column| column.norm())
            .map(|own| if own > 0.0 { own } else { 1.0 })
            .collect();
        matrix.column_iter_mut().zip(&lengths).for_each(|(mut column, length)| column /= *length);
        // Each column that the independent ones before it can make gives one relation.
        let (mut independent, mut found) = (Vec::<usize>::new(), Vec::new());
        for i in 0..n {
            crate::host::check_interrupt()?;
            let (count, triangle) = (
                independent.len(),
                matrix.select_columns(&[&independent[..], &[i]].concat()).qr().r(),
            );
            if triangle[(count, count)].abs() > 1e-12 {
                independent.push(i);
                continue;
            }
            let shares = triangle
                .view((0, 0), (count, count))
                .solve_upper_triangular(&triangle.view((0, count), (count, 1)));
            let mut coefficients = vec![0.0; n];
            coefficients[i] = -1.0 / lengths[i];
            independent
                .iter()
                .zip(shares.iter().flatten())
                .filter(|(_, share)| share.abs() > 1e-11)
                .for_each(|(&j, share)| coefficients[j] = share / lengths[j]);
            found.push(self.integral_of(&coefficients));
        }
        Ok(found)
    }

    fn integral_of(&self, coefficients: &[f64]) -> FirstIntegral {
        let first = coefficients.iter().copied().find(|&own| own != 0.0).unwrap_or(1.0);
        let coefficients: Vec<f64> = coefficients
            .iter()
            .map(|own| number::significant(own / first, 13).parse().unwrap_or(own / first))
            .collect();
        let term = |(own, name): (&f64, &String)| {
            let factor = if own.abs() == 1.0 {
                String::new()
            } else {
                format!("{}*", number::exact(own.abs()))
            };
            format!(" {} {factor}ln({name})", if *own < 0.0 { '-' } else { '+' })
        };
        let sum: String = coefficients
            .iter()
            .zip(self.states())
            .filter(|(own, _)| **own != 0.0)
            .map(term)
            .collect();
        FirstIntegral { formula: sum.trim_start_matches(" + ").to_owned(), coefficients }
    }
}
