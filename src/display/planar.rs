//! The global analysis in the plane, as a cell shows it.

use super::table::{Cell, Table};
use super::{Bundle, Show, picture_and_table};
use crate::{
    Connection, Connections, Cycles, Figure, Focus, Infinity, MultipleCycle, MultipleCycles,
    PointAtInfinity, number,
};
use std::fmt;

fn digits(value: f64, count: usize) -> Cell {
    number::significant(value, count).into()
}

impl Cycles {
    /// One row for each cycle: where it crosses its ray, its period and its multiplier, with their errors.
    pub fn table(&self) -> Table {
        let rows = self.iter().zip(&self.details).map(|(cycle, details)| {
            let kind = if details.multiplicity > 1 {
                format!("multiplicity {}", details.multiplicity)
            } else {
                cycle.stability().to_owned()
            };
            vec![
                kind.into(),
                digits(cycle.state[0], 10),
                digits(details.error, 1),
                digits(cycle.period, 10),
                digits(cycle.multiplier().re, 10),
                digits(cycle.error, 1),
            ]
        });
        let place = format!("{} on the ray", self.model.states()[0]);
        let header =
            ["cycle", &place, "error", "period", "multiplier", "error"].map(Cell::from).into();
        let none = self.is_empty().then(|| "No limit cycle was found.".to_owned());
        Table {
            header,
            rows: rows.collect(),
            notes: none.into_iter().chain(self.remarks()).collect(),
        }
    }
}

impl Show for Cycles {
    fn bundle(&self) -> Bundle {
        let figure = (!self.is_empty())
            .then(|| Figure::panels([self.phase(), self.plot_displacement().ok()?], 2).ok())
            .flatten();
        figure.map_or_else(
            || self.table().bundle(),
            |figure| picture_and_table(&figure, &self.table()),
        )
    }
}

impl Focus {
    /// The trace and each quantity.
    pub fn table(&self) -> Table {
        let names = ["trace".into()]
            .into_iter()
            .chain((1..=self.quantities.len()).map(|k| Cell::Name(format!("L{k}"))));
        let row =
            [self.trace].into_iter().chain(self.quantities.clone()).map(Cell::Number).collect();
        let convention = "One turn changes the distance r along the first state by Lj·r^(2j + 1), if all before Lj vanish.";
        Table {
            header: names.collect(),
            rows: vec![row],
            notes: vec![self.to_string(), convention.to_owned()],
        }
    }
}

impl MultipleCycles {
    /// One row for each point: the parameters, and the cycle's distance from the equilibrium.
    pub fn table(&self) -> Table {
        let rows = self.parameters.iter().zip(&self.radii).map(|(values, radius)| {
            values.iter().chain([radius]).copied().map(Cell::Number).collect()
        });
        Table {
            header: self.names.iter().cloned().map(Cell::Name).chain(["distance".into()]).collect(),
            rows: rows.collect(),
            notes: vec![self.to_string()],
        }
    }
}

impl Connections {
    /// One row for each.
    pub fn table(&self) -> Table {
        let row = |own: &Connection| {
            vec![digits(own.parameter, 11), own.to_string().into(), digits(own.splitting, 1)]
        };
        Table {
            header: vec![
                Cell::Name(self.name.clone()),
                "connection".into(),
                "splitting left".into(),
            ],
            rows: self.iter().map(row).collect(),
            notes: self.notes.clone(),
        }
    }
}

impl Infinity {
    /// One row for each pair of opposite points.
    pub fn table(&self) -> Table {
        let row = |own: &PointAtInfinity| {
            let index = own.index.map_or("undecided".to_owned(), |index| index.to_string());
            [
                number::point(&own.direction),
                number::spectrum(&own.eigenvalues),
                own.kind.to_string(),
                index,
            ]
            .map(Cell::from)
            .into()
        };
        let note = match (self.is_all_singular, self.degree % 2) {
            (true, _) => "every direction is singular",
            (_, 0) => "the opposite points are reversed in time",
            _ => "the opposite points are alike",
        };
        let header = ["direction", "eigenvalues", "type", "index"].map(Cell::from).into();
        Table {
            header,
            rows: self.points.iter().map(row).collect(),
            notes: vec![format!("The degree is {}, and {note}.", self.degree)],
        }
    }
}

super::shown! {
    Focus: |own| own.table().bundle();
    MultipleCycle: |own| Bundle::new(own.to_string());
    MultipleCycles: |own| own.plot(own.names.iter().take(3).map(String::as_str).collect::<Vec<_>>()).map(|figure| figure.caption(own.to_string())).bundle();
    Connection: |own| own.plot().caption(format!("At {}: {own}.", number::significant(own.parameter, 10))).bundle();
    Connections: |own| own.table().bundle();
    Infinity: |own| own.table().bundle();
}

impl fmt::Display for Cycles {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}

impl fmt::Display for Connections {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}
