//! Counts the characteristic roots to the right of a line, by the argument principle.
//!
//! The formula is that of Stépán, *Retarded Dynamical Systems*, theorem 2.15. Each step along the
//! line is bounded so that the determinant's argument cannot turn by half a circle within it.

use super::C64;
use super::linearisation::{Linearisation, Resolvent};
use std::f64::consts::{FRAC_PI_2, PI};

/// Operations for one line; about a second.
const BUDGET: usize = 100_000_000;

pub(super) struct Sweep {
    pub count: usize,
    /// The frequencies visited. They crowd together beside a root.
    frequencies: Vec<f64>,
    line: f64,
}

impl Sweep {
    /// `None` if the line meets a root, or if the roots are too many to count.
    pub fn along(system: &Linearisation, line: f64) -> Option<Self> {
        let (system, n) = (&system.balanced(line), system.order() as f64);
        // Beyond this frequency the diagonal outweighs the rest, and the remaining turn is known.
        let last = system.sizes(line).norm() * (0.4 * n).max(1.1);
        let room = (1.9 / n.sqrt()).min(0.9);
        let (mut resolvent, mut gains) = (Resolvent::new(system), Vec::new());
        let (mut frequencies, mut frequency, mut turn) = (Vec::new(), 0.0, 0.0);
        let mut direction = resolvent.invert(line.into());
        let cost = (system.order().pow(3) + 30) * (1 + system.delayed.len());
        while frequency < last {
            if !direction.norm_sqr().is_normal() || frequencies.len() * cost > BUDGET {
                return None;
            }
            if frequencies.len() % 256 == 0 {
                crate::host::check_interrupt().ok()?;
            }
            gains.clear();
            gains.extend(system.delayed.iter().map(|(delay, matrix)| {
                (*delay, resolvent.norm_times(matrix) * (-line * delay).exp())
            }));
            let own = resolvent.inverse.iter().map(C64::norm_sqr).sum::<f64>().sqrt();
            let next = frequency + longest_step(room, own, &gains);
            if next <= frequency || next.is_nan() {
                return None;
            }
            frequencies.push(std::mem::replace(&mut frequency, next));
            let next = resolvent.invert(C64::new(line, frequency));
            turn += (next * std::mem::replace(&mut direction, next).conj()).arg();
        }
        let angle = frequency.atan2(line);
        turn += n * (FRAC_PI_2 - angle) - (direction * C64::cis(-n * angle)).arg();
        let count = 0.5 * n - turn / PI;
        (count > -0.01 && (count - count.round()).abs() < 0.01).then(|| Self {
            count: count.round() as usize,
            frequencies,
            line,
        })
    }

    /// The points of the line that are closest to roots.
    pub fn dips(&self) -> impl Iterator<Item = C64> {
        let is_dip = |w: &&[f64]| w[2] - w[1] < (w[1] - w[0]).min(w[3] - w[2]);
        let frequencies = self.frequencies.windows(4).filter(is_dip).map(|w| w[1]);
        [0.0].into_iter().chain(frequencies).map(|frequency| C64::new(self.line, frequency))
    }

    /// Points all along the line.
    pub fn points(&self, most: usize) -> impl Iterator<Item = C64> {
        let stride = self.frequencies.len() / most + 1;
        self.frequencies.iter().step_by(stride).map(|&frequency| C64::new(self.line, frequency))
    }
}

/// The longest step with `own*step + sum of gain*min(2, delay*step) <= room`, which bounds the
/// relative change of the matrix. `gains` lists each delay with its gain, the longest first.
fn longest_step(mut room: f64, own: f64, gains: &[(f64, f64)]) -> f64 {
    let rate =
        |from: usize| own + gains[from..].iter().map(|(delay, gain)| delay * gain).sum::<f64>();
    let mut step = room / rate(0);
    for (k, (_, gain)) in gains.iter().enumerate() {
        room -= 2.0 * gain;
        step = step.max(room / rate(k + 1));
    }
    step
}
