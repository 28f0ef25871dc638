//! Pictures of the global analysis in the plane.

use super::Figure;
use super::axis::Axis;
use super::layer::{BLACK, Layer, Mark};
use super::panel::Panel;
use super::portrait::{layer, mark_point};
use super::text::Label;
use super::trajectory::phase_curve;
use crate::planar::{Disc, Polyline};
use crate::{
    Connection, Cycle, Cycles, EquilibriumKind, Model, MultipleCycles, RaySearch, Result, number,
};

fn words(text: &str, tight: bool) -> Axis {
    Axis { label: Label::words(text), tight, ..Axis::default() }
}

fn outline(cycle: &Cycle, place: impl Fn(&[f64]) -> [f64; 2]) -> Polyline {
    cycle.orbit().phases(6).map(|phase| place(&cycle.orbit().at(phase))).collect()
}

/// The mark of a cycle's point and of its curve, and its name.
fn look(cycle: &Cycle) -> (Mark, Mark, &'static str) {
    match cycle.is_stable() {
        Some(true) => (Mark::Dot, Mark::Solid, "stable cycle"),
        Some(false) => (Mark::Ring, Mark::Dashed, "unstable cycle"),
        None => (Mark::HalfDot, Mark::Dotted, "multiple cycle"),
    }
}

impl Cycles {
    /// The cycles in the plane: solid if stable, dashed if not.
    pub fn phase(&self) -> Figure {
        let curve = |cycle: &Cycle| {
            layer(
                look(cycle).1,
                Label::words(look(cycle).2),
                usize::from(cycle.is_stable() != Some(true)),
                &[outline(cycle, |state| [state[0], state[1]])],
            )
        };
        let has_cycles = |search: &&RaySearch| {
            self.is_empty() || self.iter().any(|cycle| search.radius_of(cycle).is_some())
        };
        let centres =
            self.searches().iter().filter(has_cycles).flat_map(|search| search.centre).collect();
        let layers =
            self.iter().map(curve).chain([Layer::new(Mark::Dot, "", BLACK, centres)]).collect();
        Figure::new(
            Panel::new(
                self.model.states().iter().take(2).map(|name| Axis::of(name)).collect(),
                layers,
            ),
            Vec::new(),
        )
    }

    /// The change of the distance from the equilibrium in one turn, against that distance.
    pub fn plot_displacement(&self) -> Result<Figure> {
        self.along_ray(0.0, "displacement")
    }

    /// The distance from the equilibrium after one turn, against that before it.
    pub fn plot_return_map(&self) -> Result<Figure> {
        self.along_ray(1.0, "distance after one turn")
    }

    fn along_ray(&self, share: f64, name: &str) -> Result<Figure> {
        let search = self.main_search()?;
        let curve: Polyline = self
            .curve(search)?
            .into_iter()
            .map(|[radius, gain]| [radius, gain + share * radius])
            .collect();
        let reach = curve[curve.len() - 1][0];
        let mut layers = vec![
            Layer::new(Mark::Dotted, "", BLACK, vec![0.0, 0.0, reach, share * reach]),
            Layer::new(Mark::Solid, "", 0, curve.concat()),
        ];
        let radii = || self.iter().filter_map(|cycle| Some((cycle, search.radius_of(cycle)?)));
        layers.extend(radii().map(|(cycle, radius)| {
            Layer::new(look(cycle).0, look(cycle).2, BLACK, vec![radius, share * radius])
        }));
        // Beyond the last cycle the curve soars, and would flatten what lies between the cycles.
        let inner = radii().map(|(_, radius)| radius).reduce(f64::max).filter(|_| share == 0.0);
        let swing = inner.and_then(|last| {
            curve
                .iter()
                .filter(|point| point[0] < last)
                .map(|point| point[1].abs())
                .reduce(f64::max)
        });
        let upright = Axis {
            limits: swing.filter(|&own| own > 0.0).map(|own| [-1.3 * own, 1.3 * own]),
            ..words(name, false)
        };
        let [x, y] = search.centre.map(|own| number::significant(own, 4));
        Ok(Figure::new(
            Panel::new(vec![words(&format!("distance from ({x}, {y})"), true), upright], layers),
            Vec::new(),
        ))
    }
}

impl MultipleCycles {
    /// The curve against two or three parameters, states on the ray, or formulas of them.
    pub fn plot<'a>(&self, formulas: impl AsRef<[&'a str]>) -> Result<Figure> {
        let formulas = formulas.as_ref();
        let columns =
            formulas.iter().map(|formula| self.series(formula)).collect::<Result<Vec<_>>>()?;
        let name = |multiplicity: usize| {
            ["double", "triple", "quadruple", "quintuple"]
                .get(multiplicity.wrapping_sub(2))
                .map_or("multiple", |own| own)
        };
        let place = |point: &crate::MultipleCycle| {
            formulas
                .iter()
                .map(|formula| point.cycle.model().eval(formula, point))
                .collect::<Result<Vec<f64>>>()
        };
        let higher = Layer {
            paths: self.higher.iter().map(place).collect::<Result<_>>()?,
            ..Layer::new(
                Mark::Dot,
                &format!("{} cycle", name(self.names.len() + 1)),
                BLACK,
                Vec::new(),
            )
        };
        let figure = phase_curve(formulas, &columns, Mark::Solid, Vec::new())?
            .label(&format!("{} cycles", name(self.names.len())));
        Ok(figure.each_panel(|panel| panel.layers.push(higher.clone())))
    }
}

impl Connection {
    /// The orbit with its saddles.
    pub fn plot(&self) -> Figure {
        let mut layers = vec![layer(
            Mark::Solid,
            Label::words(if self.is_homoclinic() {
                "homoclinic loop"
            } else {
                "heteroclinic orbit"
            }),
            2,
            std::slice::from_ref(&self.orbit),
        )];
        self.saddles
            .into_iter()
            .for_each(|place| mark_point(&mut layers, EquilibriumKind::Saddle, place));
        Figure::new(
            Panel::new(
                self.model.states().iter().take(2).map(|name| Axis::of(name)).collect(),
                layers,
            ),
            Vec::new(),
        )
    }
}

impl Model {
    /// The portrait of a polynomial field on the whole plane, whose infinity is the disc's rim.
    pub fn poincare_disc(&self) -> Result<Figure> {
        let disc = Disc::new(self)?;
        let rim: Polyline =
            (0..=360).map(|degrees| f64::from(degrees).to_radians().sin_cos().into()).collect();
        let [stable, unstable, orbits] = &disc.curves;
        let mut layers = vec![
            layer(Mark::Thin, Label::default(), BLACK, &[rim]),
            layer(Mark::StableManifold, Label::words("orbit"), 5, orbits),
            layer(Mark::StableManifold, Label::words("stable manifold"), 0, stable),
            layer(Mark::UnstableManifold, Label::words("unstable manifold"), 1, unstable),
        ];
        let cycles = disc.cycles.iter().flatten();
        layers.extend(cycles.map(|cycle| {
            layer(
                look(cycle).1,
                Label::words(look(cycle).2),
                2,
                &[outline(cycle, |state| disc.project(state))],
            )
        }));
        disc.equilibria
            .iter()
            .for_each(|point| mark_point(&mut layers, point.kind(), disc.project(&point.state)));
        for point in &disc.infinity.points {
            let opposite = match (point.kind, disc.infinity.degree % 2) {
                (EquilibriumKind::StableNode, 0) => EquilibriumKind::UnstableNode,
                (EquilibriumKind::UnstableNode, 0) => EquilibriumKind::StableNode,
                (kind, _) => kind,
            };
            mark_point(&mut layers, point.kind, point.direction);
            mark_point(&mut layers, opposite, point.direction.map(|part| -part));
        }
        let axis = |i: usize, reach: f64| Axis {
            limits: Some([-reach, reach]),
            ..Axis::of(&format!("{}/R", self.states()[i]))
        };
        let ([x, y], scale) =
            ([0, 1].map(|i| &self.states()[i]), number::significant(disc.scale, 3));
        let remarks = [
            Some(format!("R² = {scale}² + {x}² + {y}².")),
            disc.infinity.is_all_singular.then(|| "The whole rim is singular.".to_owned()),
            disc.cycles.as_ref().and_then(|cycles| cycles.warning(&disc.equilibria)),
        ];
        Ok(Figure::new(
            Panel::new(vec![axis(0, 1.06 * super::layout::PLANE_ASPECT), axis(1, 1.06)], layers),
            remarks.into_iter().flatten().collect(),
        ))
    }
}
