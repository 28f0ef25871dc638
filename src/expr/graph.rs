//! The expression graph. Equal subexpressions are one node, and a node follows its operands, so
//! every pass is a loop and no input can overflow the stack.

use super::scalar::Scalar;
use rustc_hash::{FxHashMap, FxHashSet};

/// A node of a [`Graph`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Id(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Input {
    Time,
    State(usize),
    Parameter(usize),
    /// The argument of a user's function; it is gone once the call is inlined.
    Argument(usize),
    /// A state, and the node of its delay. It is replaced before anything is evaluated.
    Past(usize, Id),
    /// It is gone once space has been cut into nodes.
    Space(Spatial),
}

/// An operation over space, on the formula at a node of the graph.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Spatial {
    Position,
    /// A named function of space alone.
    Field(Id),
    /// The harmonic mean over each cell.
    Harmonic(Id),
    Slope(Id),
    /// A slope whose operand is a flux, which is zero at the closed ends.
    Flux(Id, [bool; 2]),
    /// The difference across a cell's face, over the spacing.
    Difference(Id),
    Mean(Id),
    Integral(Id),
    Extreme(Binary, Id),
    /// The value at the position that is the second operand.
    At(Id, Id),
}

impl Spatial {
    pub fn map(self, mut new: impl FnMut(Id) -> Id) -> Self {
        match self {
            Self::Position => self,
            Self::Field(a) => Self::Field(new(a)),
            Self::Harmonic(a) => Self::Harmonic(new(a)),
            Self::Slope(a) => Self::Slope(new(a)),
            Self::Flux(a, closed) => Self::Flux(new(a), closed),
            Self::Difference(a) => Self::Difference(new(a)),
            Self::Mean(a) => Self::Mean(new(a)),
            Self::Integral(a) => Self::Integral(new(a)),
            Self::Extreme(op, a) => Self::Extreme(op, new(a)),
            Self::At(a, place) => Self::At(new(a), new(place)),
        }
    }

    /// Whether it gives one number for the whole of space.
    pub fn is_global(self) -> bool {
        matches!(self, Self::Mean(_) | Self::Integral(_) | Self::Extreme(..) | Self::At(..))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Neg,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Abs,
    Floor,
    /// 1 where the operand is above zero, else 0.
    Positive,
    /// 1 where the operand is zero or above, else 0.
    NonNegative,
    Powi(i32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The bits of an `f64`, so that nodes can be hashed.
    Constant(u64),
    Input(Input),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// The second operand where the first is not zero, else the third.
    Select(Id, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Node::Constant(_) | Node::Input(_) => [None; 3],
            Node::Unary(_, a) => [Some(a), None, None],
            Node::Binary(_, a, b) => [Some(a), Some(b), None],
            Node::Select(c, a, b) => [Some(c), Some(a), Some(b)],
        };
        operands.into_iter().flatten()
    }

    pub fn map(self, mut new: impl FnMut(Id) -> Id) -> Node {
        match self {
            Node::Constant(_) | Node::Input(_) => self,
            Node::Unary(op, a) => Node::Unary(op, new(a)),
            Node::Binary(op, a, b) => Node::Binary(op, new(a), new(b)),
            Node::Select(c, a, b) => Node::Select(new(c), new(a), new(b)),
        }
    }
}

/// Whole exponents up to this size become products; the rounding grows with the exponent.
const LARGEST_PRODUCT_POWER: f64 = 64.0;

#[derive(Clone, Debug, Default)]
pub(crate) struct Graph {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, Id>,
    varying: Vec<bool>,
}

impl Graph {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.0 as usize]
    }

    /// The value of a constant node.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self.node(id) {
            Node::Constant(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Whether a node depends on anything but numbers and parameters.
    pub fn varies(&self, id: Id) -> bool {
        self.varying[id.0 as usize]
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.varying.push(match node {
                Node::Input(input) => !matches!(input, Input::Parameter(_)),
                _ => node.operands().any(|operand| self.varying[operand.0 as usize]),
            });
            self.nodes.push(node);
            Id(self.nodes.len() as u32 - 1)
        })
    }

    pub fn constant(&mut self, value: f64) -> Id {
        // Adding zero turns -0 into 0.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn input(&mut self, input: Input) -> Id {
        self.intern(Node::Input(input))
    }

    pub fn unary(&mut self, op: Unary, a: Id) -> Id {
        if let Some(value) = self.value(a) {
            return self.constant(value.unary(op));
        }
        match (op, self.node(a)) {
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            (Unary::Powi(0), _) => self.constant(1.0),
            (Unary::Powi(1), _) => a,
            _ => self.intern(Node::Unary(op, a)),
        }
    }

    /// Folds constants and drops neutral operands. A product with a constant zero is zero even
    /// where its other factor is undefined, which is what makes derivatives sparse.
    pub fn binary(&mut self, op: Binary, a: Id, b: Id) -> Id {
        use Binary::*;
        match (op, self.value(a), self.value(b)) {
            (_, Some(x), Some(y)) => self.constant(x.binary(op, y)),
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) | (Mul, _, Some(0.0)) => b,
            (Add | Sub, _, Some(0.0)) | (Mul | Div, _, Some(1.0)) | (Mul | Div, Some(0.0), _) => a,
            (Sub, Some(0.0), _) | (Mul, Some(-1.0), _) => self.neg(b),
            (Mul, _, Some(-1.0)) => self.neg(a),
            (Sub, ..) if a == b => self.constant(0.0),
            (Mul, ..) if a == b => self.unary(Unary::Powi(2), a),
            (Pow, _, Some(0.5)) => self.unary(Unary::Sqrt, a),
            (Pow, _, Some(n)) if n.fract() == 0.0 && n.abs() <= LARGEST_PRODUCT_POWER => {
                self.unary(Unary::Powi(n as i32), a)
            }
            (Add | Mul | Min | Max, ..) => self.intern(Node::Binary(op, a.min(b), a.max(b))),
            _ => self.intern(Node::Binary(op, a, b)),
        }
    }

    pub fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        match self.value(condition) {
            Some(0.0) => otherwise,
            Some(value) if value.is_nan() => condition,
            Some(_) => then,
            None if then == otherwise => then,
            None => self.intern(Node::Select(condition, then, otherwise)),
        }
    }

    pub fn add(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Add, a, b)
    }

    pub fn sub(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Sub, a, b)
    }

    pub fn mul(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Mul, a, b)
    }

    pub fn div(&mut self, a: Id, b: Id) -> Id {
        self.binary(Binary::Div, a, b)
    }

    pub fn neg(&mut self, a: Id) -> Id {
        self.unary(Unary::Neg, a)
    }

    pub fn power(&mut self, base: Id, exponent: f64) -> Id {
        let exponent = self.constant(exponent);
        self.binary(Binary::Pow, base, exponent)
    }

    /// `1 - a`: the negation of a condition.
    pub fn not(&mut self, a: Id) -> Id {
        let one = self.constant(1.0);
        self.sub(one, a)
    }

    /// Adds a node whose operands are in this graph, simplified.
    pub fn insert(&mut self, node: Node) -> Id {
        match node {
            Node::Constant(_) | Node::Input(_) => self.intern(node),
            Node::Unary(op, a) => self.unary(op, a),
            Node::Binary(op, a, b) => self.binary(op, a, b),
            Node::Select(c, a, b) => self.select(c, a, b),
        }
    }

    /// The nodes that `roots` depend on, operands first.
    pub fn reachable(&self, roots: &[Id]) -> Vec<Id> {
        let mut seen: FxHashSet<Id> = roots.iter().copied().collect();
        let mut pending: Vec<Id> = seen.iter().copied().collect();
        while let Some(id) = pending.pop() {
            pending.extend(self.node(id).operands().filter(|&operand| seen.insert(operand)));
        }
        let mut order: Vec<Id> = seen.into_iter().collect();
        order.sort_unstable();
        order
    }

    /// The inputs that `roots` depend on.
    pub fn inputs(&self, roots: &[Id]) -> Vec<Input> {
        let input = |id| match self.node(id) {
            Node::Input(input) => Some(input),
            _ => None,
        };
        self.reachable(roots).into_iter().filter_map(input).collect()
    }

    /// Computes a value for each node from those of its operands, and returns the roots' values.
    pub fn fold<T: Copy>(
        &mut self,
        roots: &[Id],
        mut rule: impl FnMut(&mut Graph, Id, &FxHashMap<Id, T>) -> T,
    ) -> Vec<T> {
        let mut done = FxHashMap::default();
        for id in self.reachable(roots) {
            let value = rule(self, id, &done);
            done.insert(id, value);
        }
        roots.iter().map(|root| done[root]).collect()
    }

    /// Rebuilds `roots` with each input for which `replacement` gives a node replaced by it.
    pub fn substitute(
        &mut self,
        roots: &[Id],
        mut replacement: impl FnMut(&mut Graph, Input) -> Option<Id>,
    ) -> Vec<Id> {
        self.fold(roots, |graph, id, done| match graph.node(id) {
            Node::Input(input) => replacement(graph, input).unwrap_or(id),
            node => graph.insert(node.map(|operand| done[&operand])),
        })
    }

    /// As [`Self::substitute`], within operations over space too.
    pub fn substitute_throughout(
        &mut self,
        root: Id,
        replacement: &dyn Fn(&mut Graph, Input) -> Option<Id>,
    ) -> Id {
        self.substitute(&[root], |graph, input| match input {
            Input::Space(operation) => {
                let operation =
                    operation.map(|inner| graph.substitute_throughout(inner, replacement));
                Some(graph.input(Input::Space(operation)))
            }
            _ => replacement(graph, input),
        })[0]
    }

    /// The inputs of `root`, then those of the operations over space among them, and so on.
    pub fn nested_inputs(&self, root: Id) -> Vec<Vec<Input>> {
        let (mut levels, mut roots) = (Vec::new(), vec![root]);
        while !roots.is_empty() {
            let inputs = self.inputs(&std::mem::take(&mut roots));
            for input in &inputs {
                if let Input::Space(operation) = input {
                    operation.map(|inner| (roots.push(inner), inner).1);
                }
            }
            levels.push(inputs);
        }
        levels
    }

    /// `roots` with the listed states set to zero.
    pub fn with_zeros(&mut self, roots: &[Id], states: &[usize]) -> Vec<Id> {
        self.substitute(roots, |graph, input| {
            matches!(input, Input::State(i) if states.contains(&i)).then(|| graph.constant(0.0))
        })
    }

    /// A new graph with only `roots` in it, and the parameters replaced by their values.
    pub fn specialise(&self, roots: &[Id], parameters: &[f64]) -> (Graph, Vec<Id>) {
        let mut graph = Graph::default();
        let mut done = FxHashMap::default();
        for id in self.reachable(roots) {
            let new = match self.node(id) {
                Node::Input(Input::Parameter(k)) => graph.constant(parameters[k]),
                node => graph.insert(node.map(|operand| done[&operand])),
            };
            done.insert(id, new);
        }
        let roots = roots.iter().map(|root| done[root]).collect();
        (graph, roots)
    }
}
