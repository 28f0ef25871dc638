//! Expressions evaluated for many lanes at once, each lane with its own states and parameters.
//!
//! Runs of arithmetic become machine code where there is an encoder for them. The interpreter does
//! the rest, rounds alike, and is written so that the compiler turns its loops into vector code.

use super::graph::{Binary, Graph, Id, Input, Node, Unary};
use super::scalar::{Scalar, whole_power};
use super::tape::Tape;
use super::x86::Code;
use std::collections::HashMap;

/// Several vectors' worth, so that their divisions overlap.
pub(crate) const LANES: usize = 32;

#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(crate) struct Pack(pub [f64; LANES]);

impl Pack {
    pub const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut pack = Self::ZERO;
        for lane in 0..LANES {
            pack.0[lane] = value(lane);
        }
        pack
    }
}

/// A set of vector instructions that this processor has. Only [`Isa::available`] makes one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Isa(Width);

#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub(crate) enum Width {
    Avx512,
    Avx2,
    /// What every processor of the architecture has: SSE2, NEON, or no vectors.
    Baseline,
}

impl Isa {
    /// The best first.
    pub fn available() -> Vec<Self> {
        let mut all = vec![Self(Width::Baseline)];
        #[cfg(target_arch = "x86_64")]
        if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") {
            all.push(Self(Width::Avx2));
            all.extend(
                (is_x86_feature_detected!("avx512f") && is_x86_feature_detected!("avx512dq"))
                    .then_some(Self(Width::Avx512)),
            );
        }
        all.reverse();
        all
    }

    pub fn width(self) -> Width {
        self.0
    }
}

/// Writes the slot `result`. The node's operands are slots too.
#[derive(Clone, Copy)]
pub(super) struct Instruction {
    pub result: usize,
    pub node: Node,
}

enum Part {
    Native(Box<Code>),
    Interpreted(Instruction),
}

/// Its slots hold the states, then what is [`given`](Self::given), then its own results.
pub(crate) struct WideProgram {
    pub isa: Isa,
    /// From the parameters to the values that do not change along a run.
    pub given: Tape,
    pub slots: usize,
    pub outputs: Vec<usize>,
    parts: Vec<Part>,
}

impl WideProgram {
    /// The roots may read `states` states and any parameters.
    pub fn new(graph: &Graph, roots: &[Id], states: usize, isa: Isa, may_compile: bool) -> Self {
        let mut graph = graph.clone();
        let [one, minus_one] = [1.0, -1.0].map(|value| graph.constant(value));
        let varying: Vec<Id> =
            graph.reachable(roots).into_iter().filter(|&id| graph.varies(id)).collect();
        let operands = varying.iter().flat_map(|&id| graph.node(id).operands());
        let mut given: Vec<Id> = operands
            .chain(roots.iter().copied())
            .chain([one, minus_one])
            .filter(|&id| !graph.varies(id))
            .collect();
        given.sort_unstable();
        given.dedup();

        let mut slots: HashMap<Id, Id> =
            given.iter().zip(states..).map(|(&id, slot)| (id, Id(slot as u32))).collect();
        let (first, mut list) = (states + given.len(), Vec::new());
        let mut emit = |node: Node| {
            list.push(Instruction { result: first + list.len(), node });
            Id((first + list.len() - 1) as u32)
        };
        for id in varying {
            let slot = match graph.node(id).map(|operand| slots[&operand]) {
                Node::Input(Input::State(i)) => Id(i as u32),
                Node::Unary(Unary::Neg, a) => emit(Node::Binary(Binary::Mul, a, slots[&minus_one])),
                Node::Unary(Unary::Powi(n), a) => {
                    let power = whole_power(a, n.unsigned_abs(), |a, b| {
                        emit(Node::Binary(Binary::Mul, a, b))
                    });
                    if n > 0 { power } else { emit(Node::Binary(Binary::Div, slots[&one], power)) }
                }
                node => emit(node),
            };
            slots.insert(id, slot);
        }
        let outputs: Vec<usize> = roots.iter().map(|root| slots[root].0 as usize).collect();
        let parts = parts(&list, &outputs, may_compile.then_some(isa));
        Self { isa, given: Tape::new(&graph, &given), slots: first + list.len(), outputs, parts }
    }

    #[inline(always)]
    pub fn eval(&self, slots: &mut [Pack]) {
        for part in &self.parts {
            match part {
                Part::Native(code) => code.run(slots),
                Part::Interpreted(instruction) => interpret(*instruction, slots),
            }
        }
    }
}

fn parts(list: &[Instruction], outputs: &[usize], isa: Option<Isa>) -> Vec<Part> {
    /// Each run is a mapping of memory, so a model of very many is interpreted.
    const MOST_RUNS: usize = 200;
    let mut last_reader = HashMap::new();
    for Instruction { result, node } in list {
        last_reader.extend(node.operands().map(|operand| (operand.0 as usize, *result)));
    }
    last_reader.extend(outputs.iter().map(|&slot| (slot, usize::MAX)));
    let runs = list.chunk_by(|a, b| Code::knows(a.node) && Code::knows(b.node));
    let part = |(k, run): (usize, &[Instruction])| match isa
        .filter(|_| k < MOST_RUNS)
        .and_then(|isa| Code::compile(run, &last_reader, isa))
    {
        Some(code) => vec![Part::Native(code.into())],
        None => run.iter().copied().map(Part::Interpreted).collect(),
    };
    runs.enumerate().flat_map(part).collect()
}

#[inline(always)]
fn interpret(Instruction { result, node }: Instruction, slots: &mut [Pack]) {
    let (known, rest) = slots.split_at_mut(result);
    let at = |id: Id| &known[id.0 as usize].0;
    macro_rules! each {
        ($op:expr, $a:expr, $b:expr) => {{
            let (a, b) = (at($a), at($b));
            Pack::from_fn(|lane| a[lane].binary($op, b[lane]))
        }};
    }
    rest[0] = match node {
        Node::Binary(Binary::Add, a, b) => each!(Binary::Add, a, b),
        Node::Binary(Binary::Sub, a, b) => each!(Binary::Sub, a, b),
        Node::Binary(Binary::Mul, a, b) => each!(Binary::Mul, a, b),
        Node::Binary(Binary::Div, a, b) => each!(Binary::Div, a, b),
        Node::Binary(op, a, b) => each!(op, a, b),
        Node::Unary(Unary::Sqrt, a) => Pack(at(a).map(f64::sqrt)),
        Node::Unary(op, a) => Pack::from_fn(|lane| at(a)[lane].unary(op)),
        Node::Select(c, a, b) => Pack::from_fn(|lane| at(c)[lane].select(at(a)[lane], at(b)[lane])),
        Node::Constant(_) | Node::Input(_) => Pack([f64::NAN; LANES]),
    };
}
