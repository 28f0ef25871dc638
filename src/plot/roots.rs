//! Pictures of eigenvalues and characteristic roots.

use super::Figure;
use super::axis::Axis;
use super::layer::{BLACK, Layer, Mark};
use super::panel::Panel;
use super::text::Label;
use crate::{Branch, Diagram, Equilibria, Equilibrium, Error, Result, number};

const MOST_PANELS: usize = 12;
/// How many real parts are drawn along a branch; a pair counts twice.
const ROOTS_DRAWN: usize = 8;

fn axis(words: &str, [low, high]: [f64; 2]) -> Axis {
    let room = if high > low { 0.08 * (high - low) } else { 1.0 };
    Axis { label: Label::words(words), limits: Some([low - room, high + room]), ..Axis::default() }
}

impl Equilibrium {
    /// Its eigenvalues, or its rightmost characteristic roots, in the complex plane.
    pub fn plot_roots(&self) -> Result<Figure> {
        match self.roots_panel() {
            Some(panel) => Ok(Figure::new(panel, Vec::new())),
            None => Err(Error::input(format!(
                "there are no roots to draw: this point is {}",
                self.kind()
            ))),
        }
    }

    fn roots_panel(&self) -> Option<Panel> {
        let line = self.complete_above.filter(|line| line.is_finite());
        let height = number::extremes(self.eigenvalues.iter().map(|root| root.im))?[1];
        let width =
            number::extremes(self.eigenvalues.iter().map(|root| root.re).chain([0.0]).chain(line))?;
        let upright = |x: f64| vec![x, f64::NEG_INFINITY, x, f64::INFINITY];
        let roots = |grows: bool| {
            let own = self.eigenvalues.iter().filter(|root| (root.re > 0.0) == grows);
            own.flat_map(|root| [root.re, root.im]).collect::<Vec<_>>()
        };
        let mut layers = vec![Layer::new(Mark::Thin, "", BLACK, upright(0.0))];
        layers.extend(
            line.map(|x| {
                Layer::new(Mark::Dotted, "none is missed to the right", BLACK, upright(x))
            }),
        );
        layers.extend([
            Layer::new(Mark::Dot, "", 0, roots(false)),
            Layer::new(Mark::Dot, "", 1, roots(true)),
        ]);
        Some(Panel::new(
            vec![axis("real part", width), axis("imaginary part", [-height, height])],
            layers,
        ))
    }
}

impl Equilibria {
    /// The roots of each equilibrium in the complex plane, for twelve at most.
    pub fn plot_roots(&self) -> Result<Figure> {
        let panel = |point: &Equilibrium| {
            let state: Vec<String> =
                point.state.iter().map(|&value| number::significant(value, 4)).collect();
            Some(Panel { title: format!("at ({})", number::list(&state)), ..point.roots_panel()? })
        };
        let panels: Vec<Panel> = self.iter().filter_map(panel).take(MOST_PANELS).collect();
        match panels.len() {
            0 => Err(Error::input("there are no roots to draw: no equilibrium has a spectrum")),
            count => Ok(Figure::of_panels(panels, if count == 4 { 2 } else { 3 }, Vec::new())),
        }
    }
}

impl Diagram {
    /// The largest real parts of the eigenvalues, or characteristic roots, against the parameter.
    /// There is one panel for each branch of equilibria, twelve at most.
    pub fn plot_roots(&self) -> Result<Figure> {
        let branches = self.equilibrium_branches().take(MOST_PANELS);
        let mut panels =
            branches.map(|branch| self.roots_panel(branch)).collect::<Result<Vec<_>>>()?;
        match &mut panels[..] {
            [] => return Err(Error::input("this diagram has no equilibria")),
            [only] => only.title.clear(),
            _ => {}
        }
        Ok(self.figure(panels))
    }

    fn roots_panel(&self, branch: &Branch) -> Result<Panel> {
        let (rows, [from, to]) = (self.real_parts(branch, ROOTS_DRAWN)?, self.0.range);
        let of_rank = |rank: usize| {
            rows.iter().map(move |(at, parts)| [*at, parts.get(rank).copied().unwrap_or(f64::NAN)])
        };
        let path = |rank: usize| of_rank(rank).flatten().collect();
        let mut layers = vec![
            Layer::new(Mark::Dotted, "", BLACK, vec![from, 0.0, to, 0.0]),
            Layer {
                paths: (1..ROOTS_DRAWN).map(path).collect(),
                ..Layer::new(Mark::Thin, "further roots", 5, Vec::new())
            },
            Layer::new(Mark::Solid, "rightmost root", 0, path(0)),
        ];
        let is_on_branch = |point: &&crate::Bifurcation| {
            point.cycle.is_none()
                && branch.points.iter().any(|own| {
                    (own.parameter - point.parameter).abs() <= 1e-7 * (to - from)
                        && own.stable.is_none()
                })
        };
        let points = self.points().iter().filter(is_on_branch);
        layers.extend(points.map(|point| {
            Layer::new(Mark::Labelled, point.label(), BLACK, vec![point.parameter, 0.0])
        }));
        // The other roots come in from minus infinity as a delay leaves zero.
        let [low, high] =
            number::extremes(of_rank(0).map(|[_, part]| part).chain([0.0])).unwrap_or([0.0; 2]);
        let axes = vec![
            Axis { limits: Some(self.0.range), tight: true, ..Axis::of(&self.0.name) },
            axis("real part", [low.min(-high), high]),
        ];
        Ok(Panel { title: self.name_of(branch), ..Panel::new(axes, layers) })
    }
}
