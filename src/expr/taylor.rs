//! The Taylor series of an orbit, as one straight-line program.
//!
//! The recurrences are those of Jorba and Zou, Experimental Mathematics 14 (2005) 99.

use super::graph::{Binary, Graph, Id, Input, Node, Unary};
use super::scalar::whole_power;
use super::tape::Tape;

/// Higher powers, like exponentials, can make a pulse too steep for a series to see it coming.
const HIGHEST_POWER: u32 = 8;

/// The rates with their powers written as products, and the places of their values.
/// `None` unless they are rational in the states, and free of time.
fn rational_steps(rates: &Tape) -> Option<(Vec<Node>, Vec<Id>)> {
    let (mut steps, mut places, mut varies) = (Vec::new(), Vec::<Id>::new(), Vec::new());
    let mut push = |node: Node| {
        steps.push(node);
        Id(steps.len() as u32 - 1)
    };
    for step in &rates.steps {
        let is_varying = step.operands().any(|id| varies[id.0 as usize]);
        let place = match step.map(|id| places[id.0 as usize]) {
            node @ Node::Input(Input::State(_) | Input::Parameter(_)) => push(node),
            Node::Input(_) => return None,
            node if !is_varying => push(node),
            Node::Unary(Unary::Powi(n), a) if n.unsigned_abs() <= HIGHEST_POWER => {
                let power =
                    whole_power(a, n.unsigned_abs(), |a, b| push(Node::Binary(Binary::Mul, a, b)));
                let one = push(Node::Constant(1f64.to_bits()));
                if n > 0 { power } else { push(Node::Binary(Binary::Div, one, power)) }
            }
            node @ (Node::Unary(Unary::Neg, _)
            | Node::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Div, ..)) => {
                push(node)
            }
            _ => return None,
        };
        places.push(place);
        varies.push(is_varying || matches!(step, Node::Input(Input::State(_))));
    }
    Some((steps, rates.outputs.iter().map(|id| places[id.0 as usize]).collect()))
}

/// The sum of `a[j]*b[k - j]` over some `j`. The factors that are known last are added last, and
/// the others in threes, so that fewer additions wait for each other.
fn convolution(graph: &mut Graph, a: &[Id], b: &[Id], k: usize, terms: usize) -> Id {
    let mut order: Vec<usize> = (0..terms).collect();
    order.sort_by_key(|&j| j.max(k - j));
    let zero = graph.constant(0.0);
    let late = order.split_off(order.partition_point(|&j| j.max(k - j) < k));
    order.chunks(3).chain([&late[..]]).fold(zero, |sum, group| {
        let part = group.iter().fold(zero, |sum, &j| {
            let product = graph.mul(a[j], b[k - j]);
            graph.add(sum, product)
        });
        graph.add(sum, part)
    })
}

/// The term `k` of a square needs each product only once.
fn square(graph: &mut Graph, a: &[Id], k: usize) -> Id {
    let half = convolution(graph, a, a, k, k.div_ceil(2));
    let both = graph.add(half, half);
    if k % 2 == 1 {
        return both;
    }
    let middle = graph.mul(a[k / 2], a[k / 2]);
    graph.add(both, middle)
}

/// The terms 1 to `order` of each state in turn, in the fraction of a step. The step's length takes
/// the place of time among the inputs, so that no unit of time makes the terms overflow.
pub(crate) fn orbit_series(rates: &Tape, order: usize) -> Option<(Graph, Vec<Id>)> {
    let (steps, outputs) = rational_steps(rates)?;
    let mut graph = Graph::default();
    let (length, zero, one) = (graph.input(Input::Time), graph.constant(0.0), graph.constant(1.0));
    let mut states: Vec<Vec<Id>> =
        (0..outputs.len()).map(|i| vec![graph.input(Input::State(i))]).collect();
    let mut series: Vec<Vec<Id>> = vec![Vec::new(); steps.len()];
    for k in 0..order {
        for (place, &step) in steps.iter().enumerate() {
            let of = |id: Id| &series[id.0 as usize][..];
            let term = match step {
                Node::Input(Input::State(i)) => states[i][k],
                _ if k == 0 => graph.insert(step.map(|id| of(id)[0])),
                Node::Unary(Unary::Neg, _) | Node::Binary(Binary::Add | Binary::Sub, ..) => {
                    graph.insert(step.map(|id| of(id)[k]))
                }
                Node::Binary(Binary::Mul, a, b) if a == b => square(&mut graph, of(a), k),
                Node::Binary(Binary::Mul, a, b) => convolution(&mut graph, of(a), of(b), k, k + 1),
                Node::Binary(Binary::Div, a, b) => {
                    let known = convolution(&mut graph, &series[place], of(b), k, k);
                    let (rest, inverse) = (graph.sub(of(a)[k], known), graph.div(one, of(b)[0]));
                    graph.mul(rest, inverse)
                }
                _ => zero,
            };
            series[place].push(term);
        }
        let share = graph.constant(1.0 / (k + 1) as f64);
        let factor = graph.mul(length, share);
        for (state, rate) in states.iter_mut().zip(&outputs) {
            state.push(graph.mul(series[rate.0 as usize][k], factor));
        }
    }
    let roots = states.iter().flat_map(|terms| &terms[1..]).copied().collect();
    Some((graph, roots))
}
