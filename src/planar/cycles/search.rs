//! Finds every limit cycle of a model in the plane.
//!
//! A cycle surrounds an equilibrium of positive index, alone or in a group, so it crosses that one's ray.

use super::{Cycles, Details, RaySearch};
use crate::planar::field::{Field, Point, distance};
use crate::planar::ray::{FINE, Ray, Turn};
use crate::planar::zeros::{Sample, Scan, Zero};
use crate::{Cycle, Equilibria, Equilibrium, EquilibriumKind, Result, host, number};

const MOST_CENTRES: usize = 12;
/// Orbits that do not return are told apart by which of this many equilibria they go to.
const MOST_NEIGHBOURS: usize = 12;
/// A ray is searched between these multiples of the nearest and the farthest scale around it.
const REACH: [f64; 2] = [1e-7, 1e4];
/// An orbit is given this many of the equilibria's slowest turns to return.
const PATIENCE: f64 = 6.0;
/// Above this slope of the displacement, a stretch is followed backwards too.
const STRONGLY_REPELLING: f64 = 20.0;
/// Beyond this multiple of the farthest scale, cycles are rare and orbits dear.
const OUTSKIRTS: f64 = 30.0;

/// The solver's steps in one direction along one ray. More than three rays share those of three.
#[derive(Clone, Copy)]
pub(crate) struct Budget {
    in_all: usize,
    /// Once these are taken, the range of the search ends.
    in_outskirts: usize,
}

impl Budget {
    /// A few seconds.
    pub const FULL: Self = Self { in_all: 1_500_000, in_outskirts: 100_000 };
    pub const FOR_A_PICTURE: Self = Self { in_all: 150_000, in_outskirts: 5000 };
}

/// The equilibria that a cycle may surround alone.
pub(crate) fn centres(equilibria: &Equilibria) -> Result<Vec<&Equilibrium>> {
    let (model, domain) = (equilibria.model(), equilibria.model().domain()?);
    let is_inner = |point: &&Equilibrium| {
        point
            .state
            .iter()
            .zip(&domain)
            .all(|(&value, extent)| extent.low < value && value < extent.high)
    };
    let may_be_circled = |point: &&Equilibrium| match point.kind() {
        EquilibriumKind::Saddle => false,
        EquilibriumKind::NonHyperbolic => !model.index(point).is_ok_and(|index| index <= 0),
        _ => true,
    };
    Ok(equilibria.iter().filter(is_inner).filter(may_be_circled).collect())
}

/// From a point to each equilibrium elsewhere.
fn distances(equilibria: &Equilibria, point: &[f64]) -> impl Iterator<Item = f64> {
    equilibria.iter().map(|other| distance(&other.state, point)).filter(|&gap| gap > 0.0)
}

impl<'a> Ray<'a> {
    pub(in crate::planar) fn among(
        field: &'a Field,
        equilibria: &Equilibria,
        centre: Point,
        direction: f64,
    ) -> Self {
        let rates = equilibria.iter().flat_map(|point| &point.eigenvalues).map(|value| {
            if value.im == 0.0 { value.norm() } else { value.im.abs().max(1e-3 * value.norm()) }
        });
        let slowest = rates.filter(|&rate| rate > 0.0).reduce(f64::min).unwrap_or(1e-3);
        let nearest =
            |point: &Equilibrium| distances(equilibria, &point.state).fold(f64::INFINITY, f64::min);
        // A node, or a focus that all but reaches its end within one turn.
        let keeps = |point: &Equilibrium| {
            !point.eigenvalues.is_empty()
                && point.eigenvalues.iter().all(|value| -direction * value.re > value.im.abs())
        };
        let other = |point: &Equilibrium| {
            (
                [point.state[0], point.state[1]],
                if keeps(point) { 1e-5 * nearest(point) } else { 0.0 },
            )
        };
        let own = equilibria.iter().find(|point| point.state == centre && keeps(point));
        let sink = own.map_or(0.0, |own| {
            1e-5 * nearest(own).min(field.linear_reach(equilibria.model(), centre))
        });
        let mut others: Vec<_> = equilibria.iter().filter(|point| point.state != centre).collect();
        others.sort_by(|a, b| distance(&a.state, &centre).total_cmp(&distance(&b.state, &centre)));
        let others = others.into_iter().take(MOST_NEIGHBOURS).map(other).collect();
        Self {
            direction,
            others,
            sink,
            ..Self::new(field, centre, PATIENCE * std::f64::consts::TAU / slowest)
        }
    }
}

impl Cycles {
    pub(crate) fn around(equilibria: &Equilibria, mut budget: Budget) -> Result<Self> {
        let (model, mut centres) = (equilibria.model(), centres(equilibria)?);
        let field = Field::new(model, "cycles")?;
        let mut found = Self {
            model: model.clone(),
            cycles: Vec::new(),
            details: Vec::new(),
            searches: Vec::new(),
            gaps: Vec::new(),
        };
        found.gaps.extend(equilibria.has_wide_doubt().then(|| "The list of equilibria is not certified complete, so a cycle around another could be missing.".to_owned()));
        if centres.len() > MOST_CENTRES {
            centres.sort_by(|a, b| {
                distance(&a.state, &[0.0; 2]).total_cmp(&distance(&b.state, &[0.0; 2]))
            });
            centres.truncate(MOST_CENTRES);
            found.gaps.push(format!(
                "Only the {MOST_CENTRES} equilibria nearest to the origin were searched around."
            ));
        }
        budget.in_all = 3 * budget.in_all / centres.len().max(3);
        centres.into_iter().try_for_each(|centre| {
            found.search(&field, equilibria, [centre.state[0], centre.state[1]], budget)
        })?;
        host::check_interrupt().map(|()| found)
    }

    fn search(
        &mut self,
        field: &Field,
        equilibria: &Equilibria,
        centre: Point,
        budget: Budget,
    ) -> Result<()> {
        let model = self.model.clone();
        let [mut forwards, mut backwards] = [1.0, -1.0].map(|direction| {
            Scan::new(Ray::among(field, equilibria, centre, direction), &model, budget.in_all)
        });
        let scales = distances(equilibria, &centre).chain([field.linear_reach(&model, centre)]);
        let [near, far] = number::extremes(scales).unwrap_or([1.0; 2]);
        let end = (REACH[1] * far.max(centre[0].abs()))
            .min((model.domain()?[0].high - centre[0]) * (1.0 - 1e-9));
        let next = |&radius: &f64| {
            (radius < end).then(|| {
                end.min(
                    radius
                        * if radius < 1e-2 * near || radius > OUTSKIRTS * far { 2.0 } else { 1.25 },
                )
            })
        };
        let radii: Vec<f64> = std::iter::successors(Some(REACH[0] * near.min(end)), next).collect();
        let (mut reached, mut steps_within) = (radii[0], 0);
        for ends in radii.windows(2) {
            let steps = forwards.ray.steps.get() + backwards.ray.steps.get();
            if ends[0] <= OUTSKIRTS * far {
                steps_within = steps;
            } else if steps - steps_within > budget.in_outskirts {
                break;
            }
            reached = ends[1];
            let first = forwards.samples.len().saturating_sub(1);
            forwards.cover([ends[0], ends[1]])?;
            // A cycle that repels strongly shows only backwards.
            let own = &forwards.samples[first..];
            let has_jump =
                own.windows(2).any(|pair| pair[1].radius < (1.0 + 1e-6) * pair[0].radius);
            if has_jump
                || !own
                    .iter()
                    .all(|sample| sample.turn.is_ok_and(|turn| turn.slope < STRONGLY_REPELLING))
            {
                backwards.ray.longest_time =
                    backwards.ray.longest_time.max(forwards.ray.longest_time);
                backwards.cover([ends[0], ends[1]])?;
            }
        }
        let search = RaySearch::of(centre, &forwards, [radii[0], reached]);
        let beyond = if search.is_continuum { search.returns_within * (1.0 + 1e-6) } else { 0.0 };
        let mut zeros: Vec<([&Ray; 2], Zero)> = Vec::new();
        for [own, other] in [[&forwards, &backwards], [&backwards, &forwards]] {
            zeros.extend(own.zeros().into_iter().map(|zero| ([&own.ray, &other.ray], zero)));
        }
        zeros.retain(|(_, zero)| zero.radius > beyond);
        zeros.sort_by(|a, b| a.1.radius.total_cmp(&b.1.radius));
        for ([own, other], zero) in zeros {
            let Ok(fine) = own.turn(&model, zero.radius, FINE) else { continue };
            // Its place is sharp either way, but an orbit stays on it only where it attracts.
            if fine.slope > STRONGLY_REPELLING
                && let Ok(reversed) = other.turn(&model, zero.radius, FINE)
                && reversed.gain.abs() <= 10.0 * reversed.noise
            {
                self.add(other, &zero, reversed);
            } else {
                self.add(own, &zero, fine);
            }
        }
        let is_spent = forwards.is_spent() || backwards.is_spent();
        self.gaps.extend(is_spent.then(|| {
            format!(
                "Around {} the search used up its budget, so a cycle may be missing.",
                number::point(&centre)
            )
        }));
        self.searches.push(search);
        Ok(())
    }

    fn add(&mut self, ray: &Ray, zero: &Zero, fine: Turn) {
        let Ok(coarse) = ray.turn(&self.model, zero.radius, 100.0 * FINE) else { return };
        let gain_error = (fine.gain - coarse.gain).abs() + 1e-3 * fine.noise;
        let error =
            if zero.multiplicity == 1 { gain_error / fine.slope.abs() } else { 1e3 * gain_error };
        let beside = ray.turn(&self.model, zero.radius + error, FINE).unwrap_or(coarse);
        let multiplier_error = fine.exponent.exp()
            * ((fine.exponent - coarse.exponent).abs() + (fine.exponent - beside.exponent).abs())
            + FINE;
        let Some(cycle) = ray.cycle(
            &self.model,
            zero.radius,
            if zero.multiplicity == 1 {
                multiplier_error
            } else {
                multiplier_error + fine.slope.abs()
            },
        ) else {
            return;
        };
        let outline = cycle.orbit().envelope().concat();
        let is_same = |known: &Cycle| {
            let size = outline[1] - outline[0] + outline[3] - outline[2];
            (known.period / cycle.period - 1.0).abs() < 1e-3
                && known
                    .orbit()
                    .envelope()
                    .concat()
                    .iter()
                    .zip(&outline)
                    .all(|(a, b)| (a - b).abs() < 1e-7 * size + 100.0 * error)
        };
        let details = Details { multiplicity: zero.multiplicity, error };
        match self.cycles.iter().position(is_same) {
            // The direction in which it attracts gives more digits.
            Some(k) if cycle.error < 0.1 * self.cycles[k].error => {
                (self.cycles[k], self.details[k]) = (cycle, details)
            }
            Some(_) => {}
            None => {
                self.cycles.push(cycle);
                self.details.push(details);
            }
        }
    }

    /// What a picture must say if a limit on its effort stopped the search among these equilibria.
    pub(crate) fn warning(&self, equilibria: &Equilibria) -> Option<String> {
        (self.gaps.len() > usize::from(equilibria.has_wide_doubt()))
            .then(|| "The search for cycles was cut short, so one may be missing.".to_owned())
    }
}

impl RaySearch {
    fn of(centre: Point, scan: &Scan, range: [f64; 2]) -> Self {
        // Around a degenerate centre the smallest orbits are too slow to return.
        let returning = || {
            scan.samples
                .iter()
                .skip_while(|sample| sample.turn.is_err())
                .take_while(|sample| sample.turn.is_ok())
        };
        let returns_within = returning().last().map_or(0.0, |sample| sample.radius);
        let closes =
            |sample: &&Sample| sample.turn.is_ok_and(|turn| turn.gain.abs() <= 30.0 * turn.noise);
        let inner: Vec<&Sample> =
            returning().filter(|sample| sample.radius < 0.99 * returns_within).collect();
        let undecided_within = returning()
            .take_while(|sample| sample.sign().is_none())
            .last()
            .map_or(0.0, |sample| sample.radius);
        let is_continuum = inner.len() > 10 && inner.iter().all(closes);
        Self {
            centre,
            range,
            returns_within,
            undecided_within,
            is_continuum,
            longest_time: scan.ray.longest_time,
        }
    }
}
