//! Data and fits as a cell shows them.

use super::table::{Cell, Table};
use super::{Bundle, Show, picture_and_table};
use crate::{Data, Estimate, Fit, number};
use std::fmt;

impl Data {
    /// The time and each value; a missing one is left empty.
    pub fn table(&self) -> Table {
        let own = &self.0;
        let cell = |value: f64| if value.is_nan() { Cell::from("") } else { Cell::Number(value) };
        let row = |k: usize| {
            [&own.times].into_iter().chain(&own.values).map(|column| cell(column[k])).collect()
        };
        let header = [&own.time_name].into_iter().chain(&own.names).map(Cell::from).collect();
        Table { header, rows: (0..own.times.len()).map(row).collect(), notes: own.notes.clone() }
    }
}

impl Fit {
    /// Each estimate with its standard error.
    pub fn table(&self) -> Table {
        let row = |own: &Estimate| {
            vec![Cell::Name(own.name.clone()), Cell::Number(own.value), Cell::Number(own.error)]
        };
        let header = ["unknown", "estimate", "standard error"].map(Cell::from).into();
        Table { header, rows: self.estimates.iter().map(row).collect(), notes: self.notes.clone() }
    }
}

impl Show for Data {
    fn bundle(&self) -> Bundle {
        self.plot().bundle().with("text/plain", self.to_string())
    }
}

impl Show for Fit {
    fn bundle(&self) -> Bundle {
        self.plot().map_or_else(
            |_| self.table().bundle(),
            |figure| picture_and_table(&figure, &self.table()),
        )
    }
}

impl fmt::Display for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}

impl fmt::Display for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{} = {} ± {}",
            self.name,
            number::short(self.value),
            number::significant(self.error, 2)
        )
    }
}
