//! The one error type.

use std::fmt;

/// The result of any fallible call in this library.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong: a sentence that names the cause, the place and the likely mend.
#[derive(Clone, PartialEq)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    time: Option<f64>,
}

/// The broad class of an [`Error`], for programs that react to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text of a model or formula is mistyped.
    Syntax,
    /// An argument is wrong: a state's length, a NaN, a reversed range, an unknown name.
    Input,
    /// The question does not apply to this model.
    NotApplicable,
    /// The solution grows without bound.
    BlowUp,
    /// The method could not reach an answer that it trusts.
    Undecided,
    /// A stated limit on size or work was reached.
    Limit,
    /// The user interrupted the computation.
    Interrupted,
    /// A claim's verdict and its explanation do not match.
    Claim,
    /// A file could not be read, understood or written.
    File,
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), time: None }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn file(path: &std::path::Path, cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::File, format!("{}: {cause}", path.display()))
    }

    pub(crate) fn at_time(mut self, time: f64) -> Self {
        self.time = Some(time);
        self
    }

    pub(crate) fn prefixed(mut self, context: impl fmt::Display) -> Self {
        self.message = format!("{context}: {}", self.message);
        self
    }

    pub(crate) fn followed_by(mut self, advice: &str) -> Self {
        self.message += advice;
        self
    }

    /// The class of this error.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// How far a failed simulation got.
    pub fn time_reached(&self) -> Option<f64> {
        self.time
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

// `unwrap` and `main` print the debug form, and a caret needs its line breaks.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

/// Refuses a range that is reversed, empty or not finite.
pub(crate) fn check_range(name: &str, low: f64, high: f64) -> Result<()> {
    let fault = if !(high - low).is_finite() {
        "must have finite ends".to_owned()
    } else if low > high {
        format!("is reversed; write {high:?}..{low:?}")
    } else if low == high {
        "is empty".to_owned()
    } else {
        return Ok(());
    };
    Err(Error::input(format!("the range {low:?}..{high:?} of {name} {fault}")))
}
