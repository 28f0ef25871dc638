//! `global` lines as `when` lines.

use super::formula::Builder;
use super::unsupported;
use crate::Result;
use crate::language::{Expr, Form, JUMPED, Name, Operator, Span, Statement};

/// Each assignment may repeat the earlier ones several times over.
const MOST_PARTS: usize = 2000;

pub(super) struct Event {
    pub sign: i8,
    pub condition: Expr,
    pub assignments: Vec<(Name, Expr)>,
    pub span: Span,
}

impl Event {
    /// Whether it only sets initial values: `global 0 t {...}`.
    pub fn is_start(&self, start_time: f64) -> bool {
        self.sign == 0 && start_time == 0.0 && self.condition.form == Form::Name("t".into())
    }

    /// `functions` holds the definitions of the file.
    pub fn statement(&self, all: &[Event], functions: &[Statement]) -> Result<Statement> {
        let build = Builder(&self.span);
        let operator = if self.sign < 0 { Operator::Less } else { Operator::Greater };
        let test = match &self.condition.form {
            Form::Chain(left, rest) if let [(Operator::Sub, right)] = &rest[..] => {
                build.join((**left).clone(), operator, right.clone())
            }
            _ => build.join(self.condition.clone(), operator, build.number(0.0)),
        };
        // XPPAUT does not look for crossings under the sign 0, but does see those that a reset makes.
        let test = match self.sign {
            0 if all.iter().any(|other| other.sign != 0 && other.condition == self.condition) => {
                build.call(JUMPED, vec![test])
            }
            0 => {
                let mend = "Use the sign 1 for a rising condition, or -1 for a falling one.";
                return Err(unsupported(
                    &self.span,
                    "`global 0` here, which fires only if a step of XPPAUT lands on zero exactly",
                    mend,
                ));
            }
            _ => test,
        };
        Ok(Statement::When(test, self.simultaneous(functions)?))
    }

    /// XPPAUT assigns from left to right, and we all at once.
    fn simultaneous(&self, functions: &[Statement]) -> Result<Vec<(Name, Expr)>> {
        let mut done: Vec<(Name, Expr)> = Vec::new();
        for (name, formula) in &self.assignments {
            let (mut formula, mut parts) = (formula.clone(), 0);
            if done.iter().any(|(earlier, _)| calls_read(&formula, &earlier.text, functions)) {
                return Err(unsupported(
                    &self.span,
                    "an event in which a function reads a variable that was just set",
                    "Pass the variable as an argument.",
                ));
            }
            formula.replace_names(&|own| {
                done.iter().find(|(earlier, _)| earlier.text == own).map(|(_, value)| value.clone())
            });
            formula.walk(&mut |_| parts += 1);
            if parts > MOST_PARTS {
                return Err(unsupported(
                    &self.span,
                    "an event whose assignments build on each other so often",
                    "",
                ));
            }
            done.retain(|(earlier, _)| earlier != name);
            done.push((name.clone(), formula));
        }
        Ok(done)
    }
}

/// Whether a function that the formula calls, directly or not, has this name in its body.
fn calls_read(formula: &Expr, name: &str, functions: &[Statement]) -> bool {
    let (mut pending, mut left): (_, Vec<&Statement>) =
        (formula.names(), functions.iter().collect());
    while let Some(called) = pending.pop() {
        let is_called = |own: &mut &Statement| matches!(own, Statement::Function(own, ..) if own.text == called);
        if let Some(Statement::Function(_, arguments, body)) = left.extract_if(.., is_called).next()
        {
            if body.names().contains(&name) && arguments.iter().all(|own| own.text != name) {
                return true;
            }
            pending.extend(body.names());
        }
    }
    false
}
