//! Pictures of families of equilibria and of cycles.

use super::Figure;
use super::axis::Axis;
use super::layer::{BLACK, Layer, Mark};
use super::panel::Panel;
use super::text::Label;
use super::trajectory::phase_curve;
use crate::{
    CriticalDelays, Cycle, CycleFamily, EquilibriumFamily, Error, Result, Selection, number,
};

const CYCLES_DRAWN: usize = 12;

fn words(text: &str) -> Axis {
    Axis { label: Label::words(text), ..Axis::default() }
}

fn curve(mark: Mark, label: Label, along: &[f64], values: impl IntoIterator<Item = f64>) -> Layer {
    Layer {
        mark,
        label,
        colour: None,
        paths: vec![along.iter().zip(values).flat_map(|(&x, y)| [x, y]).collect()],
    }
}

fn zero_line() -> Layer {
    Layer::new(Mark::Dotted, "", BLACK, vec![f64::NEG_INFINITY, 0.0, f64::INFINITY, 0.0])
}

impl EquilibriumFamily {
    /// The state that changes most along it, or in space such a variable's mean.
    pub(crate) fn natural_coordinate(&self) -> String {
        let (model, members) = (self.model(), self.members());
        let column = |k: usize| {
            members.iter().map(|member| model.digest(&member.state)[k]).collect::<Vec<_>>()
        };
        let is_monotone = |k: &usize| {
            column(*k).is_sorted_by(|a, b| a < b) || column(*k).is_sorted_by(|a, b| a > b)
        };
        let names = model.digest_names();
        names[(0..names.len()).find(is_monotone).unwrap_or(0)].clone()
    }

    /// The curve in the plane or the space of two or three states or formulas, dashed where it is unstable.
    pub fn phase<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        let columns = formulas
            .as_ref()
            .iter()
            .map(|formula| self.series(formula))
            .collect::<Result<Vec<_>>>()?;
        let layers: Vec<Layer> = self
            .stretches()
            .into_iter()
            .map(|(rows, stable)| {
                let (mark, words) = match stable {
                    Some(true) => (Mark::Solid, "family, stable"),
                    Some(false) => (Mark::Dashed, "family, unstable"),
                    None => (Mark::Dotted, "family"),
                };
                Layer::new(
                    mark,
                    words,
                    BLACK,
                    rows.flat_map(|row| columns.iter().map(move |column| column[row])).collect(),
                )
            })
            .collect();
        Ok(phase_curve(formulas.as_ref(), &columns, Mark::Solid, Vec::new())?
            .each_panel(|panel| panel.layers = layers.clone()))
    }

    /// The largest real parts of the members' spectra, against a state or formula.
    pub fn plot_roots(&self, against: &str) -> Result<Figure> {
        let along = self.series(against)?;
        let rank = |k: usize| {
            self.members()
                .iter()
                .map(move |member| member.eigenvalues.get(k).map_or(f64::NAN, |value| value.re))
        };
        let mut layers = vec![zero_line()];
        layers.extend((1..4).map(|k| Layer {
            colour: Some(5),
            ..curve(Mark::Thin, Label::default(), &along, rank(k))
        }));
        layers.push(curve(Mark::Solid, Label::default(), &along, rank(0)));
        Ok(Figure::new(Panel::new(vec![Axis::of(against), words("real part")], layers), Vec::new()))
    }
}

impl Selection {
    /// The function against a state or formula, with its stable zeros filled.
    pub fn plot(&self, against: &str) -> Result<Figure> {
        let mut layers = vec![
            zero_line(),
            curve(
                Mark::Solid,
                Label::default(),
                &self.family.series(against)?,
                self.values.iter().copied(),
            ),
        ];
        for zero in self.zeros() {
            let (mark, words) = match zero.is_stable {
                Some(true) => (Mark::Dot, "stable"),
                Some(false) => (Mark::Ring, "unstable"),
                None => (Mark::Diamond, "undecided"),
            };
            layers.push(Layer::new(
                mark,
                words,
                BLACK,
                vec![self.family.model().eval(against, &zero.member)?, 0.0],
            ));
        }
        Ok(Figure::new(
            Panel::new(vec![Axis::of(against), words("selective function")], layers),
            Vec::new(),
        ))
    }
}

impl CriticalDelays {
    /// The critical delay against a state or formula.
    pub fn plot(&self, against: &str) -> Result<Figure> {
        let layer = curve(
            Mark::Solid,
            Label::default(),
            &self.family.series(against)?,
            self.iter().map(|own| own.delay),
        );
        let steady = self.iter().filter(|own| own.delay.is_nan()).count();
        let remark = (steady > 0).then(|| {
            format!("{steady} of {} members keep their stability over the range.", self.list.len())
        });
        Ok(Figure::new(
            Panel::new(vec![Axis::of(against), Axis::of(&self.name)], vec![layer]),
            remark.into_iter().collect(),
        ))
    }

    /// The largest real part of one member's roots against the delay. The dotted line is the family's own zero.
    pub fn plot_roots(&self, member: impl AsRef<[f64]>) -> Result<Figure> {
        let layer = Layer {
            mark: Mark::Solid,
            label: Label::default(),
            colour: None,
            paths: vec![self.real_parts(member.as_ref())?.concat()],
        };
        Ok(Figure::new(
            Panel::new(
                vec![Axis { tight: true, ..Axis::of(&self.name) }, words("real part")],
                vec![zero_line(), layer],
            ),
            Vec::new(),
        ))
    }
}

impl CycleFamily {
    /// A dozen of the cycles, evenly spread, in the plane or the space of two or three states or formulas.
    pub fn phase<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        let (formulas, mut lengths) = (formulas.as_ref(), vec![0.0]);
        let ranges: Vec<Vec<f64>> =
            self.cycles.iter().map(|cycle| cycle.orbit().ranges().concat()).collect();
        for pair in ranges.windows(2) {
            lengths.push(
                lengths[lengths.len() - 1]
                    + pair[0].iter().zip(&pair[1]).map(|(a, b)| (a - b).abs()).sum::<f64>(),
            );
        }
        let spot = |k: usize| {
            lengths.partition_point(|&own| {
                own < lengths[lengths.len() - 1] * (k as f64 / CYCLES_DRAWN as f64)
            })
        };
        let figures = (1..=CYCLES_DRAWN)
            .filter_map(|k| self.cycles.get(spot(k)))
            .map(|cycle| cycle.phase(formulas));
        let figure = Figure::overlays(figures.collect::<Result<Vec<_>>>()?)?;
        Ok(figure.each_panel(|panel| {
            panel.layers.iter_mut().for_each(|layer| {
                (layer.mark, layer.colour, layer.label) =
                    (Mark::Thin, Some(5), Label::words("family of cycles"))
            })
        }))
    }

    /// The period, and off the plane the transverse multiplier, against the largest value of a state
    /// or formula on each cycle, such as a first integral.
    pub fn plot(&self, against: &str) -> Result<Figure> {
        let along = self
            .cycles
            .iter()
            .map(|cycle| Ok(cycle.max(against)?.value))
            .collect::<Result<Vec<f64>>>()?;
        let panel = |name: &str, value: fn(&Cycle) -> f64| {
            number::extremes(self.cycles.iter().map(value))?;
            Some(Panel::new(
                vec![Axis::of(against), words(name)],
                vec![curve(Mark::Solid, Label::default(), &along, self.cycles.iter().map(value))],
            ))
        };
        let panels: Vec<Panel> = [
            panel("period", |cycle| cycle.period),
            panel("transverse multiplier", Cycle::transverse_multiplier),
        ]
        .into_iter()
        .flatten()
        .collect();
        (!panels.is_empty())
            .then(|| Figure::of_panels(panels, 2, Vec::new()))
            .ok_or_else(|| Error::input("this family has no cycles"))
    }
}
