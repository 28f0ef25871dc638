//! The functions that every model knows.

use crate::expr::{Binary, Graph, Id, Unary};

#[derive(Clone, Copy)]
pub(crate) enum Builtin {
    Unary(Unary),
    Power,
    /// `min` and `max`, which take two arguments or more.
    Extreme(Binary),
    Logarithm(f64),
    Sign,
    Ceil,
    Mod,
    If,
}

const TABLE: [(&str, Builtin); 25] = [
    ("sqrt", Builtin::Unary(Unary::Sqrt)),
    ("exp", Builtin::Unary(Unary::Exp)),
    ("ln", Builtin::Unary(Unary::Ln)),
    ("log", Builtin::Unary(Unary::Ln)),
    ("log10", Builtin::Logarithm(10.0)),
    ("log2", Builtin::Logarithm(2.0)),
    ("sin", Builtin::Unary(Unary::Sin)),
    ("cos", Builtin::Unary(Unary::Cos)),
    ("tan", Builtin::Unary(Unary::Tan)),
    ("asin", Builtin::Unary(Unary::Asin)),
    ("acos", Builtin::Unary(Unary::Acos)),
    ("atan", Builtin::Unary(Unary::Atan)),
    ("sinh", Builtin::Unary(Unary::Sinh)),
    ("cosh", Builtin::Unary(Unary::Cosh)),
    ("tanh", Builtin::Unary(Unary::Tanh)),
    ("abs", Builtin::Unary(Unary::Abs)),
    ("floor", Builtin::Unary(Unary::Floor)),
    ("heav", Builtin::Unary(Unary::NonNegative)),
    ("ceil", Builtin::Ceil),
    ("sign", Builtin::Sign),
    ("mod", Builtin::Mod),
    ("pow", Builtin::Power),
    ("min", Builtin::Extreme(Binary::Min)),
    ("max", Builtin::Extreme(Binary::Max)),
    ("if", Builtin::If),
];

impl Builtin {
    pub fn named(name: &str) -> Option<Self> {
        TABLE.iter().find(|(known, _)| *known == name).map(|&(_, builtin)| builtin)
    }

    pub fn names<'a>() -> impl Iterator<Item = &'a str> {
        TABLE.iter().map(|&(name, _)| name)
    }

    /// The number of arguments needed, given how many were typed.
    pub fn arity(self, given: usize) -> usize {
        match self {
            Self::Power | Self::Mod => 2,
            Self::Extreme(_) => given.max(2),
            Self::If => 3,
            _ => 1,
        }
    }

    pub fn apply(self, graph: &mut Graph, arguments: &[Id]) -> Id {
        let a = arguments[0];
        match self {
            Self::Unary(op) => graph.unary(op, a),
            Self::Power => graph.binary(Binary::Pow, a, arguments[1]),
            Self::Extreme(op) => arguments[1..].iter().fold(a, |a, &b| graph.binary(op, a, b)),
            Self::Logarithm(base) => {
                let (natural, scale) = (graph.unary(Unary::Ln, a), graph.constant(base.ln()));
                graph.div(natural, scale)
            }
            Self::Sign => {
                let not_below = graph.unary(Unary::NonNegative, a);
                let (above, below) = (graph.unary(Unary::Positive, a), graph.not(not_below));
                graph.sub(above, below)
            }
            Self::Ceil => {
                let negated = graph.neg(a);
                let floor = graph.unary(Unary::Floor, negated);
                graph.neg(floor)
            }
            Self::Mod => {
                let quotient = graph.div(a, arguments[1]);
                let whole = graph.unary(Unary::Floor, quotient);
                let taken = graph.mul(whole, arguments[1]);
                graph.sub(a, taken)
            }
            Self::If => graph.select(a, arguments[1], arguments[2]),
        }
    }
}
