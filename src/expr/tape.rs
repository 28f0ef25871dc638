//! The portable evaluator: the nodes that some outputs need, as a straight-line program.

use super::graph::{Graph, Id, Input, Node};
use super::scalar::Scalar;

#[derive(Clone, Debug)]
pub(crate) struct Tape {
    /// Operands are positions in this list.
    pub(super) steps: Vec<Node>,
    pub(super) outputs: Vec<Id>,
}

impl Tape {
    pub fn new(graph: &Graph, roots: &[Id]) -> Self {
        let order = graph.reachable(roots);
        let position = |id: Id| Id(order.partition_point(|&earlier| earlier < id) as u32);
        Self {
            steps: order.iter().map(|&id| graph.node(id).map(position)).collect(),
            outputs: roots.iter().map(|&root| position(root)).collect(),
        }
    }

    /// The cost of one evaluation, in operations.
    pub fn len(&self) -> usize {
        self.steps.len()
    }

    /// The number of outputs.
    pub fn width(&self) -> usize {
        self.outputs.len()
    }

    pub fn reads(&self, is_it: impl Fn(Input) -> bool) -> bool {
        self.steps.iter().any(|step| matches!(step, Node::Input(input) if is_it(*input)))
    }

    /// Evaluates into `out`. `work` is scratch space that a caller in a loop can keep.
    pub fn eval_into<S: Scalar>(
        &self,
        t: S,
        state: &[S],
        parameters: &[f64],
        work: &mut Vec<S>,
        out: &mut [S],
    ) {
        work.clear();
        work.reserve(self.steps.len());
        for step in &self.steps {
            let at = |id: Id| work[id.0 as usize];
            let value = match *step {
                Node::Constant(bits) => S::constant(f64::from_bits(bits)),
                Node::Input(Input::Time) => t,
                Node::Input(Input::State(i)) => state[i],
                Node::Input(Input::Parameter(k)) => S::constant(parameters[k]),
                Node::Input(Input::Argument(_) | Input::Past(..) | Input::Space(_)) => {
                    S::constant(f64::NAN)
                }
                Node::Unary(op, a) => at(a).unary(op),
                Node::Binary(op, a, b) => at(a).binary(op, at(b)),
                Node::Select(c, a, b) => at(c).select(at(a), at(b)),
            };
            work.push(value);
        }
        for (slot, id) in out.iter_mut().zip(&self.outputs) {
            *slot = work[id.0 as usize];
        }
    }

    pub fn eval<S: Scalar>(&self, t: S, state: &[S], parameters: &[f64]) -> Vec<S> {
        let mut out = vec![t; self.outputs.len()];
        self.eval_into(t, state, parameters, &mut Vec::new(), &mut out);
        out
    }
}
