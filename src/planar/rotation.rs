//! Duff's rotated fields: Ann. of Math. 57 (1953) 15.

use crate::language::{Form, Statement};
use crate::{Error, ErrorKind, Model, Result};

impl Model {
    /// The field `(f - alpha*g, g + alpha*f)`, with the new parameter `alpha = 0`. It has the same
    /// equilibria, and turns anticlockwise as `alpha` grows. Its axes are no longer invariant, so
    /// its domain is the whole plane.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let turned = Model::parse("x' = x, y' = 2*y, x, y >= 0")?.rotated()?.with("alpha", 0.5)?;
    /// assert_eq!(turned.eval("x'", [0.0, 1.0])?, -1.0);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn rotated(&self) -> Result<Self> {
        self.rotated_by("alpha")
    }

    /// [`rotated`](Self::rotated), with another name for the new parameter.
    pub fn rotated_by(&self, name: &str) -> Result<Self> {
        self.need_plane("rotated")?;
        let normal = crate::language::normal_name(name);
        if !matches!(crate::language::parse_formula(name)?.form, Form::Name(_))
            || self
                .system
                .statements
                .iter()
                .filter_map(Statement::defines)
                .any(|(own, _)| own.text == normal)
        {
            return Err(Error::input(format!(
                "`{name}` is taken, or is no name; choose another with `rotated_by(\"...\")`"
            )));
        }
        let ([x, y], [f, g]) =
            ([0, 1].map(|i| &self.states()[i]), [0, 1].map(|i| self.rate_texts().swap_remove(i)));
        let turned = self
            .unbounded()?
            .define(format!("{x}' = {f} - {name}*{g}\n{y}' = {g} + {name}*{f}\n{name} = 0"));
        turned.map_err(|_| Error::new(ErrorKind::NotApplicable, "an equation that uses the other's rate cannot be rotated; give that formula a name, and use the name"))
    }
}
