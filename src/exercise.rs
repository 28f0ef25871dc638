//! Exercises that check an answer and give a hint.

use crate::display::NO_MATH;
use crate::{Bundle, Error, ErrorKind, Model, Result, Show, escape, number};
use serde::{Deserialize, Serialize};
use std::fmt;

const STATES_TRIED: usize = 24;
/// Equal formulas differ by their rounding only.
const SAME_RATES: f64 = 1e-9;

/// What an exercise expects, or is given: a number, some words, or a model.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Answer {
    /// None yet.
    Blank,
    /// A number.
    Number(#[serde(with = "crate::lossless")] f64),
    /// Words, or the text of a model. Text with `___` in it counts as blank.
    Text(String),
    /// A model.
    Model(Model),
}

/// Stands where an answer is still to be written.
pub const BLANK: Answer = Answer::Blank;

macro_rules! answers {
    ($($type:ty: $convert:expr;)*) => {$(
        impl From<$type> for Answer {
            fn from(value: $type) -> Self {
                ($convert)(value)
            }
        }
    )*};
}

answers! {
    f64: Self::Number;
    i32: |count| Self::Number(f64::from(count));
    usize: |count| Self::Number(count as f64);
    &str: |text: &str| Self::Text(text.to_owned());
    String: Self::Text;
    Model: Self::Model;
    &Model: |model: &Model| Self::Model(model.clone());
}

/// A question's right answer, with a hint for those who miss it.
///
/// ```
/// use lotka::prelude::*;
/// let exercise = Exercise::new(0.25, "The harvest cannot pass the largest growth.");
/// assert!(exercise.check(0.2501).is_right());
/// assert!(!exercise.check(BLANK).is_right());
/// ```
#[derive(Clone, Serialize, Deserialize)]
pub struct Exercise {
    expected: Answer,
    hint: String,
    #[serde(with = "crate::lossless")]
    tolerance: f64,
}

/// How an answer fared. In a cell it shows as one tinted line.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Feedback {
    /// `None` for a blank.
    verdict: Option<bool>,
    text: String,
}

impl Exercise {
    /// Numbers must agree to a thousandth, words apart from case, and models in their rates.
    pub fn new(expected: impl Into<Answer>, hint: impl Into<String>) -> Self {
        Self { expected: expected.into(), hint: hint.into(), tolerance: 1e-3 }
    }

    /// Lets a number differ by this share of the right one, or by this much if that is zero.
    #[must_use]
    pub fn within(&self, share: f64) -> Self {
        Self { tolerance: share, ..self.clone() }
    }

    /// Judges an answer. It never fails, so a notebook runs to its end with blanks and slips in it.
    pub fn check(&self, given: impl Into<Answer>) -> Feedback {
        self.judge(given.into())
    }

    /// As [`check`](Self::check), but anything except the right answer is an error. It is for the
    /// author's own solutions.
    pub fn confirm(&self, solution: impl Into<Answer>) -> Result<()> {
        let feedback = self.check(solution);
        feedback.is_right().then_some(()).ok_or_else(|| Error::new(ErrorKind::Claim, feedback.text))
    }

    fn judge(&self, given: Answer) -> Feedback {
        if matches!(&given, Answer::Blank)
            || matches!(&given, Answer::Text(text) if text.contains("___"))
        {
            return Feedback {
                verdict: None,
                text: "Not answered yet. Fill in the blank, and run the cell again.".into(),
            };
        }
        match self.fault(given) {
            None => Feedback { verdict: Some(true), text: "Right.".into() },
            Some(fault) => Feedback {
                verdict: Some(false),
                text: format!("Not yet: {fault}\nHint: {}", self.hint),
            },
        }
    }

    fn fault(&self, given: Answer) -> Option<String> {
        let words =
            |text: &str| text.to_lowercase().split_whitespace().collect::<Vec<_>>().join(" ");
        match (&self.expected, given) {
            (Answer::Number(right), Answer::Number(value)) => {
                let allowed = self.tolerance * if *right == 0.0 { 1.0 } else { right.abs() };
                let is_close = (value - right).abs() <= allowed;
                let side = if value > *right {
                    "is too large"
                } else if value < *right {
                    "is too small"
                } else {
                    "is no number"
                };
                (!is_close).then(|| format!("{} {side}.", number::short(value)))
            }
            (Answer::Text(right), Answer::Text(text)) => {
                (words(right) != words(&text)).then(|| format!("it is not `{text}`."))
            }
            (Answer::Model(right), Answer::Model(model)) => difference(right, &model),
            (Answer::Model(right), Answer::Text(text)) => Model::parse(text)
                .map_or_else(|error| Some(error.to_string()), |model| difference(right, &model)),
            (Answer::Number(_), _) => Some("the answer is a number.".into()),
            (Answer::Text(_), _) => Some("the answer is a word or two, in quotes.".into()),
            (Answer::Model(_), _) => Some("the answer is a model.".into()),
            (Answer::Blank, _) => Some("this exercise has no answer to compare with.".into()),
        }
    }
}

/// Compares the rates at seeded states and times, with seeded values for the delayed states.
fn difference(right: &Model, given: &Model) -> Option<String> {
    let places: Option<Vec<usize>> =
        given.states().iter().map(|name| right.state_index(name).ok()).collect();
    let Some(places) = places.filter(|own| own.len() == right.states().len()) else {
        return Some(format!("the states should be {}.", number::list(right.states())));
    };
    let (mut random, mut compared) = (fastrand::Rng::with_seed(1), 0);
    for _ in 0..STATES_TRIED {
        let (t, state): (f64, Vec<f64>) = (
            10.0 * random.f64(),
            places.iter().map(|_| 10f64.powf(3.0 * random.f64() - 2.0)).collect(),
        );
        let own: Vec<f64> = places.iter().map(|&i| state[i]).collect();
        let (wanted, found) =
            (right.rates_after_swing(t, &state), given.rates_after_swing(t, &own));
        for (k, &i) in places.iter().enumerate().filter(|(_, i)| wanted[**i].is_finite()) {
            let is_same = (found[k] - wanted[i]).abs() <= SAME_RATES * (wanted[i].abs() + state[i]);
            if !is_same {
                return Some(format!(
                    "the equation for `{}`, or a parameter in it, is not the right one.",
                    given.states()[k]
                ));
            }
            compared += 1;
        }
    }
    (compared == 0).then(|| "the exercise's own model is undefined at every state tried.".into())
}

impl Feedback {
    /// Whether the answer was given, and is right.
    pub fn is_right(&self) -> bool {
        self.verdict == Some(true)
    }
}

impl fmt::Display for Feedback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl Show for Feedback {
    fn bundle(&self) -> Bundle {
        let colour = self
            .verdict
            .map_or("128,128,128", |is_right| if is_right { "0,158,115" } else { "213,94,0" });
        let lines = self.text.lines().map(escape::markup).collect::<Vec<_>>().join("\n");
        let style =
            format!("white-space:pre-wrap;padding:0.4em 0.8em;background-color:rgba({colour},0.2)");
        Bundle::new(&self.text)
            .with("text/html", format!(r#"<div class="{NO_MATH}" style="{style}">{lines}</div>"#))
    }
}

// The derived form would give the answer away.
impl fmt::Debug for Exercise {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Exercise").field("hint", &self.hint).finish_non_exhaustive()
    }
}
