//! Pictures of maps over a plane.

use super::Figure;
use super::axis::Axis;
use super::layer::{Layer, Mark};
use super::panel::Panel;
use super::sheet::{BLANK, DARK, GREY, Sheet};
use super::text::Label;
use crate::sweep::{Classes, DIVERGED, Plane, UNDECIDED, Values};
use crate::{Basins, Chart, Error, Map, Regimes, Result, Scan, Status};

const MOST_STATES_SHOWN: usize = 12;

impl Plane {
    fn axis(&self, k: usize) -> Axis {
        let side = &self.sides[k];
        let formula =
            if side.state.is_some() { format!("{}(0)", side.name) } else { side.name.clone() };
        Axis { label: Label::formula(formula), limits: Some(side.range), tight: true, log: false }
    }

    fn ranges(&self) -> [[f64; 2]; 2] {
        self.sides.each_ref().map(|side| side.range)
    }

    /// A field of numbers. A point that is not done borrows from a coarser one.
    fn panel_of(&self, label: Label, statuses: &[Status], value: impl Fn(usize) -> f64) -> Panel {
        let shown = |cell: usize| {
            self.stand_in(cell, |own| statuses[own] != Status::NotDone).map_or(f64::NAN, &value)
        };
        let sheet = Sheet::of_values(
            self.ranges(),
            [self.side(); 2],
            &(0..self.len()).map(shown).collect::<Vec<_>>(),
            label,
        );
        Panel { sheets: vec![sheet], ..Panel::new(vec![self.axis(0), self.axis(1)], Vec::new()) }
    }
}

impl Classes {
    /// The tint of each of these names, with their legend. Beyond the tints, the last one is shared.
    fn key(names: &[&str]) -> (Vec<u8>, Vec<Layer>) {
        let (mut next, mut tints, mut layers) = (0, Vec::new(), Vec::<Layer>::new());
        for &name in names {
            let (tint, words) = match name {
                DIVERGED => (DARK, name),
                UNDECIDED => (GREY, name),
                _ if next + 1 >= GREY && names.len() > GREY.into() => (GREY - 1, "others"),
                _ => (next, name),
            };
            next += u8::from(tint == next && next + 1 < GREY);
            layers.extend(
                layers
                    .iter()
                    .all(|layer| layer.colour != Some(tint.into()))
                    .then(|| Layer::tint(words, tint)),
            );
            tints.push(tint);
        }
        (tints, layers)
    }

    fn used_names(&self) -> Vec<&str> {
        let mut is_used = vec![false; self.names.len()];
        self.cells.iter().for_each(|&class| is_used[class as usize] = true);
        self.names
            .iter()
            .zip(is_used)
            .skip(1)
            .filter(|(_, used)| *used)
            .map(|(name, _)| &**name)
            .collect()
    }

    fn sheet(&self, names: &[&str], tints: &[u8]) -> Sheet {
        let tint =
            |name: &String| names.iter().position(|own| own == name).map_or(BLANK, |k| tints[k]);
        let own: Vec<u8> = self.names.iter().map(tint).collect();
        let shown = |cell: usize| {
            self.plane
                .stand_in(cell, |own| self.cells[own] != 0)
                .map_or(BLANK, |cell| own[self.cells[cell] as usize])
        };
        Sheet::of_tints(
            self.plane.ranges(),
            [self.plane.side(); 2],
            (0..self.cells.len()).map(shown).collect(),
        )
    }

    fn panel(&self) -> Panel {
        let names = self.used_names();
        let (tints, layers) = Self::key(&names);
        Panel {
            sheets: vec![self.sheet(&names, &tints)],
            ..Panel::new(vec![self.plane.axis(0), self.plane.axis(1)], layers)
        }
    }

    fn remarks(&self) -> Vec<String> {
        (!self.is_complete())
            .then(|| "Incomplete: the finer points are not all done.".to_owned())
            .into_iter()
            .collect()
    }
}

impl Scan {
    /// One panel for each state, twelve at most.
    pub fn plot(&self) -> Figure {
        let (own, model) = (&self.0, &self.0.plane.model);
        let (names, n) = (model.variables(), model.points());
        let panel = |(k, name): (usize, &String)| {
            let label = Label::formula(if n > 1 { format!("mean({name})") } else { name.clone() });
            own.plane.panel_of(label, &own.statuses, |cell| {
                own.states[(cell * names.len() + k) * n..][..n].iter().sum::<f64>() / n as f64
            })
        };
        let panels = names.iter().enumerate().take(MOST_STATES_SHOWN).map(panel).collect();
        Figure::of_panels(
            panels,
            if names.len() == 3 { 3 } else { 2 },
            Plane::remarks(&own.statuses),
        )
    }

    /// One formula of the final state, such as `"x + y"`.
    pub fn plot_of(&self, formula: &str) -> Result<Figure> {
        let (own, plane) = (&self.0, &self.0.plane);
        let (tape, n) = (plane.model.tape_of(formula)?, plane.model.states().len());
        let value = |cell: usize| {
            tape.eval(own.t_end, &own.states[cell * n..][..n], &plane.model_at(cell).values)[0]
        };
        Ok(Figure::new(
            plane.panel_of(Label::formula(formula), &own.statuses, value),
            Plane::remarks(&own.statuses),
        ))
    }
}

impl Map {
    /// Numbers on a scale of colours, or labels as regions.
    pub fn plot(&self) -> Figure {
        let Values { classes, numbers } = &self.0;
        if !classes.used_names().contains(&"") {
            return Figure::new(classes.panel(), classes.remarks());
        }
        let side = classes.plane.side();
        let statuses: Vec<Status> =
            (0..numbers.len()).map(|cell| self.status(cell / side, cell % side)).collect();
        Figure::new(
            classes.plane.panel_of(Label::default(), &statuses, |cell| numbers[cell]),
            Plane::remarks(&statuses),
        )
    }
}

impl Basins {
    /// Each basin in its own tint.
    pub fn plot(&self) -> Figure {
        let mut panel = self.classes.panel();
        // Named by the states alone, the axes take an overlay of orbits or a portrait.
        panel
            .axes
            .iter_mut()
            .zip(&self.classes.plane.sides)
            .for_each(|(axis, side)| axis.label = Label::formula(&side.name));
        Figure::new(panel, self.classes.remarks())
    }

    /// Several planes of one model in the space of three states, with one tint for each label.
    pub fn plot_in_space<'a>(
        planes: impl IntoIterator<Item = &'a Basins>,
        states: [&str; 3],
    ) -> Result<Figure> {
        let planes: Vec<&Basins> = planes.into_iter().collect();
        let mut names: Vec<&str> = Vec::new();
        for name in planes.iter().flat_map(|own| &own.classes.names).filter(|name| {
            planes.iter().any(|own| own.classes.used_names().contains(&name.as_str()))
        }) {
            names.extend((!names.contains(&name.as_str())).then_some(name.as_str()));
        }
        let (tints, layers) = Classes::key(&names);
        let sheet = |own: &&Basins| {
            let plane = &own.classes.plane;
            let indices = states
                .iter()
                .map(|name| plane.model.state_index(name))
                .collect::<Result<Vec<_>>>()?;
            let [Some(first), Some(second)] = plane
                .sides
                .each_ref()
                .map(|side| indices.iter().position(|&i| Some(i) == side.state))
            else {
                return Err(Error::input(
                    "the three states must include the two axes of each plane",
                ));
            };
            let level = own.base.get(indices[3 - first - second]).copied().unwrap_or(f64::NAN);
            Ok(Sheet { axes: [first, second], level, ..own.classes.sheet(&names, &tints) })
        };
        let sheets = planes.iter().map(sheet).collect::<Result<Vec<_>>>()?;
        if sheets.is_empty() {
            return Err(Error::input("there is no plane to draw"));
        }
        let remarks = planes.iter().flat_map(|own| own.classes.remarks()).take(1).collect();
        Ok(Figure::new(
            Panel { sheets, ..Panel::new(states.map(Axis::of).into(), layers) },
            remarks,
        ))
    }
}

impl Regimes {
    /// Each regime in its own tint.
    pub fn plot(&self) -> Figure {
        Figure::new(self.classes.panel(), self.classes.remarks())
    }

    /// With the curves of [`Model::bifurcation_curves`](crate::Model::bifurcation_curves) on top.
    /// They are found by another method, and should run along the borders.
    pub fn plot_with(&self, chart: &Chart) -> Result<Figure> {
        let mut curves = chart.panel();
        for (k, layer) in curves.layers.iter_mut().filter(|layer| layer.mark.is_curve()).enumerate()
        {
            // Colours are taken by the tints, so the first kinds of curve differ by their dashes.
            if let Some(&mark) = [Mark::Thin, Mark::ThinDashed, Mark::Dotted].get(k) {
                (layer.mark, layer.colour) = (mark, Some(super::layer::BLACK));
            }
        }
        self.plot().overlay(Figure::new(curves, super::bifurcation::warning(chart.is_complete())))
    }
}
