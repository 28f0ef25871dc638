//! One printed number or statement, and its verdict.

use super::printed::Printed;
use super::trials::Evidence;
use crate::{Error, ErrorKind, Result, number};
use serde::{Deserialize, Serialize};
use std::fmt;

/// How a claim stands up to computation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// The computed number rounds or truncates to the printed one.
    Agrees,
    /// It does not.
    Differs,
    /// The statement is true in every case tried. That is evidence, not proof.
    Holds,
    /// The statement has a counterexample.
    Fails,
    /// The statement was not tried, or no case met its hypotheses.
    Untested,
}

impl Verdict {
    pub(crate) fn is_disagreement(self) -> bool {
        matches!(self, Self::Differs | Self::Fails)
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// Something that an article asserts. Record it with [`Claims::add`](crate::Claims::add).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Claim {
    label: String,
    printed: String,
    finding: Finding,
    explanation: Option<String>,
    tolerance: Option<Tolerance>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Finding {
    Number(#[serde(with = "crate::lossless")] f64),
    Statement { holds: Option<bool>, evidence: String },
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Tolerance {
    #[serde(with = "crate::lossless")]
    absolute: f64,
    reason: String,
}

impl Claim {
    fn new(label: impl Into<String>, printed: impl Into<String>, finding: Finding) -> Self {
        Self {
            label: label.into(),
            printed: printed.into(),
            finding,
            explanation: None,
            tolerance: None,
        }
    }

    /// A number, given as printed so that its digits set the tolerance.
    pub fn number(label: impl Into<String>, printed: impl Into<String>, computed: f64) -> Self {
        Self::new(label, printed, Finding::Number(computed))
    }

    /// A statement, with whether it was found true, and the evidence or counterexample.
    pub fn statement(
        label: impl Into<String>,
        says: impl Into<String>,
        holds: bool,
        evidence: impl fmt::Display,
    ) -> Self {
        Self::new(
            label,
            says,
            Finding::Statement { holds: Some(holds), evidence: evidence.to_string() },
        )
    }

    /// A statement, judged by [random trials](crate::Model::trials).
    pub fn tried(label: impl Into<String>, says: impl Into<String>, evidence: &Evidence) -> Self {
        Self::new(
            label,
            says,
            Finding::Statement { holds: evidence.holds(), evidence: evidence.to_string() },
        )
    }

    /// A statement that was not tested, and why.
    pub fn untested(
        label: impl Into<String>,
        says: impl Into<String>,
        reason: impl Into<String>,
    ) -> Self {
        Self::new(label, says, Finding::Statement { holds: None, evidence: reason.into() })
    }

    /// Explains a disagreement, or why no trial could meet a statement's hypotheses.
    #[must_use]
    pub fn because(self, explanation: impl Into<String>) -> Self {
        Self { explanation: Some(explanation.into()), ..self }
    }

    /// Lets a number agree within a wider, absolute tolerance. The table shows the reason.
    #[must_use]
    pub fn within(self, absolute: f64, reason: impl Into<String>) -> Self {
        Self { tolerance: Some(Tolerance { absolute, reason: reason.into() }), ..self }
    }

    /// Its name in the table.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The verdict, which is computed and never given.
    pub fn verdict(&self) -> Verdict {
        match self.finding {
            Finding::Number(computed) => {
                let is_close = |printed: Printed| {
                    let gap = (computed - printed.value).abs();
                    printed.matches(computed)
                        || self.tolerance.as_ref().is_some_and(|wider| gap <= wider.absolute)
                };
                let agrees =
                    computed.is_finite() && Printed::parse(&self.printed).is_some_and(is_close);
                if agrees { Verdict::Agrees } else { Verdict::Differs }
            }
            Finding::Statement { holds: Some(true), .. } => Verdict::Holds,
            Finding::Statement { holds: Some(false), .. } => Verdict::Fails,
            Finding::Statement { holds: None, .. } => Verdict::Untested,
        }
    }

    pub(crate) fn printed(&self) -> &str {
        &self.printed
    }

    pub(crate) fn value(&self) -> Option<f64> {
        match self.finding {
            Finding::Number(value) => Some(value),
            Finding::Statement { .. } => None,
        }
    }

    /// The computed number, with more digits than the printed one, or the evidence.
    pub(crate) fn computed(&self) -> String {
        match &self.finding {
            Finding::Number(value) => {
                let digits = self.printed.chars().filter(char::is_ascii_digit).count();
                number::significant(*value, (digits + 1).clamp(10, 17))
            }
            Finding::Statement { evidence, .. } => evidence.clone(),
        }
    }

    pub(crate) fn remark(&self) -> String {
        let wider = |wider: &Tolerance| {
            format!("Tolerance {}: {}", number::significant(wider.absolute, 3), wider.reason)
        };
        self.tolerance
            .iter()
            .map(wider)
            .chain(self.explanation.clone())
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub(super) fn check(&self) -> Result<()> {
        let refuse = |kind, fault: String| {
            Err(Error::new(kind, format!("the claim `{}` {fault}", self.label)))
        };
        let (printed, computed, verdict) = (&self.printed, self.computed(), self.verdict());
        let is_blank = |text: &String| text.trim().is_empty();
        let fault = match (&self.finding, &self.tolerance) {
            (Finding::Number(_), _) if Printed::parse(printed).is_none() => Some(format!(
                "prints `{printed}`, which is not one number; write it like -0.125 or 1.5e-3"
            )),
            (Finding::Number(value), _) if !value.is_finite() => {
                Some(format!("has the computed value {value}"))
            }
            (Finding::Number(_), Some(wider))
                if !(wider.absolute > 0.0 && wider.absolute.is_finite()) =>
            {
                Some(format!(
                    "has the tolerance {}; it must be positive and finite",
                    wider.absolute
                ))
            }
            (Finding::Number(_), Some(wider)) if is_blank(&wider.reason) => {
                Some("needs a reason for its wider tolerance".to_owned())
            }
            (Finding::Statement { .. }, Some(_)) => {
                Some("is a statement, and cannot have a tolerance".to_owned())
            }
            (Finding::Statement { evidence, .. }, _) if is_blank(evidence) => {
                Some("needs its evidence, or the reason why it is untested".to_owned())
            }
            _ => None,
        };
        let found = format!("{verdict} (printed: {printed}; computed: {computed})");
        match (fault, verdict, self.explanation.as_ref().filter(|text| !is_blank(text))) {
            (Some(fault), ..) => refuse(ErrorKind::Input, fault),
            (_, Verdict::Differs | Verdict::Fails, None) => refuse(
                ErrorKind::Claim,
                format!("{found}, and nothing explains it; add `.because(\"...\")`"),
            ),
            (_, Verdict::Agrees | Verdict::Holds, Some(_)) => refuse(
                ErrorKind::Claim,
                format!(
                    "{found}, so its explanation has nothing to explain; remove `.because(...)`"
                ),
            ),
            _ => Ok(()),
        }
    }
}
