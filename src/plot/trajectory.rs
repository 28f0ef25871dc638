//! Pictures of a trajectory.

use super::Figure;
use super::axis::Axis;
use super::layer::{Layer, Mark};
use super::panel::Panel;
use super::text::Label;
use crate::{Error, EventKind, Result, Trajectory, number};

fn interleaved(columns: &[&Vec<f64>]) -> Vec<Vec<f64>> {
    vec![
        (0..columns[0].len())
            .flat_map(|row| columns.iter().map(move |column| column[row]))
            .collect(),
    ]
}

impl Trajectory {
    /// Every state against time. For a spatial model, a map of each variable over space and time.
    pub fn plot(&self) -> Figure {
        if let Some(maps) = self.model().grid().and_then(|grid| {
            self.plot_maps(grid.variables.iter().take(12).map(String::as_str).collect::<Vec<_>>())
                .ok()
        }) {
            return maps;
        }
        let names: Vec<&str> = self.model().states().iter().map(String::as_str).collect();
        time_series(&names, &self.state_columns(self.rows_for_drawing(names.len())), self.remarks())
    }

    /// Chosen states or formulas against time: `run.plot_of(["x", "x + y"])?`.
    pub fn plot_of<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        let formulas = formulas.as_ref();
        if formulas.is_empty() {
            return Err(Error::input("`plot_of` needs a state or a formula to draw"));
        }
        Ok(time_series(formulas, &self.drawable(formulas)?, self.remarks()))
    }

    /// The orbit in the plane or the space of two or three states or formulas: `run.phase(["x", "y"])?`.
    pub fn phase<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        let formulas = formulas.as_ref();
        phase_curve(formulas, &self.drawable(formulas)?[1..], Mark::Orbit, self.remarks())
    }

    /// The time series beside the orbit in the space of the first two or three states.
    pub fn plot_with_phase(&self) -> Result<Figure> {
        let names: Vec<&str> = self.model().states().iter().take(3).map(String::as_str).collect();
        let orbit = phase_curve(&names, &self.drawable(&names)?[1..], Mark::Orbit, Vec::new())?;
        Figure::panels([self.plot(), orbit], 2)
    }

    fn drawable(&self, formulas: &[&str]) -> Result<Vec<Vec<f64>>> {
        let columns = self.columns(formulas, self.rows_for_drawing(formulas.len()))?;
        match formulas
            .iter()
            .zip(&columns[1..])
            .find(|(_, column)| !column.iter().any(|value| value.is_finite()))
        {
            Some((formula, _)) => {
                Err(Error::input(format!("`{formula}` has no finite value along the trajectory")))
            }
            None => Ok(columns),
        }
    }

    /// The events that a picture cannot show: it looks the same whether a curve reaches zero or not.
    pub(super) fn remarks(&self) -> Vec<String> {
        const MOST: usize = 4;
        let events: Vec<_> =
            self.events().iter().filter(|event| event.kind != EventKind::Reset).collect();
        let more = (events.len() > MOST).then(|| {
            format!(
                "({} not listed.)",
                number::count(events.len() - MOST, "later event is", "later events are")
            )
        });
        events.iter().take(MOST).map(|event| format!("{event}.")).chain(more).collect()
    }
}

/// `columns` are the times, and then one for each formula.
pub(super) fn time_series(formulas: &[&str], columns: &[Vec<f64>], remarks: Vec<String>) -> Figure {
    const MOST_NAMED_ON_AXIS: usize = 6;
    let layer = |(formula, column): (&&str, &Vec<f64>)| Layer {
        mark: Mark::Solid,
        label: Label::formula(*formula),
        colour: None,
        paths: interleaved(&[&columns[0], column]),
    };
    let label = match formulas.len() {
        ..=MOST_NAMED_ON_AXIS => Label::formula(formulas.join(", ")),
        _ => Label::words("value"),
    };
    let axes = vec![Axis::of("t"), Axis { label, ..Axis::default() }];
    Figure::new(Panel::new(axes, formulas.iter().zip(&columns[1..]).map(layer).collect()), remarks)
}

pub(super) fn phase_curve(
    formulas: &[&str],
    columns: &[Vec<f64>],
    mark: Mark,
    remarks: Vec<String>,
) -> Result<Figure> {
    if !(2..=3).contains(&formulas.len()) {
        return Err(Error::input(format!(
            "`phase` needs two or three names, not {}",
            formulas.len()
        )));
    }
    let paths = interleaved(&columns.iter().collect::<Vec<_>>());
    let layer = Layer { mark, label: Label::default(), colour: None, paths };
    let axes = formulas.iter().map(|formula| Axis::of(formula)).collect();
    Ok(Figure::new(Panel::new(axes, vec![layer]), remarks))
}

impl crate::Runs {
    /// Every state against time, in one colour for each state.
    pub fn plot(&self) -> Result<Figure> {
        merged(self.iter().map(|run| Ok(run.plot())))
    }

    /// Chosen states or formulas against time. A single one gets a colour for each run.
    pub fn plot_of<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        let [formula] = formulas.as_ref() else {
            return merged(self.iter().map(|run| run.plot_of(&formulas)));
        };
        let labelled = |run: &Trajectory| {
            let start: Vec<String> =
                run.at(run.span()[0])?.iter().map(|&value| number::significant(value, 3)).collect();
            let label = Label::words(format!("from ({})", number::list(&start)));
            Ok(run.plot_of([*formula])?.each_panel(|panel| panel.layers[0].label = label.clone()))
        };
        Figure::overlays(self.iter().map(labelled).collect::<Result<Vec<_>>>()?)
    }

    /// The orbits in one colour, in the plane or the space of two or three states or formulas.
    pub fn phase<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        merged(self.iter().map(|run| run.phase(&formulas)))
    }
}

/// Figures in one frame, with the curves of one label as one layer.
fn merged(figures: impl Iterator<Item = Result<Figure>>) -> Result<Figure> {
    Ok(Figure::overlays(figures.collect::<Result<Vec<_>>>()?)?.each_panel(|panel| {
        for layer in std::mem::take(&mut panel.layers) {
            match panel.layers.iter_mut().find(|own| own.label == layer.label) {
                Some(own) => own.paths.extend(layer.paths),
                None => panel.layers.push(layer),
            }
        }
    }))
}
