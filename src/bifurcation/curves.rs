//! Follows folds, branch points and Hopf points in two parameters.

use super::chart::{Chart, Curve, Seed};
use super::equilibrium_branches::{LOST_ROOTS, Trail, step};
use super::{Ending, normal_form};
use crate::continuation::walk_both_ways;
use crate::continuation::{Algebraic, Family, Problem, Station, Test, Vector, Walker};
use crate::spectrum::Roots;
use crate::{Result, linear};
use nalgebra::{Complex, DMatrix};

/// The Jacobian without the critical eigenvalues: what is left of the critical states' block, and
/// the block of all other states.
fn other_blocks(problem: &Algebraic, x: &Vector, is_hopf: bool) -> [DMatrix<f64>; 2] {
    let (block, vector) = (problem.block(x), problem.vector(x));
    let image = &block * &vector;
    let spanned = if is_hopf { vec![&vector, &image] } else { vec![&vector] };
    let rest =
        linear::frame(&spanned).columns(spanned.len(), vector.len() - spanned.len()).into_owned();
    let others = problem.family.present(&problem.critical);
    [
        rest.transpose() * block * rest,
        problem.family.jacobian(x.as_slice()).select_rows(&others).select_columns(&others),
    ]
}

/// The spectrum without the critical eigenvalues.
fn other_roots(problem: &Algebraic, x: &Vector, is_hopf: bool) -> Roots {
    if !problem.family.is_delayed() {
        let values = other_blocks(problem, x, is_hopf).iter().flat_map(linear::spectrum).collect();
        return Roots { values, line: f64::NEG_INFINITY };
    }
    let mut roots = problem.family.spectrum(x.as_slice());
    let critical = Complex::from(-x[Algebraic::number_index(problem.family)]).sqrt();
    for value in [critical].into_iter().chain(is_hopf.then_some(-critical)) {
        let distance = |k: &usize| (roots.values[*k].0 - value).norm();
        let nearest = (0..roots.values.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
        nearest.into_iter().for_each(|k| _ = roots.values.remove(k));
    }
    roots
}

fn singular_tests(problem: &Algebraic, x: &Vector) -> Vec<Test> {
    other_roots(problem, x, false).tests()
}

/// The first Lyapunov coefficient, then the other eigenvalues.
fn hopf_tests(problem: &Algebraic, x: &Vector) -> Vec<Test> {
    let frequency = x[Algebraic::number_index(problem.family)].sqrt();
    let is_clear = frequency > 1e-5 * problem.block(x).amax();
    let [value, size] = if is_clear {
        normal_form::lyapunov_coefficient(problem.family, x.as_slice(), frequency)
    } else {
        [f64::NAN; 2]
    };
    let coefficient = Test { value, noise: 1e-9 * size };
    [coefficient].into_iter().chain(other_roots(problem, x, true).tests()).collect()
}

fn no_tests(_: &Algebraic, _: &Vector) -> Vec<Test> {
    Vec::new()
}

/// The defining system through a seed, and the seed's unknowns in it.
fn system<'a>(family: &'a Family, seed: &Seed) -> (Algebraic<'a>, Vector) {
    let point = [&seed.point.state[..], &seed.parameters].concat();
    let (absent, system) = (family.absent_at(&point), family.linearisation(&point));
    let (present, frequency) = (family.present(&absent), seed.point.frequency.unwrap_or(0.0));
    let value = Complex::new(0.0, frequency);
    let miss = |states: &[usize]| {
        let roots = family.spectrum_of(&system.select(states)).values;
        roots.iter().map(|(own, _)| (own - value).norm()).fold(f64::INFINITY, f64::min)
    };
    let critical = if miss(&absent) < miss(&present) { &absent } else { &present };
    let is_generic_branching = seed.point.label() == "BP" && *critical == present;
    let matrix = system.select(critical).frozen(value);
    let matrix = if is_generic_branching { matrix.transpose() } else { matrix };
    let mode = linear::eigenvector(&matrix, value);
    // Of the vectors in the critical plane, the one that the Jacobian stretches most stays
    // independent of its image when the frequency vanishes. With delays the longest is wanted.
    let square = mode.dot(&mode);
    let turn = match frequency {
        0.0 => 0.0,
        _ if family.is_delayed() => -0.5 * square.arg(),
        _ => 0.5 * (std::f64::consts::PI - square.arg()) + 0.05,
    };
    let mode = mode * Complex::cis(turn);
    let length = mode.map(|part| part.re).norm();
    let mut vector = vec![0.0; 3 * family.n];
    for (&i, part) in critical.iter().zip(&mode) {
        vector[i] = part.re / length;
        if frequency > 0.0 && family.is_delayed() {
            vector[2 * family.n + i] = part.im / (length * frequency);
        }
    }
    let problem = match seed.point.label() {
        "H" => Algebraic::hopf(family, &absent, critical, &hopf_tests),
        _ if is_generic_branching => Algebraic::branching(family, &absent, seed.varied, &no_tests),
        _ => Algebraic::singular(family, &absent, critical, &singular_tests),
    };
    (problem, Algebraic::unknowns_of(family, &point, &vector, frequency.powi(2)))
}

pub(super) fn follow_all(
    family: &Family,
    seeds: &[Seed],
    trails: &mut Vec<(&'static str, Trail)>,
    chart: &mut Chart,
) -> Result<()> {
    for seed in seeds.iter().filter(|seed| seed.point.cycle.is_none()) {
        crate::host::check_interrupt()?;
        let (label, (mut problem, x)) = (seed.point.label(), system(family, seed));
        if trails.iter().any(|(own, trail)| *own == label && trail.passes(&mut problem, &x)) {
            continue;
        }
        let Some(start) = problem.settle(x, family.n + 1 - seed.varied) else {
            chart.add_failed_start(family, seed);
            continue;
        };
        let mut stations = vec![start.clone()];
        let ends = walk_both_ways(&problem, &start, &mut stations, |walker, stations| {
            walk(walker, label, stations, chart)
        });
        let parameters = stations.iter().map(|at| [at.x[family.n], at.x[family.n + 1]]).collect();
        chart.curves.push(Curve { parameters, ends, label: label.to_owned() });
        trails.push((label, Trail { absent: problem.absent, stations }));
    }
    if family.delays.is_lost.take() {
        chart.add_gap(LOST_ROOTS.to_owned());
    }
    Ok(())
}

fn walk(
    mut walker: Walker<Algebraic>,
    label: &str,
    stations: &mut Vec<Station>,
    chart: &mut Chart,
) -> Ending {
    let (family, start) = (walker.problem.family, walker.here.clone());
    for count in 0.. {
        let (zeros, ending) = step(&mut walker, &start, count);
        for (k, at) in zeros {
            if let Some(special) = special_point(&mut walker, label, k, &at) {
                chart.add_point(family, special, at.x.as_slice());
            }
        }
        if let Some(at) = (label == "LP").then(|| cusp(&mut walker, family, |_| family.n)).flatten()
        {
            chart.add_point(family, "CP", at.x.as_slice());
            stations.push(at);
        }
        // Moore's system goes on where the branch point has broken up, but with a defect.
        let defect = walker.here.x[Algebraic::number_index(family)].abs();
        if label == "BP" && defect > 1e-9 * family.slopes(walker.here.x.as_slice()).amax() + 1e-14 {
            return Ending::Degenerate;
        }
        stations.push(walker.here.clone());
        if ending == Some(Ending::Degenerate)
            && !family.is_at_end(&walker.here.x.as_slice()[family.n..])
        {
            chart.add_point(family, "BT", walker.here.x.as_slice());
        }
        if let Some(ending) = ending {
            return ending;
        }
    }
    Ending::Budget
}

/// What it means that test `k` vanishes on a curve with this label.
fn special_point(
    walker: &mut Walker<Algebraic>,
    label: &str,
    k: usize,
    at: &Station,
) -> Option<&'static str> {
    let problem = &mut walker.problem;
    if label == "H" && k == 0 {
        // The coefficient also changes its sign by way of infinity, at a zero-Hopf point.
        return (problem.tests(at)[0].value.abs() < 1e-3 * walker.tests[0].value.abs())
            .then_some("GH");
    }
    let (family, k) = (problem.family, k - usize::from(label == "H"));
    let (value, size) =
        (other_roots(problem, &at.x, label == "H").values.get(k)?.0, problem.block(&at.x).amax());
    let others = family.linearisation(at.x.as_slice()).select(&family.present(&problem.critical));
    let is_invasion = || {
        family
            .spectrum_of(&others)
            .values
            .iter()
            .any(|(own, _)| (own - value).norm() <= 1e-9 * size)
    };
    match (label, value.im.abs() <= 1e-7 * size) {
        ("H", false) => Some("HH"),
        ("H", true) | (_, false) => Some("ZH"),
        ("LP", true) if !is_invasion() => Some("BT"),
        _ => None,
    }
}

/// The cusp within the last step, where both parameters come to a halt and turn back.
/// `first` gives the place of the first parameter among the unknowns.
pub(super) fn cusp<P: Problem>(
    walker: &mut Walker<P>,
    family: &Family,
    first: impl Fn(&P) -> usize,
) -> Option<Station> {
    let first = first(&walker.problem);
    let motion = |at: &Station| [0, 1].map(|k| at.tangent[first + k] / family.unit(family.n + k));
    let [a, b] = motion(&walker.before);
    let progress = |at: &Station| (a * motion(at)[0] + b * motion(at)[1]) / a.hypot(b);
    let ends = [&walker.before, &walker.here].map(progress);
    let (_, at) = (ends[1] < 0.0).then(|| walker.locate(ends, |_, at| progress(at)))?;
    let [a, b] = motion(&at);
    (a.hypot(b) < 1e-3 * (ends[0] - ends[1])).then_some(at)
}
