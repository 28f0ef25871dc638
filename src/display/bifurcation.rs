//! Diagrams, charts and cycles as a cell shows them.

use super::table::{Cell, Table};
use super::{Bundle, Show, picture_and_table};
use crate::{Bifurcation, Chart, ChartPoint, Cycle, Diagram};
use std::fmt;

fn names<'a>(names: impl IntoIterator<Item = &'a String>) -> impl Iterator<Item = Cell> {
    names.into_iter().cloned().map(Cell::Name)
}

fn numbers<'a>(values: impl IntoIterator<Item = &'a f64>) -> impl Iterator<Item = Cell> {
    values.into_iter().copied().map(Cell::Number)
}

impl Diagram {
    /// One row for each bifurcation, and a note on where each branch ends and why.
    pub fn table(&self) -> Table {
        let row = |point: &Bifurcation| {
            let digest = self.model().digest(&point.state);
            let place = numbers([&point.parameter].into_iter().chain(&digest));
            [point.label().into()]
                .into_iter()
                .chain(place)
                .chain([point.description().into(), point.details().into()])
                .collect()
        };
        let titles = self.model().digest_names();
        let place = names([&self.0.name].into_iter().chain(&titles));
        Table {
            header: ["point".into()]
                .into_iter()
                .chain(place)
                .chain(["type".into(), "details".into()])
                .collect(),
            rows: self.points().iter().map(row).collect(),
            notes: self.remarks(),
        }
    }
}

impl Chart {
    /// One row for each special point, and a note on where each curve ends and why.
    pub fn table(&self) -> Table {
        let row = |point: &ChartPoint| {
            [point.label().into()]
                .into_iter()
                .chain(numbers(point.parameters.iter().chain(&point.state)))
                .collect()
        };
        Table {
            header: ["point".into()]
                .into_iter()
                .chain(names(self.names.iter().chain(self.model().states())))
                .collect(),
            rows: self.points().iter().map(row).collect(),
            notes: self.remarks(),
        }
    }
}

impl Cycle {
    /// The time and every state over one period.
    pub fn table(&self) -> Table {
        let row = |phase: f64| {
            numbers([&(phase * self.period)].into_iter().chain(&self.orbit().at(phase))).collect()
        };
        Table {
            header: names([&"t".to_owned()].into_iter().chain(self.model().states())).collect(),
            rows: self.orbit().phases(4).map(row).collect(),
            notes: vec![self.to_string()],
        }
    }
}

impl fmt::Display for Diagram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}

impl fmt::Display for Chart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}

impl Show for Diagram {
    fn bundle(&self) -> Bundle {
        picture_and_table(&self.plot(), &self.table())
    }
}

impl Show for Chart {
    fn bundle(&self) -> Bundle {
        picture_and_table(&self.plot(), &self.table())
    }
}

impl Show for Cycle {
    fn bundle(&self) -> Bundle {
        self.plot().bundle().with("text/plain", self.to_string())
    }
}

impl Show for Bifurcation {
    fn bundle(&self) -> Bundle {
        Bundle::new(self.to_string())
    }
}
