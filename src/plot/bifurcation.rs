//! Pictures of bifurcation diagrams and charts.

use super::Figure;
use super::axis::Axis;
use super::layer::{BLACK, Layer, Mark};
use super::panel::Panel;
use super::text::Label;
use crate::expr::Tape;
use crate::{BranchPoint, Chart, Cycle, Diagram, Ending, Error, Result, number};

const MOST_STATES_SHOWN: usize = 12;

/// The values to draw for an equilibrium or a cycle, given the parameter and the state.
type Quantity<'a> = dyn Fn(f64, &[f64], Option<&Cycle>) -> Vec<f64> + 'a;

/// Adds a path to the layer of this look, or starts that layer.
fn add_path(layers: &mut Vec<Layer>, mark: Mark, words: &str, colour: usize, path: Vec<f64>) {
    let label = Label::words(words);
    match layers.iter_mut().find(|layer| layer.mark == mark && layer.label == label) {
        Some(layer) => layer.paths.push(path),
        None => layers.push(Layer::new(mark, words, colour, path)),
    }
}

pub(super) fn warning(is_complete: bool) -> Vec<String> {
    (!is_complete)
        .then(|| "Incomplete: the table's notes say why.".to_owned())
        .into_iter()
        .collect()
}

impl Diagram {
    /// One panel for each state, twelve at most. A cycle is drawn as its smallest and largest value.
    pub fn plot(&self) -> Figure {
        if let Some(grid) = self.model().grid() {
            let panel = |(k, name): (usize, &String)| {
                let ends = |state: &[f64]| {
                    number::extremes(state[k * grid.points..][..grid.points].iter().copied())
                };
                self.panel(Axis::of(&format!("min({name}), max({name})")), &|_, state, _| {
                    ends(state).into_iter().flatten().collect()
                })
            };
            return self.figure(
                grid.variables.iter().enumerate().take(MOST_STATES_SHOWN).map(panel).collect(),
            );
        }
        let panel = |(i, name): (usize, &String)| {
            self.panel(Axis::of(name), &|_, state, cycle| match cycle {
                Some(cycle) => cycle
                    .orbit()
                    .extremes(|phase| cycle.orbit().at(phase)[i])
                    .map(|[value, _]| value)
                    .into(),
                None => vec![state[i]],
            })
        };
        self.figure(
            self.model().states().iter().enumerate().take(MOST_STATES_SHOWN).map(panel).collect(),
        )
    }

    /// One panel for each of these states or formulas.
    pub fn plot_of<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        let formulas = formulas.as_ref();
        if !(1..=MOST_STATES_SHOWN).contains(&formulas.len()) {
            return Err(Error::input(format!(
                "`plot_of` needs 1 to {MOST_STATES_SHOWN} states or formulas"
            )));
        }
        let panel = |formula: &&str| {
            let tape: Tape = self.model().tape_of_state(formula)?;
            Ok(self.panel(Axis::of(formula), &|parameter, state, cycle| {
                let Ok(model) = self.model().with(&self.0.name, parameter) else {
                    return Vec::new();
                };
                let Some(cycle) = cycle else { return tape.eval(0.0, state, &model.values) };
                let extremes = cycle.reader(formula).map(|read| cycle.orbit().extremes(read));
                extremes.into_iter().flatten().map(|[value, _]| value).collect()
            }))
        };
        Ok(self.figure(formulas.iter().map(panel).collect::<Result<_>>()?))
    }

    /// The period along each branch of cycles.
    pub fn plot_periods(&self) -> Result<Figure> {
        self.of_cycles(Axis { label: Label::words("period"), ..Axis::default() }, |cycle| {
            vec![cycle.period]
        })
    }

    /// The moduli of the multipliers along each branch of cycles, from 0 to 2.
    pub fn plot_multipliers(&self) -> Result<Figure> {
        let axis = Axis {
            label: Label::words("modulus of the multipliers"),
            limits: Some([0.0, 2.0]),
            ..Axis::default()
        };
        self.of_cycles(axis, |cycle| {
            let mut others = cycle.multipliers.clone();
            let trivial = others
                .iter()
                .position(|value| value.im == 0.0 && (value.re - 1.0).abs() == cycle.error);
            trivial.into_iter().for_each(|k| _ = others.remove(k));
            others.iter().map(|value| value.norm().min(1e6)).collect()
        })
    }

    fn of_cycles(&self, axis: Axis, values: impl Fn(&Cycle) -> Vec<f64>) -> Result<Figure> {
        if self.branches().iter().all(|branch| branch.doublings.is_none()) {
            return Err(Error::input("this diagram has no cycles"));
        }
        Ok(self
            .figure(vec![self.panel(axis, &|_, _, cycle| cycle.map(&values).unwrap_or_default())]))
    }

    pub(super) fn figure(&self, panels: Vec<Panel>) -> Figure {
        let columns = if panels.len() == 1 || panels.len() == 3 { 1 } else { 2 };
        Figure::of_panels(panels, columns, warning(self.is_complete()))
    }

    fn panel(&self, mut axis: Axis, quantity: &Quantity) -> Panel {
        let (mut layers, mut shown) = (Vec::new(), Vec::new());
        let width = self.0.range[1] - self.0.range[0];
        for branch in self.branches() {
            let of_point =
                |point: &BranchPoint| quantity(point.parameter, &point.state, point.cycle.as_ref());
            let values: Vec<Vec<f64>> = branch.points.iter().map(of_point).collect();
            let stable = |k: &usize| branch.points[*k].stable.or(branch.points[k + 1].stable);
            let steps: Vec<usize> = (0..values.len() - 1)
                .filter(|&k| !values[k].is_empty() && !values[k + 1].is_empty())
                .collect();
            let (what, colour) = match branch.doublings {
                None => ("equilibrium", 0),
                Some(0) => ("cycle", 1),
                Some(_) => ("doubled cycle", 2),
            };
            for stretch in steps.chunk_by(|a, b| stable(a) == stable(b) && a + 1 == *b) {
                let (mark, words) = match stable(&stretch[0]) {
                    Some(true) => (Mark::Solid, format!("stable {what}")),
                    Some(false) => (Mark::Dashed, format!("unstable {what}")),
                    None => (Mark::Dotted, format!("{what}, stability undecided")),
                };
                let points = stretch[0]..=stretch[stretch.len() - 1] + 1;
                for line in 0..points.clone().map(|k| values[k].len()).max().unwrap_or(0) {
                    let place = |k: usize| {
                        [branch.points[k].parameter, values[k][line.min(values[k].len() - 1)]]
                    };
                    add_path(
                        &mut layers,
                        mark,
                        &words,
                        colour,
                        points.clone().flat_map(place).collect(),
                    );
                }
            }
            // The steep run of a branch to infinity would flatten everything else.
            let is_level = |&k: &usize| {
                (branch.points[k + 1].parameter - branch.points[k].parameter).abs() > 1e-3 * width
            };
            let is_bounded = !branch.ends.contains(&Ending::Unbounded);
            shown.extend(
                steps
                    .into_iter()
                    .filter(|k| is_bounded || is_level(k))
                    .flat_map(|k| values[k].clone()),
            );
        }
        for point in self.points() {
            if let Some(value) = quantity(point.parameter, &point.state, point.cycle.as_ref())
                .into_iter()
                .reduce(f64::max)
            {
                add_path(
                    &mut layers,
                    Mark::Labelled,
                    point.label(),
                    BLACK,
                    vec![point.parameter, value],
                );
                shown.push(value);
            }
        }
        if axis.limits.is_none()
            && self.branches().iter().any(|branch| branch.ends.contains(&Ending::Unbounded))
        {
            axis.limits = number::extremes(shown)
                .map(|[low, high]| [low - 0.04 * (high - low), high + 0.04 * (high - low)]);
        }
        layers.sort_by_key(|layer| (layer.colour, layer.mark != Mark::Solid));
        Panel::new(
            vec![Axis { limits: Some(self.0.range), tight: true, ..Axis::of(&self.0.name) }, axis],
            layers,
        )
    }
}

impl Chart {
    /// The curves and their special points in the plane of the two parameters. For a model with
    /// delays this is the [stability chart](Self::plot_stability).
    pub fn plot(&self) -> Figure {
        let shaded = self.is_delayed.then(|| self.plot_stability().ok()).flatten();
        shaded.unwrap_or_else(|| Figure::new(self.panel(), warning(self.is_complete())))
    }

    /// Only the curves with one [label](crate::Curve::label), such as `"H"`, to lay over another figure.
    pub fn plot_curves(&self, label: &str) -> Result<Figure> {
        let paths: Vec<Vec<f64>> = self
            .curves()
            .iter()
            .filter(|curve| curve.label() == label)
            .map(|curve| curve.parameters.concat())
            .collect();
        if paths.is_empty() {
            return Err(Error::input(format!("this chart has no curve `{label}`")));
        }
        let layers =
            vec![Layer { mark: Mark::Solid, label: Label::words(label), colour: None, paths }];
        Ok(Figure::new(Panel { layers, ..self.panel() }, warning(self.is_complete())))
    }

    pub(super) fn panel(&self) -> Panel {
        const LOOKS: [(&str, &str); 6] = [
            ("LP", "fold"),
            ("H", "Hopf"),
            ("BP", "branch point"),
            ("HOM", "homoclinic loop"),
            ("LPC", "fold of cycles"),
            ("PD", "period doubling"),
        ];
        let mut layers = Vec::new();
        for (colour, (label, words)) in LOOKS.into_iter().enumerate() {
            for curve in self.curves().iter().filter(|curve| curve.label() == label) {
                add_path(
                    &mut layers,
                    Mark::Solid,
                    words,
                    colour,
                    curve.parameters.as_flattened().to_vec(),
                );
            }
        }
        for point in self.points() {
            add_path(&mut layers, Mark::Labelled, point.label(), BLACK, point.parameters.into());
        }
        let axes =
            [0, 1].map(|k| Axis { limits: Some(self.ranges[k]), ..Axis::of(&self.names[k]) });
        Panel::new(axes.into(), layers)
    }
}
