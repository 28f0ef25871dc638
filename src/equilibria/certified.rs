//! The search that proves its list: interval subdivision on each face of the domain.

use super::faces::{Face, faces};
use super::krawczyk::{Equations, Sides, all_meet, bounds, hull};
use super::newton::newton;
use super::subdivision::{clusters, distance, subdivide};
use super::{Candidate, Findings, Proof};
use crate::Result;
use crate::expr::{Binary, Graph, Id, Interval, Scalar};
use crate::model::Extent;

/// An undecided box narrower than this share of its size is taken to hold one degenerate root at most.
const POINTLIKE: f64 = 1e-3;

/// The budget is for each shell of each face.
pub(super) fn search(
    graph: &mut Graph,
    rates: &[Id],
    domain: &[Extent],
    covered: &[Interval],
    full_budget: usize,
) -> Result<Findings> {
    let (faces, degrees) = faces(graph, rates, domain)?;
    let mut findings = Findings::default();
    // After a few faces that use up their budget, such as curves of equilibria, the rest get less.
    let mut budget = full_budget;
    for face in faces {
        let equations = Equations::new(graph, &face.equations, &face.free);
        let root_of = |i: usize, x: f64| {
            if degrees[i] == 1.0 { x } else { x.powf(degrees[i].recip()) * (1.0 + 1e-12) }
        };
        let side =
            |&i: &usize| Interval::new(root_of(i, covered[i].low), root_of(i, covered[i].high));
        let whole: Sides = face.free.iter().map(side).collect();
        let lift = |sides: &[Interval]| lift(&face, &degrees, sides);
        let seed = |sides: &[Interval]| -> Vec<f64> {
            let inner = |side: Interval| {
                if side.width() > 1e3 {
                    1.1f64.clamp(side.low, side.high)
                } else {
                    side.low + 0.47 * side.width()
                }
            };
            lift(sides).into_iter().map(inner).collect()
        };
        if equations.count == 0 && !whole.is_empty() {
            findings.seeds.push(seed(&whole));
            findings.undecided.push(lift(&whole));
            continue;
        }
        let is_square = equations.count == whole.len();
        let mut outcome =
            subdivide(&equations, whole.clone(), if is_square { budget } else { budget / 20 })?;
        if outcome.undecided.len() > 1000 {
            budget = (budget / 2).max(full_budget / 100);
        }
        let unknowns: Vec<usize> = (0..whole.len()).collect();
        let polish = |sides: &Sides| match is_square {
            true => {
                let middle = sides.iter().map(|side| side.middle()).collect();
                newton(&equations.values, &equations.slopes, &unknowns, middle, &whole)
            }
            false => Ok(None),
        };
        for sides in outcome.undecided.iter().step_by(outcome.undecided.len() / 300 + 1) {
            findings.seeds.push(seed(sides));
            outcome.roots.extend(polish(sides)?.and_then(|point| equations.verify(&point)));
        }
        for root in outcome.roots.iter().filter(|root| all_meet(root, &whole)) {
            findings.candidates.push(Candidate { enclosure: lift(root), proof: Proof::Krawczyk });
        }
        for cluster in clusters(outcome.undecided) {
            if let Some(enclosure) = degenerate_root(&equations, &cluster, polish(&cluster)?) {
                findings
                    .candidates
                    .push(Candidate { enclosure: lift(&enclosure), proof: Proof::None });
            }
            findings.undecided.push(lift(&cluster));
        }
    }
    Ok(findings)
}

/// A small undecided box counts as a root if the equations vanish in it to within rounding.
fn degenerate_root(
    equations: &Equations,
    cluster: &[Interval],
    polished: Option<Vec<f64>>,
) -> Option<Sides> {
    let size = distance(cluster).max(1e-3);
    if cluster.iter().any(|side| side.width() > POINTLIKE * size) {
        return None;
    }
    let middle =
        cluster.iter().map(|side| if side.contains(0.0) { 0.0 } else { side.middle() }).collect();
    [Some(middle), polished].into_iter().flatten().find_map(|point: Vec<f64>| {
        let close: Sides = point.iter().map(|&x| Interval::around(x, 1e-14 * x.abs())).collect();
        let vanish = bounds(&equations.values, &close)
            .iter()
            .all(|value| value.contains(0.0) && value.continuous);
        let is_near = point
            .iter()
            .zip(cluster)
            .all(|(x, side)| (x - side.middle()).abs() <= POINTLIKE * size);
        let radii = hull(cluster, &close).into_iter().map(Interval::width);
        (vanish && is_near).then(|| {
            point.iter().zip(radii).map(|(&x, radius)| Interval::around(x, radius)).collect()
        })
    })
}

/// A box of a face as a box of states.
fn lift(face: &Face, degrees: &[f64], sides: &[Interval]) -> Sides {
    let mut states = vec![Interval::constant(0.0); degrees.len()];
    for (&i, &side) in face.free.iter().zip(sides) {
        states[i] = match degrees[i] {
            1.0 => side,
            degree => side.binary(Binary::Pow, Interval::constant(degree)),
        };
    }
    states
}
