//! What an article asserts, set against what is computed.

mod claim;
mod printed;
mod trials;

pub use claim::{Claim, Verdict};
pub use trials::{Counterexample, Evidence, Trials};

use crate::Result;
use serde::{Deserialize, Serialize};

/// The claims of one article, in the order in which they were added. In a cell it shows as a table.
///
/// ```
/// use lotka::prelude::*;
/// let mut claims = Claims::new();
/// claims.add(Claim::number("root of two", "1.414", 2f64.sqrt()))?;
/// assert!(claims.add(Claim::number("pi", "3.15", std::f64::consts::PI)).is_err());
/// # Ok::<(), lotka::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Vec<Claim>")]
pub struct Claims(Vec<Claim>);

impl Claims {
    /// No claims yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Records a claim and gives it back. An earlier one with the same label is dropped.
    ///
    /// A disagreement without an explanation is an error, and so is an explanation without a
    /// disagreement. That makes each notebook a test.
    #[allow(clippy::should_implement_trait, reason = "this is a list's add, not a sum")]
    pub fn add(&mut self, claim: Claim) -> Result<Claim> {
        claim.check()?;
        self.0.retain(|known| known.label() != claim.label());
        self.0.push(claim.clone());
        Ok(claim)
    }

    /// The last `count` claims, to show those of one step apart from the rest.
    pub fn latest(&self, count: usize) -> Self {
        Self(self.0[self.0.len().saturating_sub(count)..].to_vec())
    }

    /// Each claim in turn.
    pub fn iter(&self) -> std::slice::Iter<'_, Claim> {
        self.0.iter()
    }
}

impl TryFrom<Vec<Claim>> for Claims {
    type Error = crate::Error;
    fn try_from(claims: Vec<Claim>) -> Result<Self> {
        claims.iter().try_for_each(Claim::check)?;
        Ok(Self(claims))
    }
}
