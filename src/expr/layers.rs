//! An evaluator for long tapes. Steps that are alike and do not depend on each other run in one
//! loop, which spares the choice of an operation at each. It rounds as the tape does.

use super::graph::{Binary, Id, Input, Node, Unary};
use super::scalar::Scalar;
use super::tape::Tape;
use rustc_hash::FxHashMap;

/// Its values are the time, the states, the parameters, the constants, and each layer's results.
pub(super) struct Layers {
    states: usize,
    parameters: usize,
    constants: Vec<f64>,
    layers: Vec<Layer>,
    outputs: Vec<u32>,
    length: usize,
}

struct Layer {
    /// Its own operands mean nothing.
    operation: Node,
    /// The places of the first operands, of the second ones and of the third ones.
    operands: [Vec<u32>; 3],
}

impl Layers {
    pub fn new(tape: &Tape) -> Self {
        let (mut states, mut parameters) = (0, 0);
        let mut depths: Vec<usize> = Vec::with_capacity(tape.len());
        let mut alike: FxHashMap<(usize, Node), Vec<usize>> = FxHashMap::default();
        for (k, &step) in tape.steps.iter().enumerate() {
            depths.push(step.operands().map(|id| depths[id.0 as usize] + 1).max().unwrap_or(0));
            match step {
                Node::Input(Input::State(i)) => states = states.max(i + 1),
                Node::Input(Input::Parameter(i)) => parameters = parameters.max(i + 1),
                Node::Input(_) | Node::Constant(_) => {}
                _ => alike.entry((depths[k], step.map(|_| Id(0)))).or_default().push(k),
            }
        }
        let (mut constants, mut length) = (Vec::new(), 1 + states + parameters);
        let mut constant = |value: f64| {
            constants.push(value);
            length + constants.len() - 1
        };
        let place = |step: &Node| match *step {
            Node::Input(Input::Time) => 0,
            Node::Input(Input::State(i)) => 1 + i,
            Node::Input(Input::Parameter(i)) => 1 + states + i,
            Node::Input(_) => constant(f64::NAN),
            Node::Constant(bits) => constant(f64::from_bits(bits)),
            // An operation gets its place with its layer.
            _ => 0,
        };
        let mut places: Vec<u32> = tape.steps.iter().map(place).map(|own| own as u32).collect();
        length += constants.len();

        let mut groups: Vec<_> = alike.into_iter().collect();
        groups.sort_unstable_by_key(|((depth, _), members)| (*depth, members[0]));
        let mut layers = Vec::with_capacity(groups.len());
        for ((_, operation), members) in groups {
            let mut operands: [Vec<u32>; 3] = Default::default();
            for k in members {
                for (list, id) in operands.iter_mut().zip(tape.steps[k].operands()) {
                    list.push(places[id.0 as usize]);
                }
                places[k] = length as u32;
                length += 1;
            }
            layers.push(Layer { operation, operands });
        }
        let outputs = tape.outputs.iter().map(|id| places[id.0 as usize]).collect();
        Self { states, parameters, constants, layers, outputs, length }
    }

    pub fn eval_into(
        &self,
        t: f64,
        state: &[f64],
        parameters: &[f64],
        work: &mut Vec<f64>,
        out: &mut [f64],
    ) {
        work.resize(work.len().max(self.length), 0.0);
        let mut filled = 0;
        for given in [&[t], &state[..self.states], &parameters[..self.parameters], &self.constants]
        {
            work[filled..][..given.len()].copy_from_slice(given);
            filled += given.len();
        }
        for layer in &self.layers {
            let (known, rest) = work.split_at_mut(filled);
            layer.eval_into(known, rest);
            filled += layer.operands[0].len();
        }
        out.iter_mut().zip(&self.outputs).for_each(|(out, &place)| *out = work[place as usize]);
    }
}

impl Layer {
    fn eval_into(&self, known: &[f64], results: &mut [f64]) {
        let ([first, second, third], at) = (&self.operands, |&place: &u32| known[place as usize]);
        let results = results.iter_mut().zip(first);
        macro_rules! binary {
            ($op:expr) => {
                results.zip(second).for_each(|((result, a), b)| *result = at(a).binary($op, at(b)))
            };
        }
        // The common operations are named, so that each gets a loop of its own.
        match self.operation {
            Node::Binary(Binary::Add, ..) => binary!(Binary::Add),
            Node::Binary(Binary::Sub, ..) => binary!(Binary::Sub),
            Node::Binary(Binary::Mul, ..) => binary!(Binary::Mul),
            Node::Binary(Binary::Div, ..) => binary!(Binary::Div),
            Node::Binary(op, ..) => binary!(op),
            Node::Unary(Unary::Neg, _) => results.for_each(|(result, a)| *result = -at(a)),
            Node::Unary(op, _) => results.for_each(|(result, a)| *result = at(a).unary(op)),
            _ => (results.zip(second).zip(third))
                .for_each(|(((result, c), a), b)| *result = at(c).select(at(a), at(b))),
        }
    }
}
