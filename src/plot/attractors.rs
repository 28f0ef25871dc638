//! Pictures of orbit diagrams, sections, spectra and exponents.

use super::Figure;
use super::axis::Axis;
use super::layer::{BLACK, Layer, Mark};
use super::panel::Panel;
use super::text::Label;
use crate::{Error, Lyapunov, OrbitDiagram, PowerSpectrum, Result, Section, number};

const MOST_STATES_SHOWN: usize = 12;

fn words(text: &str) -> Axis {
    Axis { label: Label::words(text), ..Axis::default() }
}

impl OrbitDiagram {
    /// One panel for each state, twelve at most, laid out as a bifurcation diagram's are.
    pub fn plot(&self) -> Figure {
        self.of_states(&(0..self.model.states().len().min(MOST_STATES_SHOWN)).collect::<Vec<_>>())
    }

    /// One panel for each of these states.
    pub fn plot_of<'a>(&self, states: impl AsRef<[&'a str]>) -> Result<Figure> {
        let states = states
            .as_ref()
            .iter()
            .map(|name| self.model.state_index(name))
            .collect::<Result<Vec<_>>>()?;
        if !(1..=MOST_STATES_SHOWN).contains(&states.len()) {
            return Err(Error::input(format!("`plot_of` needs 1 to {MOST_STATES_SHOWN} states")));
        }
        Ok(self.of_states(&states))
    }

    fn of_states(&self, states: &[usize]) -> Figure {
        let panel = |&i: &usize| {
            let [up, down] = [0, 1].map(|direction| self.points(direction, i).concat());
            // A dot within a ring shows where the sweeps agree, for as long as rings have room.
            let outer = if self.side.count <= 120 && down.len() < 3000 {
                Mark::SmallRing
            } else {
                Mark::Speck
            };
            let layers = vec![
                Layer::new(outer, "swept down", 3, down),
                Layer::new(Mark::Speck, "swept up", BLACK, up),
            ];
            let level =
                Axis { limits: Some(self.side.range), tight: true, ..Axis::of(&self.side.name) };
            Panel::new(vec![level, Axis::of(&self.model.states()[i])], layers)
        };
        Figure::of_panels(
            states.iter().map(panel).collect(),
            if states.len() == 3 { 1 } else { 2 },
            self.remarks(),
        )
    }
}

fn dots(columns: &[Vec<f64>], axes: Vec<Axis>) -> Figure {
    let path = (0..columns[0].len())
        .flat_map(|row| columns.iter().map(move |column| column[row]))
        .collect();
    let mark = if columns[0].len() > 60 { Mark::Speck } else { Mark::Dot };
    Figure::new(
        Panel::new(
            axes,
            vec![Layer { mark, label: Label::default(), colour: None, paths: vec![path] }],
        ),
        Vec::new(),
    )
}

impl Section {
    /// The crossings in the plane of the two states that vary most, or against time if there is but one.
    pub fn plot(&self) -> Figure {
        let column = |i: usize| {
            self.states
                .iter()
                .map(|state| state.get(i).copied().unwrap_or(f64::NAN))
                .collect::<Vec<_>>()
        };
        let variation = |&i: &usize| {
            number::extremes(column(i))
                .map_or(0.0, |[low, high]| (high - low) / (high.abs() + low.abs() + 1e-9))
        };
        let (names, mut order) =
            (self.model.states(), (0..self.model.states().len()).collect::<Vec<_>>());
        order.sort_by_key(|i| variation(i) < 1e-5);
        match order[..] {
            [i, j, ..] => dots(
                &[column(i.min(j)), column(i.max(j))],
                vec![Axis::of(&names[i.min(j)]), Axis::of(&names[i.max(j)])],
            ),
            _ => dots(
                &[self.times.iter().copied().take(self.states.len()).collect(), column(0)],
                vec![Axis::of("t"), Axis::of(&names[0])],
            ),
        }
    }

    /// The crossings in the plane or the space of two or three states or formulas.
    pub fn phase<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        let formulas = formulas.as_ref();
        if !(2..=3).contains(&formulas.len()) {
            return Err(Error::input(format!(
                "`phase` needs two or three names, not {}",
                formulas.len()
            )));
        }
        let columns =
            formulas.iter().map(|formula| self.series(formula)).collect::<Result<Vec<_>>>()?;
        Ok(dots(&columns, formulas.iter().map(|formula| Axis::of(formula)).collect()))
    }

    /// A state or formula at each crossing, against its value at the one before.
    pub fn return_map(&self, formula: &str) -> Result<Figure> {
        let values = self.series(formula)?;
        let [earlier @ .., _] = &values[..] else {
            return Err(Error::input("a return map needs two crossings"));
        };
        let next = Axis {
            label: Label { formula: formula.to_owned(), words: "at the next crossing".to_owned() },
            ..Axis::default()
        };
        Ok(dots(&[earlier.to_vec(), values[1..].to_vec()], vec![Axis::of(formula), next]))
    }
}

impl PowerSpectrum {
    /// The power on a log axis, over the frequencies at which it matters.
    pub fn plot(&self) -> Figure {
        let peak = self.power.iter().copied().fold(1e-300, f64::max);
        let last = self
            .power
            .iter()
            .rposition(|&power| power > 1e-7 * peak)
            .map_or(usize::MAX, |last| last + last / 5 + 8);
        let points = self
            .frequencies
            .iter()
            .zip(&self.power)
            .take(last)
            .flat_map(|(&frequency, &power)| [frequency, power.max(1e-11 * peak)]);
        let power = Axis {
            label: Label { formula: self.name.clone(), words: "power".to_owned() },
            log: true,
            ..Axis::default()
        };
        let layer = Layer {
            mark: Mark::Thin,
            label: Label::default(),
            colour: None,
            paths: vec![points.collect()],
        };
        let remark =
            format!("The highest peak is at the period {}.", number::significant(self.period(), 4));
        Figure::new(
            Panel::new(vec![Axis { tight: true, ..words("frequency") }, power], vec![layer]),
            vec![remark],
        )
    }
}

impl Lyapunov {
    /// The estimate of each exponent as the run goes on.
    pub fn plot(&self) -> Figure {
        let layer = |(k, own): (usize, &Vec<[f64; 2]>)| Layer {
            mark: Mark::Solid,
            label: Label::formula(format!("lambda{}", k + 1)),
            colour: None,
            paths: vec![own.concat()],
        };
        let layers = self.history.iter().enumerate().map(layer).collect();
        Figure::new(
            Panel::new(vec![Axis::of("t"), words("exponent")], layers),
            vec![self.to_string()],
        )
    }
}
