//! What a phase portrait shows, before anything is drawn.

use super::PortraitOptions;
use super::contour::zero_set;
use super::cycles::Budget;
use super::field::Field;
use super::window::default_window;

use crate::error::check_range;
use crate::expr::{Graph, Id, Tape};
use crate::integrate::Solver;
use crate::{Equilibria, EquilibriumKind, Error, ErrorKind, Model, Result, linear, number};

pub(crate) type Polyline = Vec<[f64; 2]>;

const ARROWS_PER_SIDE: usize = 17;
const MOST_SADDLES: usize = 40;
/// A curve that has not left the window or come to rest ends after this many window widths or steps.
const LONGEST_CURVE: f64 = 25.0;
const MOST_STEPS: usize = 5000;

pub(crate) struct Portrait {
    pub window: [[f64; 2]; 2],
    pub equilibria: Equilibria,
    pub nullclines: [Vec<Polyline>; 2],
    /// A point, and the rates there.
    pub flow: Vec<[[f64; 2]; 2]>,
    /// The stable manifolds, then the unstable ones. Every curve runs forwards in time.
    pub separatrices: [Vec<Polyline>; 2],
    pub orbits: Vec<Polyline>,
    /// The attracting limit cycles, then the repelling ones.
    pub cycles: [Vec<Polyline>; 2],
    /// What a reader must know of parts that are missing or cut short.
    pub remarks: Vec<String>,
}

impl Portrait {
    pub fn new(model: &Model, options: &PortraitOptions) -> Result<Self> {
        let names = model.states();
        if names.len() != 2 {
            return Err(Error::new(
                ErrorKind::NotApplicable,
                format!(
                    "a portrait needs two states, and this model has {}; draw a trajectory with `phase`",
                    names.len()
                ),
            ));
        }
        let (mut graph, rates) = model.autonomous("portrait")?;
        model.without_delays(
            "portrait",
            "its states are whole histories. Draw a run with `simulate` and `phase`",
        )?;
        model.checked_tolerance()?;
        options.starts.iter().try_for_each(|start| model.check_start(start))?;
        options
            .window
            .iter()
            .flatten()
            .zip(names)
            .try_for_each(|(side, name)| check_range(name, side[0], side[1]))?;
        options.until.map_or(Ok(()), |time| check_range("time", 0.0, time))?;

        let equilibria = model.equilibria()?;
        let mut portrait = Self {
            window: options
                .window
                .map_or_else(|| default_window(&equilibria, &options.starts), Ok)?,
            equilibria,
            nullclines: Default::default(),
            flow: Vec::new(),
            separatrices: Default::default(),
            orbits: Vec::new(),
            cycles: Default::default(),
            remarks: Vec::new(),
        };
        if !portrait.equilibria.is_complete() {
            portrait.remarks.push("The list of equilibria is not certified complete.".to_owned());
        }
        for start in &options.starts {
            let orbit = portrait.trace(start, 1.0, options.until)?;
            portrait.orbits.push(orbit);
        }
        if !options.hide_cycles {
            portrait.add_cycles()?;
        }
        if options.window.is_none() {
            // The unstable manifolds show how far the dynamics reach; they are traced again below.
            portrait.add_separatrices()?;
            portrait.widen_for_curves()?;
            portrait.separatrices = Default::default();
        }
        let part = portrait.part_in_domain()?;
        if let Some(part) = part.filter(|_| !options.hide_nullclines) {
            portrait.add_nullclines(&mut graph, &rates, part)?;
        }
        if let Some(part) = part.filter(|_| !options.hide_flow) {
            portrait.add_flow(&Tape::new(&graph, &rates), part);
        }
        if !options.hide_separatrices {
            portrait.add_separatrices()?;
        }
        Ok(portrait)
    }

    fn remark(&mut self, remark: String) {
        if !self.remarks.contains(&remark) {
            self.remarks.push(remark);
        }
    }

    fn model(&self) -> &Model {
        self.equilibria.model()
    }

    /// A displacement's length, in window widths.
    pub fn length(&self, step: [f64; 2]) -> f64 {
        let [x, y] = [0, 1].map(|k| step[k] / (self.window[k][1] - self.window[k][0]));
        x.hypot(y)
    }

    /// Whether a state is in the window, widened on each side by `margin` times its width.
    pub fn shows(&self, state: &[f64], margin: f64) -> bool {
        let within = |(&[low, high], &x): (&[f64; 2], &f64)| {
            low - margin * (high - low) <= x && x <= high + margin * (high - low)
        };
        self.window.iter().zip(state).all(within)
    }

    fn widen_for_curves(&mut self) -> Result<()> {
        // In a long row of saddles, each one's manifolds lead on to the next.
        let is_few = self.equilibria.iter().all(|point| self.shows(&point.state, 0.0));
        let stays = |curve: &&Polyline| is_few && curve.iter().all(|point| self.shows(point, 3.0));
        let orbits = self.orbits.iter().flatten().filter(|point| self.shows(&point[..], 3.0));
        let others =
            self.cycles.iter().flatten().chain(self.separatrices[1].iter().filter(stays)).flatten();
        let shown: Vec<Vec<f64>> = orbits.chain(others).map(|point| point.to_vec()).collect();
        self.window = default_window(&self.equilibria, &shown)?;
        Ok(())
    }

    fn add_cycles(&mut self) -> Result<()> {
        let Ok(field) = Field::new(self.model(), "portrait") else {
            self.remark("Cycles are not sought in a model with switches or resets.".to_owned());
            return Ok(());
        };
        if field.has_no_cycles(self.model())? {
            return Ok(());
        }
        let found = crate::Cycles::around(&self.equilibria, Budget::FOR_A_PICTURE)?;
        self.remarks.extend(found.warning(&self.equilibria));
        for search in found.searches().iter().filter(|search| search.is_continuum) {
            self.remark(format!(
                "Closed orbits fill the plane around {}.",
                number::point(&search.centre)
            ));
        }
        for cycle in &found {
            let curve = cycle
                .orbit()
                .phases(6)
                .map(|phase| cycle.orbit().at(phase))
                .map(|state| [state[0], state[1]]);
            self.cycles[usize::from(cycle.is_stable() != Some(true))].push(curve.collect());
        }
        Ok(())
    }

    fn part_in_domain(&self) -> Result<Option<[[f64; 2]; 2]>> {
        let domain = self.model().domain()?;
        let part = [0, 1]
            .map(|k| [self.window[k][0].max(domain[k].low), self.window[k][1].min(domain[k].high)]);
        Ok(part.iter().all(|[low, high]| low < high).then_some(part))
    }

    fn add_nullclines(
        &mut self,
        graph: &mut Graph,
        rates: &[Id],
        part: [[f64; 2]; 2],
    ) -> Result<()> {
        for (i, &rate) in rates.iter().enumerate() {
            // An axis on which the rate vanishes is drawn as a line, so that crossings stay sharp.
            let mut rest = rate;
            for k in 0..2 {
                let factored = graph.factor(&[rest], k, 1.0, part[k][0] >= 0.0)[0];
                rest = factored.rest;
                if factored.power > 0.0 && part[k][0] <= 0.0 && part[k][1] >= 0.0 {
                    let ends =
                        part[1 - k].map(|other| if k == 0 { [0.0, other] } else { [other, 0.0] });
                    self.nullclines[i].push(ends.to_vec());
                }
            }
            let (tape, mut work, mut value) = (Tape::new(graph, &[rest]), Vec::new(), [0.0]);
            self.nullclines[i].extend(zero_set(part, |point| {
                tape.eval_into(0.0, &point, &[], &mut work, &mut value);
                value[0]
            })?);
        }
        Ok(())
    }

    fn add_flow(&mut self, rates: &Tape, part: [[f64; 2]; 2]) {
        for cell in 0..ARROWS_PER_SIDE.pow(2) {
            let shares = [cell % ARROWS_PER_SIDE, cell / ARROWS_PER_SIDE]
                .map(|k| (k as f64 + 0.5) / ARROWS_PER_SIDE as f64);
            let point = [0, 1].map(|k| part[k][0] + shares[k] * (part[k][1] - part[k][0]));
            let rates = rates.eval(0.0, &point, &[]);
            if self.length([rates[0], rates[1]]).is_normal() {
                self.flow.push([point, [rates[0], rates[1]]]);
            }
        }
    }

    fn add_separatrices(&mut self) -> Result<()> {
        let (model, domain) = (self.model().clone(), self.model().domain()?);
        let saddles =
            self.equilibria.iter().filter(|point| point.kind() == EquilibriumKind::Saddle);
        let saddles: Vec<_> =
            saddles.filter(|saddle| self.shows(&saddle.state, 0.5)).cloned().collect();
        if saddles.len() > MOST_SADDLES {
            self.remark(format!("Separatrices are drawn for {MOST_SADDLES} saddles only."));
        }
        for saddle in saddles.into_iter().take(MOST_SADDLES) {
            let jacobian = model.jacobian(&saddle)?.map(Into::into);
            for &value in &saddle.eigenvalues {
                let vector = linear::eigenvector(&jacobian, value).map(|entry| entry.re);
                let size = self.length([vector[0], vector[1]]);
                // A manifold that lies along an axis must start exactly on it.
                let shift = [0, 1].map(|k| {
                    let is_noise =
                        vector[k].abs() < 1e-12 * size * (self.window[k][1] - self.window[k][0]);
                    if is_noise { 0.0 } else { 1e-6 * vector[k] / size }
                });
                for side in [1.0, -1.0] {
                    let start = [0, 1].map(|k| saddle.state[k] + side * shift[k]);
                    if start
                        .iter()
                        .zip(&domain)
                        .all(|(&x, extent)| extent.low <= x && x <= extent.high)
                    {
                        let mut curve = self.trace(&start, value.re.signum(), None)?;
                        if value.re < 0.0 {
                            curve.reverse();
                        }
                        self.separatrices[usize::from(value.re > 0.0)].push(curve);
                    }
                }
            }
        }
        Ok(())
    }

    /// Follows an orbit for a time, or else until there is nothing more to see.
    fn trace(&mut self, start: &[f64], direction: f64, until: Option<f64>) -> Result<Polyline> {
        let (model, domain) = (self.model().clone(), self.model().domain()?);
        let mut solver = Solver::new(&model, start, [0.0, until.unwrap_or(1e12)], direction)?;
        let (mut curve, mut length) = (vec![[start[0], start[1]]], 0.0);
        let in_domain = |point: &[f64; 2]| {
            point.iter().zip(&domain).all(|(&x, extent)| extent.low <= x && x <= extent.high)
        };
        while !solver.is_done() {
            let (from, events) = (solver.time(), solver.events.len());
            match solver.advance() {
                Err(error) if matches!(error.kind(), ErrorKind::Interrupted | ErrorKind::Limit) => {
                    return Err(error);
                }
                Err(_) if direction < 0.0 => break,
                Err(_) => {
                    let [start, end] = [start, &solver.state()].map(number::point);
                    self.remark(format!(
                        "The orbit from {start} could not be followed beyond {end}."
                    ));
                    break;
                }
                Ok(()) => {}
            }
            let (piece, before) =
                (solver.pieces().get(solver.pieces().len() - 1), curve[curve.len() - 1]);
            let mut point = before;
            piece.state_into(solver.time(), &mut point);
            let moved = self.length([point[0] - before[0], point[1] - before[1]]);
            let parts = (400.0 * moved).clamp(4.0, 200.0) as usize;
            for k in 1..=parts {
                piece.state_into(
                    from + (solver.time() - from) * k as f64 / parts as f64,
                    &mut point,
                );
                curve.push(point);
            }
            length += moved;
            let died_out = solver.events.len() > events && direction < 0.0;
            let has_left = !self.shows(&point, 3.0)
                && length > 0.0
                && (self.shows(start, 3.0) || length > LONGEST_CURVE);
            // Further turns beside a cycle would only thicken its line.
            let near =
                |other: &[f64; 2]| self.length([point[0] - other[0], point[1] - other[1]]) < 0.003;
            let is_on_cycle = self.cycles[usize::from(direction < 0.0)].iter().flatten().any(near);
            let is_over =
                is_on_cycle || length > LONGEST_CURVE || solver.pieces().len() > MOST_STEPS;
            if died_out
                || direction < 0.0 && !in_domain(&point)
                || until.is_none() && (has_left || is_over)
            {
                break;
            }
        }
        Ok(curve)
    }
}
