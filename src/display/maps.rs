//! Maps and attractors as a cell shows them.

use super::table::{Cell, Table};
use super::{Bundle, Show, picture_and_table};
use crate::sweep::{Classes, Plane};
use crate::{
    Attractor, Attractors, Basins, Lyapunov, Map, OrbitDiagram, PowerSpectrum, Regimes, Scan,
    Section, number,
};
use std::fmt;

fn named<'a>(names: impl IntoIterator<Item = &'a String>) -> Vec<Cell> {
    names.into_iter().cloned().map(Cell::Name).collect()
}

fn numbers(values: impl IntoIterator<Item = f64>) -> Vec<Cell> {
    values.into_iter().map(Cell::Number).collect()
}

impl Plane {
    /// One row for each point: its place, and then its own cells.
    fn table(&self, header: Vec<Cell>, cells: impl Fn(usize) -> Vec<Cell>) -> Table {
        let rows =
            (0..self.len()).map(|cell| [numbers(self.point(cell)), cells(cell)].concat()).collect();
        Table {
            header: [named(self.sides.iter().map(|side| &side.name)), header].concat(),
            rows,
            notes: Vec::new(),
        }
    }
}

impl Classes {
    fn table(&self, title: &str) -> Table {
        self.plane.table(vec![title.into()], |cell| {
            vec![self.names[self.cells[cell] as usize].clone().into()]
        })
    }

    fn summary(&self, title: &str, notes: Vec<String>) -> Table {
        let row = |(name, share): (String, f64)| {
            vec![name.into(), Cell::Number(number::significant(share, 4).parse().unwrap_or(share))]
        };
        Table {
            header: vec![title.into(), "share of the area".into()],
            rows: self.shares().into_iter().map(row).collect(),
            notes,
        }
    }
}

impl Scan {
    /// One row for each point: its place, its final state and its status.
    pub fn table(&self) -> Table {
        let (own, names) = (&self.0, self.0.plane.model.states());
        let row = |cell: usize| {
            [
                numbers(own.states[cell * names.len()..][..names.len()].to_vec()),
                vec![own.statuses[cell].to_string().into()],
            ]
            .concat()
        };
        own.plane.table([named(names), vec!["status".into()]].concat(), row)
    }
}

impl Map {
    /// One row for each point: its place, and its number or label.
    pub fn table(&self) -> Table {
        let classes = &self.0.classes;
        classes.plane.table(vec!["value".into()], |cell| {
            match &*classes.names[classes.cells[cell] as usize] {
                "" => numbers([self.0.numbers[cell]]),
                label => vec![label.into()],
            }
        })
    }
}

impl Basins {
    /// One row for each start, with its label.
    pub fn table(&self) -> Table {
        self.classes.table("basin")
    }

    fn summary(&self) -> Table {
        self.classes.summary("basin", Vec::new())
    }
}

impl Regimes {
    /// One row for each point, with its label.
    pub fn table(&self) -> Table {
        self.classes.table("regime")
    }

    fn summary(&self) -> Table {
        let (computed, all) = (self.computed, self.classes.cells.len());
        let note = format!(
            "{computed} of {all} points were computed; the others lie within squares whose edges agree."
        );
        self.classes.summary(
            "regime",
            (computed < all && self.is_complete()).then_some(note).into_iter().collect(),
        )
    }
}

impl Attractors {
    /// One row for each: its kind and survivors, a point of it, and its period or leading exponent.
    pub fn table(&self) -> Table {
        let row = |own: &Attractor| {
            let period =
                own.cycle.iter().map(|cycle| format!("period {}", number::short(cycle.period)));
            let exponent = own
                .exponents
                .iter()
                .take(1)
                .map(|&value| format!("leading exponent {}", number::significant(value, 2)));
            [
                vec![own.class().into()],
                numbers(own.state.clone()),
                vec![period.chain(exponent).collect::<String>().into()],
            ]
            .concat()
        };
        let header =
            [vec!["attractor".into()], named(self.model.states()), vec!["details".into()]].concat();
        Table { header, rows: self.iter().map(row).collect(), notes: Vec::new() }
    }
}

impl OrbitDiagram {
    /// One row for each extremum: the sweep, the parameter, the state and its value.
    pub fn table(&self) -> Table {
        let mut rows = Vec::new();
        for (direction, sweep) in ["upwards", "downwards"].into_iter().enumerate() {
            for (i, name) in self.model.states().iter().enumerate() {
                let row = |[at, value]: [f64; 2]| {
                    vec![
                        sweep.into(),
                        Cell::Number(at),
                        Cell::Name(name.clone()),
                        Cell::Number(value),
                    ]
                };
                rows.extend(self.points(direction, i).into_iter().map(row));
            }
        }
        let header = vec![
            "sweep".into(),
            Cell::Name(self.side.name.clone()),
            "state".into(),
            "extremum".into(),
        ];
        Table { header, rows, notes: self.remarks() }
    }
}

impl Section {
    /// The time and the state of each crossing.
    pub fn table(&self) -> Table {
        let rows = self
            .times
            .iter()
            .zip(&self.states)
            .map(|(&t, state)| numbers([t].into_iter().chain(state.clone())));
        Table {
            header: named([&"t".to_owned()].into_iter().chain(self.model.states())),
            rows: rows.collect(),
            notes: Vec::new(),
        }
    }
}

impl PowerSpectrum {
    /// Each frequency with its power.
    pub fn table(&self) -> Table {
        let rows = self
            .frequencies
            .iter()
            .zip(&self.power)
            .map(|(&frequency, &power)| numbers([frequency, power]));
        Table {
            header: vec!["frequency".into(), "power".into()],
            rows: rows.collect(),
            notes: Vec::new(),
        }
    }
}

impl Lyapunov {
    /// Each exponent with its standard error.
    pub fn table(&self) -> Table {
        let rows =
            self.exponents.iter().zip(&self.errors).map(|(&value, &error)| numbers([value, error]));
        Table {
            header: vec!["exponent".into(), "standard error".into()],
            rows: rows.collect(),
            notes: Vec::new(),
        }
    }
}

super::shown! {
    Scan: |scan| scan.plot().bundle();
    Map: |map| map.plot().bundle();
    Basins: |basins| picture_and_table(&basins.plot(), &basins.summary());
    Regimes: |regimes| picture_and_table(&regimes.plot(), &regimes.summary());
    Attractor: |attractor| Bundle::new(attractor.to_string());
    Attractors: |attractors| attractors.table().bundle();
    OrbitDiagram: |diagram| diagram.plot().bundle();
    Section: |section| section.plot().bundle();
    PowerSpectrum: |spectrum| spectrum.plot().bundle();
    Lyapunov: |exponents| exponents.plot().bundle().with("text/plain", exponents.to_string());
}

impl fmt::Display for Basins {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.summary().fmt(f)
    }
}

impl fmt::Display for Regimes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.summary().fmt(f)
    }
}

impl fmt::Display for Attractors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.table().fmt(f)
    }
}
