//! Splits the search by which species are absent.
//!
//! A rate `x*g` vanishes where `x = 0` or where `g = 0`. Taking the two apart makes boundary
//! equilibria exact, and leaves equations whose roots are regular. A density under a root is
//! replaced by a power, `x = u^q`, so that the equations are smooth up to the boundary.

use crate::expr::{Graph, Id, Input};
use crate::model::Extent;
use crate::{Result, host};

/// The equations that remain when some states are zero and some are not.
#[derive(Clone)]
pub(super) struct Face {
    pub equations: Vec<Id>,
    /// The states that are not fixed at zero.
    pub free: Vec<usize>,
}

/// The faces, and the degree `q` of each state's substitution.
pub(super) fn faces(
    graph: &mut Graph,
    rates: &[Id],
    domain: &[Extent],
) -> Result<(Vec<Face>, Vec<f64>)> {
    let mut equations = rates.to_vec();
    let mut degrees = vec![1.0; rates.len()];
    for i in (0..rates.len()).filter(|&i| domain[i].is_density()) {
        degrees[i] = graph.root_degree(&equations, i);
        let u = graph.input(Input::State(i));
        let parts = graph.factor(&equations, i, degrees[i], true);
        for (equation, part) in equations.iter_mut().zip(parts).filter(|_| degrees[i] > 1.0) {
            let power = graph.power(u, part.power);
            *equation = graph.mul(power, part.rest);
        }
    }
    let all: Vec<usize> = (0..rates.len()).collect();
    let mut pending = vec![(Face { equations, free: all.clone() }, all)];
    let mut faces = Vec::new();
    while let Some((mut face, mut open)) = pending.pop() {
        host::check_interrupt()?;
        face.equations.retain(|&equation| graph.value(equation) != Some(0.0));
        let splits = open.iter().enumerate().find_map(|(k, &i)| {
            let parts = graph.factor(&face.equations, i, 1.0, domain[i].low >= 0.0);
            parts.iter().any(|part| part.power != 0.0).then_some((k, parts))
        });
        let Some((k, parts)) = splits else {
            faces.push(face);
            continue;
        };
        let i = open.remove(k);
        if domain[i].contains(0.0) && parts.iter().all(|part| part.power >= 0.0) {
            let kept: Vec<Id> =
                parts.iter().filter(|part| part.power == 0.0).map(|part| part.rest).collect();
            let equations = graph.with_zeros(&kept, &[i]);
            let free = face.free.iter().copied().filter(|&j| j != i).collect();
            pending.push((Face { equations, free }, open.clone()));
        }
        face.equations = parts.iter().map(|part| part.rest).collect();
        pending.push((face, open));
    }
    Ok((faces, degrees))
}
