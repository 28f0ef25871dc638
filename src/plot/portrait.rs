//! The phase portrait as a figure.

use super::Figure;
use super::axis::Axis;
use super::layer::{BLACK, Layer, Mark};
use super::panel::Panel;
use super::text::Label;
use crate::planar::{Polyline, Portrait};
use crate::{EquilibriumKind, Model, PortraitOptions, Result, number};

/// The nullclines have the first two colours; orbits share the next ones by where they end.
const ORBIT_COLOURS: std::ops::Range<usize> = 2..BLACK;

impl Model {
    /// The phase plane of a model with two states: nullclines, flow, equilibria, separatrices
    /// and limit cycles.
    pub fn portrait(&self) -> Result<Figure> {
        self.portrait_with(PortraitOptions::new())
    }

    /// A [`portrait`](Self::portrait) with a chosen window, orbits and parts.
    pub fn portrait_with(&self, options: PortraitOptions) -> Result<Figure> {
        let portrait = Portrait::new(self, &options)?;
        let names = self.states();
        let arrows = portrait.flow.iter().map(|arrow| arrow.as_flattened().to_vec()).collect();
        let mut layers = vec![Layer {
            mark: Mark::Flow,
            label: Label::default(),
            colour: Some(BLACK),
            paths: arrows,
        }];
        layers.retain(|flow| !flow.paths.is_empty());
        for (k, lines) in
            portrait.nullclines.iter().enumerate().filter(|(_, lines)| !lines.is_empty())
        {
            layers.push(layer(Mark::Solid, Label::formula(format!("{}' = 0", names[k])), k, lines));
        }
        let [stable, unstable] = &portrait.separatrices;
        layers.push(layer(Mark::StableManifold, Label::words("stable manifold"), BLACK, stable));
        layers.push(layer(
            Mark::UnstableManifold,
            Label::words("unstable manifold"),
            BLACK,
            unstable,
        ));
        layers.extend(orbit_layers(&portrait));
        let [attracting, repelling] = &portrait.cycles;
        layers.push(layer(Mark::Solid, Label::words("stable cycle"), BLACK, attracting));
        layers.push(layer(Mark::Dashed, Label::words("unstable cycle"), BLACK, repelling));
        for point in portrait.equilibria.iter().filter(|point| portrait.shows(&point.state, 0.0)) {
            mark_point(&mut layers, point.kind(), [point.state[0], point.state[1]]);
        }
        let axes = [0, 1].map(|k| Axis { limits: Some(portrait.window[k]), ..Axis::of(&names[k]) });
        Ok(Figure::new(Panel::new(axes.into(), layers), portrait.remarks))
    }
}

pub(super) fn layer(mark: Mark, label: Label, colour: usize, lines: &[Polyline]) -> Layer {
    let paths = lines.iter().map(|line| line.as_flattened().to_vec()).collect();
    Layer { mark, label, colour: Some(colour), paths }
}

pub(super) fn mark_point(layers: &mut Vec<Layer>, kind: EquilibriumKind, place: [f64; 2]) {
    let label = Label::words(kind.to_string());
    match layers.iter_mut().find(|layer| layer.label == label) {
        Some(layer) => layer.paths.push(place.into()),
        None => layers.push(Layer {
            mark: marker(kind),
            label,
            colour: Some(BLACK),
            paths: vec![place.into()],
        }),
    }
}

/// Filled for attracting and open for repelling; round for a focus and pointed for a node.
fn marker(kind: EquilibriumKind) -> Mark {
    match kind {
        EquilibriumKind::StableFocus => Mark::Dot,
        EquilibriumKind::StableNode => Mark::Triangle,
        EquilibriumKind::UnstableFocus => Mark::Ring,
        EquilibriumKind::UnstableNode => Mark::OpenTriangle,
        EquilibriumKind::Saddle | EquilibriumKind::SaddleFocus => Mark::HalfDot,
        EquilibriumKind::LinearCentre | EquilibriumKind::NonHyperbolic => Mark::Diamond,
        EquilibriumKind::NotLinearisable | EquilibriumKind::Undecided => Mark::Square,
    }
}

fn orbit_layers(portrait: &Portrait) -> Vec<Layer> {
    let destination = |orbit: &Polyline| {
        let end = orbit.last()?;
        let point = portrait
            .equilibria
            .nearest(end)
            .ok()
            .filter(|point| point.is_stable() != Some(false))?;
        let is_close = portrait.length([end[0] - point.state[0], end[1] - point.state[1]]) < 0.005;
        let [x, y] = [0, 1].map(|k| number::significant(point.state[k], 4));
        is_close.then(|| format!("orbit ending near ({x}, {y})"))
    };
    let mut groups: Vec<(String, Vec<Polyline>)> = Vec::new();
    for orbit in &portrait.orbits {
        let name = destination(orbit).unwrap_or("orbit".to_owned());
        match groups.iter_mut().find(|(known, _)| *known == name) {
            Some((_, orbits)) => orbits.push(orbit.clone()),
            None => groups.push((name, vec![orbit.clone()])),
        }
    }
    let coloured = groups.into_iter().zip(ORBIT_COLOURS.cycle());
    coloured
        .map(|((name, orbits), colour)| layer(Mark::Orbit, Label::words(name), colour, &orbits))
        .collect()
}
