//! The lines that give a model its space.

use super::formula::Parser;
use super::lexer::Kind;
use super::statement::{is_word, new_values};
use super::syntax::{Boundary, Line, Name, Operator, Statement};
use crate::Result;

const EXAMPLE: &str = "Write it like `space x in 0..1, periodic, 32 points`; the ends are `periodic`, `no-flux` or `fixed`.";

fn accept_word(parser: &mut Parser, word: &str) -> bool {
    parser.accept(&Kind::Name(word.to_owned()))
}

/// Reads `space x in 0..1, periodic, 32 points`.
pub(super) fn line(parser: &mut Parser) -> Result<Statement> {
    let (opening, name) = (parser.advance(), parser.advance());
    let Kind::Name(text) = &name.kind else {
        return Err(name.span.error("space needs a name", EXAMPLE));
    };
    parser.expect(&Kind::Name("in".to_owned()), "the `in` of `space x in 0..1`")?;
    let left = parser.formula()?;
    parser.expect(&Kind::Dots, "the `..` of `space x in 0..1`")?;
    let (ends, mut boundary, mut points) = ([left, parser.formula()?], None, None);
    while parser.accept(&Kind::Comma) {
        let token = parser.advance();
        match token.kind {
            Kind::Number(count) if points.is_none() && accept_word(parser, "points") => {
                if count.fract() != 0.0 || count < 3.0 {
                    return Err(token
                        .span
                        .error("space needs a whole number of points, 3 or more", ""));
                }
                points = Some(count as usize);
            }
            _ if boundary.is_some() => {
                return Err(token.span.error("the number of points is expected here", EXAMPLE));
            }
            _ if is_word(token, "periodic") => boundary = Some(Boundary::Periodic),
            _ if is_word(token, "fixed") => boundary = Some(Boundary::Fixed),
            _ if is_word(token, "no")
                && parser.accept(&Kind::Operator(Operator::Sub))
                && accept_word(parser, "flux") =>
            {
                boundary = Some(Boundary::NoFlux)
            }
            _ => {
                return Err(token
                    .span
                    .error("this is no kind of end, and no number of points", EXAMPLE));
            }
        }
    }
    parser.expect(&Kind::End, "a comma or the end of the line")?;
    let (boundary, points) = boundary.zip(points).ok_or_else(|| {
        opening.span.error("space needs its kind of ends and its number of points", EXAMPLE)
    })?;
    Ok(Statement::Space(Line {
        coordinate: Name { text: text.clone(), span: name.span.clone() },
        ends,
        boundary,
        points,
    }))
}

/// Reads `at left: u = 1, v = 0`.
pub(super) fn held_ends(parser: &mut Parser) -> Result<Vec<Statement>> {
    let [_, place, _] = std::array::from_fn(|_| parser.advance());
    let choices: [(&str, &[usize]); 3] = [("left", &[0]), ("right", &[1]), ("ends", &[0, 1])];
    let Some((_, sides)) = choices.into_iter().find(|(word, _)| is_word(place, word)) else {
        return Err(place
            .span
            .error("this is no end of space", "Write `at left:`, `at right:` or `at ends:`."));
    };
    let values = new_values(parser, "only a state can be held at an end")?;
    Ok(values
        .iter()
        .flat_map(|(name, value)| {
            sides.iter().map(|&side| Statement::End(side, name.clone(), value.clone()))
        })
        .collect())
}
