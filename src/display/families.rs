//! Families, and what is computed along them, as a cell shows them.

use super::table::{Cell, Table};
use super::{Bundle, Show, picture_and_table};
use crate::{
    CriticalDelay, CriticalDelays, Cycle, CycleFamily, Defect, Equilibrium, EquilibriumFamily,
    Figure, FirstIntegral, Model, Result, Selection, Survivor, number,
};
use std::fmt;

fn header(model: &Model, titles: &[&str]) -> Vec<Cell> {
    model
        .digest_names()
        .into_iter()
        .map(Cell::Name)
        .chain(titles.iter().map(|&title| title.into()))
        .collect()
}

fn row(model: &Model, state: &[f64], rest: impl IntoIterator<Item = Cell>) -> Vec<Cell> {
    model.digest(state).into_iter().map(Cell::Number).chain(rest).collect()
}

fn with_picture(figure: Result<Figure>, table: &Table) -> Bundle {
    figure.map_or_else(|_| table.bundle(), |figure| picture_and_table(&figure, table))
}

impl EquilibriumFamily {
    /// One row for each computed member, with its spectrum.
    pub fn table(&self) -> Table {
        self.table_of(self.members())
    }

    fn table_of(&self, members: &[Equilibrium]) -> Table {
        let rows = members
            .iter()
            .map(|member| row(self.model(), &member.state, [member.leading().into()]))
            .collect();
        Table {
            header: header(self.model(), &["spectrum across the family"]),
            rows,
            notes: vec![self.to_string()],
        }
    }
}

impl Show for EquilibriumFamily {
    fn bundle(&self) -> Bundle {
        let [first, last] = self.ends();
        with_picture(
            self.plot_roots(&self.natural_coordinate()),
            &self.table_of(&[&[first], self.changes(), &[last]].concat()),
        )
    }
}

impl Selection {
    /// One row for each zero: the member, its stability under a small perturbation, and what it becomes.
    pub fn table(&self) -> Table {
        let model = self.family.model();
        let of_zero = |zero: &Survivor| {
            let stability = zero
                .is_stable
                .map_or("undecided", |stable| if stable { "stable" } else { "unstable" });
            let end = zero.continued.as_ref().map_or("lost on the way".to_owned(), |end| {
                format!("{} at {}", end.kind(), model.describe(&end.state))
            });
            row(model, &zero.member.state, [stability.into(), end.into()])
        };
        let note = self.values.iter().all(|&value| value == 0.0).then(|| "The selective function vanishes on the whole family, so the first order decides nothing.".to_owned());
        let header = header(model, &["under a small perturbation", "under the whole of it"]);
        Table {
            header,
            rows: self.zeros().iter().map(of_zero).collect(),
            notes: note.into_iter().collect(),
        }
    }
}

impl Show for Selection {
    fn bundle(&self) -> Bundle {
        with_picture(self.plot(&self.family.natural_coordinate()), &self.table())
    }
}

impl CriticalDelays {
    /// One row for each computed member.
    pub fn table(&self) -> Table {
        let model = self.family.model();
        let of_member = |own: &CriticalDelay| {
            row(
                model,
                &own.state,
                [
                    Cell::Number(own.delay),
                    Cell::Number(own.frequency),
                    if own.starts_stable { "stable" } else { "unstable" }.into(),
                ],
            )
        };
        Table {
            header: header(model, &[&self.name, "frequency", "at first"]),
            rows: self.iter().map(of_member).collect(),
            notes: Vec::new(),
        }
    }
}

impl Show for CriticalDelays {
    fn bundle(&self) -> Bundle {
        self.plot(&self.family.natural_coordinate()).bundle()
    }
}

impl CycleFamily {
    /// One row for each computed cycle: a point of it, its period and its multipliers.
    pub fn table(&self) -> Table {
        let model = self.reached.model();
        let of_cycle = |cycle: &Cycle| {
            row(
                model,
                &cycle.state,
                [Cell::Number(cycle.period), number::spectrum(&cycle.multipliers).into()],
            )
        };
        Table {
            header: header(model, &["period", "multipliers"]),
            rows: self.cycles.iter().map(of_cycle).collect(),
            notes: vec![self.to_string()],
        }
    }
}

impl fmt::Display for CycleFamily {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [from, to] = [self.cycles.first(), self.cycles.last()]
            .map(|cycle| number::short(cycle.unwrap_or(&self.reached).period));
        write!(
            f,
            "A family of cycles, from the period {from} ({}) to {to} ({}).",
            self.endings[0], self.endings[1]
        )
    }
}

impl Show for CycleFamily {
    fn bundle(&self) -> Bundle {
        let names: Vec<&str> =
            self.reached.model().states().iter().take(3).map(String::as_str).collect();
        self.phase(names).map(|figure| figure.caption(self.to_string())).bundle()
    }
}

impl Show for Defect {
    fn bundle(&self) -> Bundle {
        Bundle::new(self.to_string())
    }
}

impl Show for CriticalDelay {
    fn bundle(&self) -> Bundle {
        Bundle::new(self.to_string())
    }
}

impl Show for FirstIntegral {
    fn bundle(&self) -> Bundle {
        Bundle::new(&self.formula)
    }
}
