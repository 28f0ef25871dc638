//! The power spectrum of a series: a periodogram under Hann's window.

use crate::{Error, Result, Trajectory, host};
use rustfft::{FftPlanner, num_complex::Complex};
use serde::{Deserialize, Serialize};
use std::f64::consts::TAU;

/// How the variance of a series is spread over frequencies. In a cell it shows as a picture.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct PowerSpectrum {
    /// In cycles per unit of time, from zero.
    #[serde(with = "crate::lossless")]
    pub frequencies: Vec<f64>,
    /// The density at each frequency. Its integral is the variance.
    #[serde(with = "crate::lossless")]
    pub power: Vec<f64>,
    pub(crate) name: String,
}

impl Trajectory {
    /// The power spectrum of a state or a formula. Leave out the transient with [`between`](Self::between).
    pub fn power_spectrum(&self, formula: &str) -> Result<PowerSpectrum> {
        let (mut read, [from, to]) = (self.reader(formula)?, self.span());
        let count = (4 * self.stretches().count()).clamp(256, 1 << 22).next_power_of_two();
        let spacing = (to - from) / count as f64;
        let values = (0..count)
            .map(|k| from + k as f64 * spacing)
            .map(|t| read(self.pieces().index_at(t), t));
        PowerSpectrum::new(formula, &values.collect::<Vec<_>>(), spacing)
    }
}

impl PowerSpectrum {
    /// Of evenly spaced values. A short series is padded, which interpolates its spectrum.
    pub(crate) fn new(name: &str, values: &[f64], spacing: f64) -> Result<Self> {
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::input(format!(
                "`{name}` is not finite throughout, so it has no spectrum"
            )));
        }
        let window: Vec<f64> = (0..values.len())
            .map(|k| 1.0 - (TAU * (k as f64 + 0.5) / values.len() as f64).cos())
            .collect();
        let mean = values.iter().zip(&window).map(|(value, weight)| value * weight).sum::<f64>()
            / window.iter().sum::<f64>();
        let mut series: Vec<Complex<f64>> = values
            .iter()
            .zip(&window)
            .map(|(value, weight)| ((value - mean) * weight).into())
            .collect();
        series.resize(values.len().max(2048).next_power_of_two(), 0.0.into());
        FftPlanner::new().plan_fft_forward(series.len()).process(&mut series);
        host::check_interrupt()?;
        let scale = 2.0 * spacing / window.iter().map(|weight| weight * weight).sum::<f64>();
        let line =
            |k: usize| (k as f64 / (series.len() as f64 * spacing), scale * series[k].norm_sqr());
        let (frequencies, power) = (0..series.len() / 2).map(line).unzip();
        Ok(Self { frequencies, power, name: name.to_owned() })
    }

    /// The period of the highest peak, found between the frequencies too; infinite if that is at zero.
    pub fn period(&self) -> f64 {
        let peak = (0..self.power.len())
            .rev()
            .max_by(|&a, &b| self.power[a].total_cmp(&self.power[b]))
            .unwrap_or(0);
        let (Some(&[below, top, above]), Some(spacing)) =
            (self.power.get(peak.wrapping_sub(1)..peak + 2), self.frequencies.get(1))
        else {
            return f64::INFINITY;
        };
        // Near its top, a peak's logarithm is a parabola.
        let shift = 0.5 * (below / above).ln() / (below / top * (above / top)).ln();
        1.0 / (spacing * (peak as f64 + if shift.is_finite() { shift } else { 0.0 }))
    }
}
