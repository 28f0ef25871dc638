//! Pictures of spatial models.

use super::Figure;
use super::axis::Axis;
use super::layer::{BLACK, Layer, Mark};
use super::panel::Panel;
use super::sheet::Sheet;
use super::text::Label;
use crate::{Dispersion, Error, Model, Result, Trajectory, number};

const MOST_NODES_DRAWN: usize = 64;
const MOST_COLUMNS: usize = 600;

fn need_some(formulas: &[&str]) -> Result<()> {
    (1..=12)
        .contains(&formulas.len())
        .then_some(())
        .ok_or_else(|| Error::input("a picture of profiles needs 1 to 12 variables or formulas"))
}

impl Model {
    fn space_axis(&self) -> Result<Axis> {
        Ok(Axis { tight: true, ..Axis::of(&self.need_grid("a picture over space")?.coordinate) })
    }

    pub(super) fn profile_figure(
        &self,
        formulas: &[&str],
        profiles: Vec<Vec<f64>>,
    ) -> Result<Figure> {
        need_some(formulas)?;
        let columns: Vec<Vec<f64>> = [self.nodes()?].into_iter().chain(profiles).collect();
        let axis = self.space_axis()?;
        Ok(super::trajectory::time_series(formulas, &columns, Vec::new())
            .each_panel(|panel| panel.axes[0] = axis.clone()))
    }

    /// Variables or formulas of a spatial model against space, at a state.
    pub fn plot_profiles<'a>(
        &self,
        formulas: impl AsRef<[&'a str]>,
        state: impl AsRef<[f64]>,
    ) -> Result<Figure> {
        self.profile_figure(
            formulas.as_ref(),
            formulas
                .as_ref()
                .iter()
                .map(|formula| self.profile(formula, &state))
                .collect::<Result<_>>()?,
        )
    }
}

impl Trajectory {
    /// Variables or formulas of a spatial model against space, at a time.
    pub fn plot_profiles<'a>(
        &self,
        formulas: impl AsRef<[&'a str]>,
        t: impl Into<f64>,
    ) -> Result<Figure> {
        let (formulas, t) = (formulas.as_ref(), t.into());
        self.model().profile_figure(
            formulas,
            formulas.iter().map(|formula| self.profile(formula, t)).collect::<Result<_>>()?,
        )
    }

    /// The value at each node against time, in one colour for each variable. Of over 64 nodes, some are left out.
    pub fn plot_nodes(&self) -> Result<Figure> {
        let grid = self.model().need_grid("plot_nodes")?;
        let mut times: Vec<f64> = self.times().into_iter().chain(self.even_times(400)).collect();
        times.sort_by(f64::total_cmp);
        let times: Vec<f64> = times.iter().copied().step_by(times.len() / 4000 + 1).collect();
        let states = times.iter().map(|&t| self.at(t)).collect::<Result<Vec<_>>>()?;
        let layer = |(k, name): (usize, &String)| {
            let path = |r: usize| {
                times
                    .iter()
                    .zip(&states)
                    .flat_map(|(&t, state)| [t, state[k * grid.points + r]])
                    .collect()
            };
            let paths = (0..grid.points)
                .step_by(grid.points.div_ceil(MOST_NODES_DRAWN))
                .map(path)
                .collect();
            Layer { mark: Mark::Hair, label: Label::formula(name), colour: None, paths }
        };
        let axes = vec![Axis::of("t"), Axis::of(&number::list(&grid.variables))];
        Ok(Figure::new(
            Panel::new(axes, grid.variables.iter().enumerate().map(layer).collect()),
            self.remarks(),
        ))
    }

    pub(super) fn even_times(&self, count: usize) -> Vec<f64> {
        let [from, to] = self.span();
        (0..count).map(|k| (from + (to - from) * k as f64 / (count - 1) as f64).min(to)).collect()
    }

    /// A formula over space and time, and its values with time running fastest.
    fn sheet(&self, formula: &str, rows: usize, most_columns: usize) -> Result<(Sheet, Vec<f64>)> {
        let (nodes, profiles) =
            (self.model().nodes()?, self.profiles(formula, &self.even_times(rows))?);
        let columns: Vec<usize> =
            (0..nodes.len()).step_by(nodes.len().div_ceil(most_columns)).collect();
        let values: Vec<f64> =
            columns.iter().flat_map(|&r| profiles.iter().map(move |profile| profile[r])).collect();
        let ranges = [[nodes[0], nodes[columns[columns.len() - 1]]], self.span()];
        Ok((
            Sheet::of_values(ranges, [columns.len(), rows], &values, Label::formula(formula)),
            values,
        ))
    }

    /// A map of each variable or formula over space and time.
    pub fn plot_maps<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        need_some(formulas.as_ref())?;
        let panel = |formula: &&str| {
            let sheets = vec![self.sheet(formula, 500, MOST_COLUMNS)?.0];
            Ok(Panel {
                sheets,
                ..Panel::new(vec![self.model().space_axis()?, Axis::of("t")], Vec::new())
            })
        };
        let panels: Vec<Panel> = formulas.as_ref().iter().map(panel).collect::<Result<_>>()?;
        let columns = if panels.len() == 3 { 3 } else { 2 };
        Ok(Figure::of_panels(panels, columns, self.remarks()))
    }

    /// A variable or formula as a surface over space and time.
    pub fn plot_surface(&self, formula: &str) -> Result<Figure> {
        let (sheet, heights) = self.sheet(formula, 300, 150)?;
        let axes = vec![self.model().space_axis()?, Axis::of("t"), Axis::of(formula)];
        Ok(Figure::new(
            Panel { sheets: vec![Sheet { heights, ..sheet }], ..Panel::new(axes, Vec::new()) },
            self.remarks(),
        ))
    }
}

impl Dispersion {
    /// The growth against the wavenumber, with dots at the waves that fit the ends.
    pub fn plot(&self) -> Figure {
        let ([fastest, top], curve) = (self.fastest(), self.curve(self.reach()));
        let floor =
            self.growth(0.0).min(top).min(0.0) - 2.0 * top.abs().max(self.growth(0.0).abs());
        let last_high = curve
            .iter()
            .rev()
            .find(|[_, growth]| *growth >= floor)
            .map_or(self.reach(), |[q, _]| *q);
        let reach = last_high.max(self.allowed()[self.allowed().len().min(4) - 1]);
        let dots = self
            .allowed()
            .iter()
            .filter(|&&q| q <= reach)
            .flat_map(|&q| [q, self.growth(q)])
            .collect();
        let layers = vec![
            Layer::new(Mark::Dotted, "", BLACK, vec![0.0, 0.0, reach, 0.0]),
            Layer::new(Mark::Solid, "", 0, self.curve(reach).concat()),
            Layer::new(Mark::SmallRing, "waves that fit the ends", 1, dots),
        ];
        let axes = [("wavenumber", true), ("growth rate", false)].map(|(words, tight)| Axis {
            label: Label::words(words),
            tight,
            ..Axis::default()
        });
        let [fastest, top] = [fastest, top].map(|value| number::significant(value, 4));
        Figure::new(
            Panel::new(axes.into(), layers),
            vec![format!("The largest growth rate is {top}, at the wavenumber {fastest}.")],
        )
    }
}
