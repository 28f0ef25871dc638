//! Columns of measurements against time.

use super::reader::{DataOptions, read};
use crate::error::check_range;
use crate::{Error, PowerSpectrum, Result, Store, number};
use serde::{Deserialize, Serialize};
use std::ops::Range;
use std::path::Path;

const LARGEST_FILE: u64 = 50_000_000;

/// Measured time series, by rising time. In a cell they show as a picture.
///
/// ```
/// use lotka::prelude::*;
/// let counts = Data::parse("day;cells\n0;1,5\n1;\n2;6,25")?;
/// assert_eq!(counts.column("cells")?[2], 6.25);
/// # Ok::<(), lotka::Error>(())
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Columns")]
pub struct Data(pub(crate) Columns);

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Columns {
    pub time_name: String,
    #[serde(with = "crate::lossless")]
    pub times: Vec<f64>,
    pub names: Vec<String>,
    #[serde(with = "crate::lossless")]
    pub values: Vec<Vec<f64>>,
    /// What the reader left out.
    pub notes: Vec<String>,
}

impl TryFrom<Columns> for Data {
    type Error = Error;

    fn try_from(columns: Columns) -> Result<Self> {
        Self::checked(columns)
    }
}

/// A name as it stands, or else in any case.
pub(super) fn place_of(name: &str, names: &[String]) -> Result<usize> {
    let loosely = || names.iter().position(|own| own.to_lowercase() == name.to_lowercase());
    let missing = || {
        Error::input(format!(
            "there is no column `{name}`; the columns are {}",
            number::list(names)
        ))
    };
    names.iter().position(|own| own == name).or_else(loosely).ok_or_else(missing)
}

impl Data {
    pub(super) fn checked(mut own: Columns) -> Result<Self> {
        let rows = own.times.len();
        if rows == 0
            || own.names.is_empty()
            || own.names.len() != own.values.len()
            || own.values.iter().any(|column| column.len() != rows)
        {
            return Err(Error::input(
                "data need one time or more, and beside them columns with a value for each time",
            ));
        } else if !own.times.iter().all(|t| t.is_finite())
            || own.values.iter().flatten().any(|value| value.is_infinite())
        {
            return Err(Error::input("times and values must be finite; a missing value is NaN"));
        }
        let mut seen = std::collections::HashSet::new();
        if let Some(name) =
            own.names.iter().chain([&own.time_name]).find(|name| !seen.insert(*name))
        {
            return Err(Error::input(format!("two columns are named `{name}`; rename one")));
        }
        let mut order: Vec<usize> = (0..rows).collect();
        order.sort_by(|&a, &b| own.times[a].total_cmp(&own.times[b]));
        for column in own.values.iter_mut().chain([&mut own.times]) {
            *column = order.iter().map(|&row| column[row]).collect();
        }
        Ok(Self(own))
    }

    /// Times, and named columns of values. A missing value is NaN.
    pub fn new<'a>(
        times: impl AsRef<[f64]>,
        columns: impl IntoIterator<Item = (&'a str, impl AsRef<[f64]>)>,
    ) -> Result<Self> {
        let (names, values) = columns
            .into_iter()
            .map(|(name, values)| (name.to_owned(), values.as_ref().to_vec()))
            .unzip();
        Self::checked(Columns {
            time_name: "t".to_owned(),
            times: times.as_ref().to_vec(),
            names,
            values,
            notes: Vec::new(),
        })
    }

    /// Reads a table from text, as [`load`](Self::load) does from a file.
    pub fn parse(text: impl AsRef<str>) -> Result<Self> {
        read(text.as_ref(), &DataOptions::new())
    }

    /// Reads a text table as people save them, in any usual encoding, with any separator and decimal
    /// mark, title rows, blank rows and missing cells. What could be read in two ways is refused.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::load_with(path, DataOptions::new())
    }

    /// [`load`](Self::load), with the decimal mark or the column of times named.
    pub fn load_with(path: impl AsRef<Path>, options: DataOptions) -> Result<Self> {
        let text = crate::store::read_text(path.as_ref(), LARGEST_FILE)?;
        let data = if text.trim_start().starts_with('{') {
            Self::from_json(&text)
        } else {
            read(&text, &options)
        };
        data.map_err(|error| error.prefixed(path.as_ref().display()))
    }

    /// The times.
    pub fn times(&self) -> &[f64] {
        &self.0.times
    }

    /// The names of the columns beside the times.
    pub fn names(&self) -> &[String] {
        &self.0.names
    }

    /// One column, with NaN for a missing value.
    pub fn column(&self, name: &str) -> Result<Vec<f64>> {
        Ok(self.0.values[place_of(name, self.names())?].clone())
    }

    /// The rows within a range of times, both ends included.
    pub fn between(&self, times: Range<f64>) -> Result<Self> {
        check_range("time", times.start, times.end)?;
        let rows = self.times().partition_point(|&t| t < times.start)
            ..self.times().partition_point(|&t| t <= times.end);
        let values = self.0.values.iter().map(|column| column[rows.clone()].to_vec()).collect();
        Self::checked(Columns { times: self.times()[rows].to_vec(), values, ..self.0.clone() })
    }

    /// With every time moved: `shifted(-1900.0)` counts the years from 1900.
    pub fn shifted(&self, by: impl Into<f64>) -> Result<Self> {
        let by = by.into();
        Self::checked(Columns {
            times: self.times().iter().map(|t| t + by).collect(),
            ..self.0.clone()
        })
    }

    /// The power spectrum of a column, which must be evenly spaced and whole.
    pub fn power_spectrum(&self, name: &str) -> Result<PowerSpectrum> {
        let times = self.times();
        let spacing = (times[times.len() - 1] - times[0]) / (times.len() - 1) as f64;
        if times.len() < 4
            || !times.windows(2).all(|pair| (pair[1] - pair[0] - spacing).abs() < 0.01 * spacing)
        {
            return Err(Error::input("a spectrum needs four or more evenly spaced times"));
        }
        PowerSpectrum::new(name, &self.column(name)?, spacing)
    }
}
