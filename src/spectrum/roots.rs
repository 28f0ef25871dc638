//! The rightmost characteristic roots, with none missed to the right of a line.
//!
//! Guesses are polished by Newton's method on the determinant, and more are sought until there
//! are as many as the argument principle counts.

use super::linearisation::{Linearisation, Resolvent};
use super::winding::Sweep;
use super::{C64, chebyshev};
use crate::{linear, number};

/// A list holds no more roots than this. If more are unstable, its line lies right of zero.
pub(crate) const MOST_ROOTS: usize = 400;
const MOST_ITERATIONS: usize = 50;

#[derive(Clone)]
pub(crate) struct Roots {
    /// Rightmost first and by multiplicity, each with a bound on its error.
    pub values: Vec<(C64, f64)>,
    /// Every root with a larger real part is listed.
    pub line: f64,
}

impl Linearisation {
    /// All unstable roots, a stable one, and `wanted` in all where that is affordable. `None` if
    /// the roots found cannot be matched with their count. `guesses` only save time.
    pub fn roots(&self, wanted: usize, guesses: &[C64]) -> Option<Roots> {
        let (sizes, mut all) =
            (self.sizes(0.0), Roots { values: Vec::new(), line: f64::NEG_INFINITY });
        if !self.is_finite() {
            return None;
        }
        for group in linear::coupled_groups(&sizes) {
            let block = self.select(&group);
            if block.delayed.is_empty() {
                all.values.extend(linear::eigenvalues(&block.present).ok()?);
            } else {
                let own = Search::new(&block.balanced(0.0)).run(wanted, guesses)?;
                all.values.extend(own.values);
                all.line = all.line.max(own.line);
            }
        }
        all.values.retain(|(value, _)| value.re > all.line);
        all.values.sort_by(|(a, _), (b, _)| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
        Some(all)
    }
}

#[derive(Clone, Copy)]
struct Root {
    /// In the upper half plane.
    value: C64,
    error: f64,
    multiplicity: usize,
}

impl Root {
    fn copies(self) -> impl Iterator<Item = (C64, f64)> {
        let pair = [self.value].into_iter().chain((self.value.im > 0.0).then(|| self.value.conj()));
        pair.cycle().take(self.count()).map(move |value| (value, self.error))
    }

    fn count(self) -> usize {
        self.multiplicity * if self.value.im > 0.0 { 2 } else { 1 }
    }
}

struct Search<'a> {
    system: &'a Linearisation,
    resolvent: Resolvent<'a>,
    /// The size of the system's entries.
    rate: f64,
    /// Rightmost first.
    known: Vec<Root>,
}

impl<'a> Search<'a> {
    fn new(system: &'a Linearisation) -> Self {
        let rate = system.sizes(0.0).amax();
        Self { system, resolvent: Resolvent::new(system), rate, known: Vec::new() }
    }

    fn run(mut self, mut wanted: usize, guesses: &[C64]) -> Option<Roots> {
        self.add(guesses.iter().copied());
        if self.known.is_empty() {
            self.add_estimates(8 + wanted, 2 * wanted + self.system.order());
        }
        for _ in 0..16 {
            let line = self.line_after(wanted);
            let Some(sweep) = Sweep::along(self.system, line) else {
                wanted = (wanted > 1).then_some(wanted / 2)?;
                continue;
            };
            let count = if sweep.count > MOST_ROOTS { usize::MAX } else { sweep.count };
            if self.count_right_of(line) < count {
                self.add(sweep.dips());
            }
            if count == 0 {
                self.known.is_empty().then_some(())?;
                self.add(sweep.points(200));
            }
            if count == 0 || count == usize::MAX {
                continue;
            }
            self.complete(&sweep, line).then_some(())?;
            let line = line.max(self.line_after(wanted));
            let inside = self.known.iter().filter(|root| root.value.re > line);
            return Some(Roots { values: inside.flat_map(|root| root.copies()).collect(), line });
        }
        None
    }

    /// Tries ever more costly sources of guesses, and says whether the count has been met.
    fn complete(&mut self, sweep: &Sweep, line: f64) -> bool {
        let longest = self.system.longest_delay();
        for source in 0..7 {
            if self.count_right_of(line) >= sweep.count {
                break;
            }
            match source {
                0 | 3 | 6 => self.count_multiplicities(line),
                1 => self.add_estimates(12 + sweep.count.min(20), 2 * sweep.count + 8),
                2 => self.add(sweep.points(4000)),
                4 => self.add_estimates(usize::MAX, usize::MAX),
                _ => {
                    for shift in [0.3, 1.0, 3.0, 10.0] {
                        let other = Sweep::along(self.system, line + shift / longest);
                        self.add(other.iter().flat_map(|other| other.points(1000)));
                    }
                }
            }
        }
        self.count_right_of(line) == sweep.count
    }

    fn count_right_of(&self, line: f64) -> usize {
        self.known.iter().filter(|root| root.value.re > line).map(|root| root.count()).sum()
    }

    /// A line in a gap between known roots, with enough of them on its right.
    fn line_after(&self, wanted: usize) -> f64 {
        let (known, longest) = (&self.known, self.system.longest_delay());
        let mut count = 0;
        let is_enough = |root: &Root| {
            count += root.count();
            count >= wanted && root.value.re < -1e3 * root.error || 2 * count > MOST_ROOTS
        };
        let Some(first) = known.iter().position(is_enough).or(known.len().checked_sub(1)) else {
            return -self.rate.min(1.0 / longest);
        };
        // Further left the delayed terms grow, and with them the cost of counting.
        let margin = |k: usize| {
            let gap =
                known.get(k + 1).map_or(f64::INFINITY, |next| known[k].value.re - next.value.re);
            (0.5 * gap).min(0.5 / longest).min(known[k].value.norm().max(0.1 * self.rate))
        };
        let nearby = first..known.len().min(first + 3);
        let widest = nearby.clone().map(margin).fold(0.0, f64::max);
        let last = nearby.into_iter().find(|&k| margin(k) >= 0.1 * widest).unwrap_or(first);
        let line = known[last].value.re - margin(last);
        let line = if count < MOST_ROOTS / 2 { line.min(-1e-3 * margin(last)) } else { line };
        // The line is stated to the reader, so it has few digits.
        let rounded = (1..17).filter_map(|digits| number::significant(line, digits).parse().ok());
        rounded
            .into_iter()
            .find(|own: &f64| (own - line).abs() < 0.4 * margin(last))
            .unwrap_or(line)
    }

    /// The roots without the delays are guesses too: collocation loses those of a tiny delay.
    fn add_estimates(&mut self, points: usize, most: usize) {
        let undelayed = linear::spectrum(&self.system.frozen(0.0.into()).map(|entry| entry.re));
        self.add(undelayed.into_iter().map(|(value, _)| value));
        self.add(chebyshev::estimates(self.system, points).into_iter().take(most));
    }

    fn add(&mut self, guesses: impl Iterator<Item = C64>) {
        let guesses = guesses.take_while(|_| crate::host::check_interrupt().is_ok());
        for guess in guesses.filter(|guess| guess.im >= 0.0) {
            let Some(root) = self.polish(guess) else { continue };
            let is_same = |known: &Root| {
                (known.value - root.value).norm() <= 10.0 * (known.error + root.error)
            };
            if !self.known.iter().any(is_same) {
                let place = self.known.partition_point(|known| known.value.re >= root.value.re);
                self.known.insert(place, root);
            }
        }
    }

    fn polish(&mut self, mut z: C64) -> Option<Root> {
        let (mut last_step, mut last_move) = (C64::from(f64::INFINITY), C64::default());
        let slow = self.rate.min(1.0 / self.system.longest_delay());
        for iteration in 0..MOST_ITERATIONS {
            let step = self.resolvent.newton_step(z);
            let (size, scale) = (step.l1_norm(), z.l1_norm());
            let rounding = 8.0 * f64::EPSILON * (scale + self.rate);
            // Beside a multiple root, rounding stops the steps from shrinking well before that.
            let has_stalled = size >= last_step.l1_norm()
                && size < (scale + slow) * if iteration > 12 { 1e-5 } else { 1e-9 };
            if size <= 1e-14 * scale + 1e-3 * rounding || has_stalled {
                let (z, error) = (if has_stalled { z } else { z - step }, size.max(rounding));
                let im = if z.im.abs() > 10.0 * error { z.im.abs() } else { 0.0 };
                return Some(Root { value: C64::new(z.re, im), error, multiplicity: 1 });
            }
            if !size.is_finite() {
                break;
            }
            // Towards a root of multiplicity m, each step is 1/m of the distance (Schröder).
            let multiplicity = last_move.fdiv(last_step - step);
            let whole = multiplicity.re.round();
            let is_multiple = (multiplicity - whole).l1_norm() < 0.02
                && (2.0..=self.system.order() as f64).contains(&whole);
            (last_step, last_move) = (step, if is_multiple { whole * step } else { step });
            z -= last_move;
        }
        None
    }

    /// The argument principle again, on a small circle around each root.
    fn count_multiplicities(&mut self, line: f64) {
        for root in self.known.iter_mut().filter(|root| root.value.re > line) {
            let offsets = (0..8).map(|k| {
                30.0 * root.error * C64::cis(0.1 + f64::from(k) * std::f64::consts::FRAC_PI_4)
            });
            let sum: C64 = offsets
                .map(|offset| offset.fdiv(self.resolvent.newton_step(root.value + offset)))
                .sum();
            root.multiplicity = ((sum.re / 8.0).round() as usize).clamp(1, MOST_ROOTS);
        }
    }
}
