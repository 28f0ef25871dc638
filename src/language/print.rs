//! Statements as text that parses back to them, or as LaTeX.

use super::characters::greek_letter;
use super::syntax::{Bound, Expr, Form, Name, Operator, Statement};
use crate::number;

const SIGNED: u8 = Operator::PRODUCT + 1;
const POWER: u8 = SIGNED + 1;
const ATOM: u8 = POWER + 1;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Notation {
    Plain,
    Latex,
}

/// A name as it is typeset: `mu2` has the stem `mu` and the subscript `2`, as `K_max` has `max`.
pub(crate) fn split_name(name: &str) -> (&str, &str) {
    match name.split_once('_') {
        Some((stem, subscript)) if !stem.is_empty() && !subscript.is_empty() => (stem, subscript),
        _ => name.split_at(name.trim_end_matches(|c: char| c.is_ascii_digit()).len()),
    }
}

fn level(formula: &Expr) -> u8 {
    match &formula.form {
        Form::Chain(_, rest) => rest[0].0.level(),
        Form::Negate(_) => SIGNED,
        Form::Power(..) => POWER,
        _ => ATOM,
    }
}

impl Notation {
    fn pick<T>(self, plain: T, latex: T) -> T {
        if self == Self::Plain { plain } else { latex }
    }

    /// Names hold only letters, digits and underscores, so the underscore is all that needs escaping.
    pub fn name(self, name: &str) -> String {
        let word = |word: &str, command: &str| match greek_letter(word) {
            Some('ε') => r"{\varepsilon}".to_owned(),
            Some('φ') => r"{\varphi}".to_owned(),
            Some(_) => format!(r"{{\{word}}}"),
            None if !word.is_ascii() => format!(r"\text{{{}}}", word.replace('_', r"\_")),
            None if word.len() == 1 && word != "_" => word.to_owned(),
            None => format!(r"\{command}{{{}}}", word.replace('_', r"\_")),
        };
        match (self, split_name(name)) {
            (Self::Plain, _) => name.to_owned(),
            (_, (stem, "")) => word(stem, "mathit"),
            (_, (stem, index)) => format!("{}_{{{}}}", word(stem, "mathit"), word(index, "mathrm")),
        }
    }

    pub fn number(self, value: f64) -> String {
        let text = number::exact(value);
        match text.split_once('e') {
            Some(("1", exponent)) if self == Self::Latex => format!("{{10^{{{exponent}}}}}"),
            Some((digits, exponent)) if self == Self::Latex => {
                format!(r"{{{digits}\cdot 10^{{{exponent}}}}}")
            }
            _ => text,
        }
    }

    fn operator(self, operator: Operator) -> &'static str {
        match operator {
            Operator::Or => self.pick(" or ", r" \lor "),
            Operator::And => self.pick(" and ", r" \land "),
            Operator::Less => " < ",
            Operator::LessOrEqual => self.pick(" <= ", r" \le "),
            Operator::Greater => " > ",
            Operator::GreaterOrEqual => self.pick(" >= ", r" \ge "),
            Operator::Equal => self.pick(" == ", " = "),
            Operator::NotEqual => self.pick(" != ", r" \ne "),
            Operator::Add => " + ",
            Operator::Sub => " - ",
            Operator::Mul => self.pick("*", r"\,"),
            Operator::Div => "/",
        }
    }

    fn bracket(self, inner: &str) -> String {
        // Only tall contents get brackets that stretch; the others would just add space.
        if self == Self::Latex && (inner.contains(r"\frac") || inner.contains(r"\begin")) {
            format!(r"\left({inner}\right)")
        } else {
            format!("({inner})")
        }
    }

    /// The formula, in brackets if it binds more loosely than `least`.
    fn operand(self, formula: &Expr, least: u8) -> String {
        let text = self.formula(formula);
        if level(formula) < least { self.bracket(&text) } else { text }
    }

    pub fn formula(self, formula: &Expr) -> String {
        match &formula.form {
            Form::Number(value) => self.number(*value),
            Form::Name(name) => self.name(name),
            Form::Rate(name) if self == Self::Plain => format!("{name}'"),
            Form::Rate(name) => format!(r"\frac{{d{}}}{{dt}}", self.name(name)),
            Form::Call(function, arguments) => self.call(&function.text, arguments),
            Form::Negate(inner) => format!("-{}", self.operand(inner, self.pick(SIGNED, POWER))),
            Form::Power(base, exponent) if self == Self::Plain => {
                format!("{}^{}", self.operand(base, ATOM), self.operand(exponent, SIGNED))
            }
            Form::Power(base, exponent) => {
                let text = self.operand(base, ATOM);
                let is_power = matches!(base.form, Form::Number(_)) && text.contains('^');
                let base = if is_power { self.bracket(&text) } else { text };
                format!("{base}^{{{}}}", self.formula(exponent))
            }
            Form::Chain(first, rest)
                if self == Self::Latex && level(formula) == Operator::PRODUCT =>
            {
                self.fraction(first, rest)
            }
            Form::Chain(first, rest) => {
                let least = level(formula) + 1;
                let mut text = self.operand(first, least);
                for (operator, part) in rest {
                    let part = self.operand(part, least);
                    let signs_meet = self == Self::Latex && least == Operator::PRODUCT;
                    text += self.operator(*operator);
                    text += &if signs_meet && part.starts_with('-') {
                        self.bracket(&part)
                    } else {
                        part
                    };
                }
                text
            }
        }
    }

    /// `-a*x/K*y` is set as a minus, `a x` over `K`, then `y`.
    fn fraction(self, first: &Expr, rest: &[(Operator, Expr)]) -> String {
        let (mut text, first) = match &first.form {
            Form::Negate(inner) => ("-".to_owned(), &**inner),
            _ => (String::new(), first),
        };
        let (mut top, mut bottom) = (vec![first], Vec::new());
        let mut groups = Vec::new();
        for (operator, part) in rest {
            if *operator == Operator::Mul && !bottom.is_empty() {
                groups.push((std::mem::take(&mut top), std::mem::take(&mut bottom)));
            }
            if *operator == Operator::Mul { top.push(part) } else { bottom.push(part) }
        }
        groups.push((top, bottom));
        let whole = |factors: &[&Expr]| match factors {
            [single] => self.formula(single),
            _ => self.juxtapose(factors.iter().map(|factor| self.operand(factor, POWER))),
        };
        text += &self.juxtapose(groups.iter().flat_map(|(top, bottom)| match bottom[..] {
            [] => top.iter().map(|factor| self.operand(factor, POWER)).collect(),
            _ => vec![format!(r"\frac{{{}}}{{{}}}", whole(top), whole(bottom))],
        }));
        text
    }

    /// Factors side by side, with a dot where two numbers would otherwise run together.
    fn juxtapose(self, factors: impl Iterator<Item = String>) -> String {
        let mut text = String::new();
        for factor in factors {
            let start = factor.strip_prefix(r"\frac").unwrap_or(&factor).trim_start_matches('{');
            let numeric = start.starts_with(|c: char| c.is_ascii_digit());
            if !text.is_empty() {
                text += if numeric { r" \cdot " } else { self.operator(Operator::Mul) };
            }
            text += &factor;
        }
        text
    }

    fn call(self, function: &str, arguments: &[Expr]) -> String {
        let parts: Vec<String> = arguments.iter().map(|part| self.formula(part)).collect();
        let list = self.bracket(&parts.join(", "));
        match (function, &parts[..]) {
            _ if self == Self::Plain => format!("{function}{list}"),
            ("dx", [_]) => format!(r"\partial_x{list}"),
            ("sqrt", [inner]) => format!(r"\sqrt{{{inner}}}"),
            ("abs", [inner]) => format!(r"\left|{inner}\right|"),
            ("if", [test, then, otherwise]) => format!(
                r"\left\{{\begin{{array}}{{ll}}{then} & \text{{if }}\,{test} \\ {otherwise} & \text{{otherwise}}\end{{array}}\right."
            ),
            _ if super::Builtin::named(function).is_some() => {
                format!(r"\operatorname{{{function}}}{list}")
            }
            _ => format!("{}{list}", self.name(function)),
        }
    }

    /// A statement as a left side, and the rest from its relation on: typeset lines align there.
    pub fn statement(self, statement: &Statement) -> (String, String) {
        let equals = |value: &Expr| format!(" = {}", self.formula(value));
        let list = |parts: Vec<String>| parts.join(self.pick(", ", r",\ "));
        match statement {
            Statement::Equation(Name { text, span }, value) => {
                let rate = Expr { form: Form::Rate(text.clone()), span: span.clone() };
                (self.formula(&rate), equals(value))
            }
            Statement::Definition(name, value) => (self.name(&name.text), equals(value)),
            Statement::Function(name, arguments, value) => {
                let arguments = list(arguments.iter().map(|name| self.name(&name.text)).collect());
                (format!("{}({arguments})", self.name(&name.text)), equals(value))
            }
            Statement::Initial(name, value) => {
                (format!("{}(0)", self.name(&name.text)), equals(value))
            }
            Statement::Bound(Bound { state, upper, strict, value }) => {
                let relation = self.operator(match (upper, strict) {
                    (true, true) => Operator::Less,
                    (true, false) => Operator::LessOrEqual,
                    (false, true) => Operator::Greater,
                    (false, false) => Operator::GreaterOrEqual,
                });
                (
                    self.name(&state.text),
                    format!("{relation}{}", self.operand(value, Operator::SUM)),
                )
            }
            Statement::TimeSpan(start, end) => {
                let (start, end) = (self.formula(start), self.formula(end));
                let rest =
                    self.pick(format!(" in {start}..{end}"), format!(r" \in [{start}, {end}]"));
                ("t".to_owned(), rest)
            }
            Statement::Space(line) => {
                let (name, [from, to]) = (
                    self.name(&line.coordinate.text),
                    line.ends.each_ref().map(|end| self.formula(end)),
                );
                let kind = format!("{}, {} points", line.boundary.word(), line.points);
                self.pick(
                    (format!("space {name}"), format!(" in {from}..{to}, {kind}")),
                    (name, format!(r" \in [{from}, {to}],\ \text{{{kind}}}")),
                )
            }
            Statement::End(side, name, value) => {
                let (side, name) = (["left", "right"][*side], self.name(&name.text));
                (
                    self.pick(format!("at {side}: {name}"), format!(r"{name}(\text{{{side}}})")),
                    equals(value),
                )
            }
            Statement::When(condition, resets) => {
                let becomes = self.pick(" = ", r" \leftarrow ");
                let reset = |(name, value): &(Name, Expr)| {
                    format!("{}{becomes}{}", self.name(&name.text), self.formula(value))
                };
                let when = self.pick("when ", r"\text{when}\ ");
                let resets = list(resets.iter().map(reset).collect());
                (format!("{when}{}", self.formula(condition)), format!(": {resets}"))
            }
        }
    }
}
