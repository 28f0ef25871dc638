//! A model's space: its lines checked, and its states spread over the nodes.

use super::Model;
use super::grid::{Cutter, Grid};
use super::scope::Meaning;
use super::system::System;
use crate::expr::{Graph, Id, Input, Spatial, Tape};
use crate::language::{self, Boundary, Expr, Line, Name, Statement};
use crate::{Error, ErrorKind, Result, host, number};
use std::borrow::Cow;

const MOST_VALUES: usize = 30_000;
const MOST_OPERATIONS: usize = 8_000_000;

fn line_of(statements: &[Statement]) -> impl Iterator<Item = &Line> {
    statements.iter().filter_map(|statement| match statement {
        Statement::Space(line) => Some(line),
        _ => None,
    })
}

/// At which ends nothing of a variable passes; `None` without a space.
pub(super) fn closed_ends(variable: &Name, statements: &[Statement]) -> Option<[bool; 2]> {
    let boundary = line_of(statements).next()?.boundary;
    let is_held = |side: usize| {
        statements.iter().any(|own| matches!(own, Statement::End(end, name, _) if *end == side && name.text == variable.text))
    };
    Some([0, 1].map(|side| boundary == Boundary::NoFlux && !is_held(side)))
}

pub(super) fn need_global(graph: &Graph, value: Id, formula: &Expr) -> Result<()> {
    let mend = "One number is needed here: take `mean(...)`, `integral(...)`, `max(...)`, `min(...)` or a value such as `u(0.5)`. `profile` gives all the values.";
    graph
        .is_global(value)
        .then_some(())
        .ok_or_else(|| formula.span.error_of(ErrorKind::Input, "this varies in space", mend))
}

impl System {
    pub(super) fn declare_space(&mut self, statements: &[Statement]) -> Result<()> {
        for Line { coordinate: name, .. } in line_of(statements) {
            if self.scope.space.replace(name.text.clone()).is_some() {
                return Err(name
                    .span
                    .error("space is given twice", "A model has one dimension of space."));
            } else if name.text == "t" || self.scope.declared.contains(&name.text) {
                return Err(name.span.error(
                    format!("`{}` is taken, and cannot name space too", name.text),
                    "Rename one of the two.",
                ));
            }
            self.scope
                .meanings
                .insert(name.text.clone(), Meaning::Value(self.graph.spatial(Spatial::Position)));
        }
        Ok(())
    }

    fn grid_of(&mut self, line: &Line, statements: &[Statement]) -> Result<Grid> {
        let zero = (line.boundary == Boundary::Fixed).then(|| self.graph.constant(0.0));
        let mut held = vec![[None; 2]; self.states.len()];
        for statement in statements {
            let Statement::End(side, name, formula) = statement else { continue };
            let (i, value) = (self.state(name)?, self.lower(formula, &[])?);
            let fault = match held[i][*side].replace(value) {
                _ if line.boundary == Boundary::Periodic => "a periodic space has no ends",
                _ if self.graph.reads_state(value) => {
                    "the value at an end cannot depend on a state"
                }
                Some(_) => "this end is given twice",
                None => continue,
            };
            return Err(formula.span.error(fault, ""));
        }
        Ok(Grid {
            coordinate: line.coordinate.text.clone(),
            ends: [
                self.fixed(&line.ends[0], "an end of space")?,
                self.fixed(&line.ends[1], "an end of space")?,
            ],
            is_periodic: line.boundary == Boundary::Periodic,
            points: line.points,
            variables: self.states.clone(),
            rates: self.delayed_rates.clone(),
            held: held.into_iter().map(|ends| ends.map(|end| end.or(zero))).collect(),
        })
    }

    /// Replaces each variable by its nodes.
    pub(super) fn cut_space(&mut self, statements: &[Statement]) -> Result<()> {
        let Some(line) = line_of(statements).next() else { return Ok(()) };
        let too_large = |what: String| {
            line.coordinate.span.error_of(
                ErrorKind::Limit,
                &format!("this space is over the limit of {what}"),
                "Take fewer points.",
            )
        };
        if line.points.saturating_mul(self.states.len()) > MOST_VALUES {
            return Err(too_large(format!("{MOST_VALUES} values in all")));
        }
        let (grid, n, before) = (self.grid_of(line, statements)?, line.points, self.graph.len());
        let mut cutter = Cutter::new(&grid, &mut self.graph);
        let mut spread = |root: Id| {
            let at_node = |r: usize| match cutter.graph.len() {
                ..=MOST_OPERATIONS => host::check_interrupt().map(|()| cutter.at_node(root, r)),
                _ => Err(too_large(format!("{MOST_OPERATIONS} operations"))),
            };
            (0..n).map(at_node).collect::<Result<Vec<Id>>>()
        };
        self.delayed_rates =
            grid.rates.iter().map(|&rate| spread(rate)).collect::<Result<Vec<_>>>()?.concat();
        for own in std::mem::take(&mut self.initial) {
            self.initial.extend(
                own.map(&mut spread)
                    .transpose()?
                    .map_or(vec![None; n], |values| values.into_iter().map(Some).collect()),
            );
        }
        for reset in &mut self.resets {
            reset.condition = spread(reset.condition)?[0];
            reset.values = reset
                .values
                .iter()
                .map(|&value| spread(value))
                .collect::<Result<Vec<_>>>()?
                .concat();
            reset.states = reset.states.iter().flat_map(|i| i * n..(i + 1) * n).collect();
        }
        self.limits = self.limits.iter().flat_map(|&own| vec![own; n]).collect();
        self.states = grid
            .variables
            .iter()
            .flat_map(|name| (1..=n).map(move |r| format!("{name}[{r}]")))
            .collect();
        (self.grid, self.scope.expanded) = (Some(grid), self.graph.len() - before);
        Ok(())
    }
}

/// A formula at the middle of space, with nothing varying around it.
fn flattened(graph: &mut Graph, root: Id, ends: [Id; 2]) -> Id {
    graph.substitute(&[root], |graph, input| {
        let Input::Space(operation) = input else { return None };
        let length = graph.sub(ends[1], ends[0]);
        Some(match operation.map(|inner| flattened(graph, inner, ends)) {
            Spatial::Position => {
                // Just off the middle, where a coefficient is less likely to vanish.
                let share = graph.constant(0.4371);
                let offset = graph.mul(share, length);
                graph.add(ends[0], offset)
            }
            Spatial::Slope(_) | Spatial::Flux(..) | Spatial::Difference(_) => graph.constant(0.0),
            Spatial::Integral(inner) => graph.mul(length, inner),
            Spatial::Field(inner)
            | Spatial::Harmonic(inner)
            | Spatial::Mean(inner)
            | Spatial::Extreme(_, inner)
            | Spatial::At(inner, _) => inner,
        })
    })[0]
}

impl Model {
    pub(crate) fn grid(&self) -> Option<&Grid> {
        self.system.grid.as_ref()
    }

    pub(crate) fn need_grid(&self, call: &str) -> Result<&Grid> {
        self.grid().ok_or_else(|| {
            Error::new(
                ErrorKind::NotApplicable,
                format!("`{call}` needs a model with a `space` line"),
            )
        })
    }

    pub(crate) fn without_space(&self, call: &str) -> Result<()> {
        self.grid().map_or(Ok(()), |_| {
            Err(Error::new(
                ErrorKind::NotApplicable,
                format!("`{call}` does not apply to a spatial model"),
            ))
        })
    }

    /// The number of states that each variable has: 1 without a space.
    pub(crate) fn points(&self) -> usize {
        self.grid().map_or(1, |grid| grid.points)
    }

    /// The names of the states as typed.
    pub(crate) fn variables(&self) -> &[String] {
        self.grid().map_or(self.states(), |grid| &grid.variables)
    }

    /// Refuses an analysis whose matrices are dense, if they would be too large.
    pub(crate) fn need_at_most(&self, most: usize, analysis: &str) -> Result<()> {
        let message = format!(
            "`{analysis}` has a limit of {most} states, and this model has {}; take fewer points",
            self.states().len()
        );
        (self.grid().is_none() || self.states().len() <= most)
            .then_some(())
            .ok_or_else(|| Error::new(ErrorKind::Limit, message))
    }

    /// A state with one value for each variable is uniform in space.
    pub(crate) fn spread<'a>(&self, state: &'a [f64]) -> Cow<'a, [f64]> {
        match self.grid().filter(|grid| grid.variables.len() == state.len()) {
            Some(grid) => {
                state.iter().flat_map(|&value| std::iter::repeat_n(value, grid.points)).collect()
            }
            None => state.into(),
        }
    }

    /// The formulas that stand for the states in tables and diagrams.
    pub(crate) fn digest_names(&self) -> Vec<String> {
        let of_variable =
            |name: &String| ["mean", "min", "max"].map(|function| format!("{function}({name})"));
        self.grid().map_or(self.states().to_vec(), |grid| {
            grid.variables.iter().flat_map(of_variable).collect()
        })
    }

    /// Their values.
    pub(crate) fn digest(&self, state: &[f64]) -> Vec<f64> {
        let of_variable = |nodes: &[f64]| {
            let [low, high] = number::extremes(nodes.iter().copied()).unwrap_or([f64::NAN; 2]);
            [nodes.iter().sum::<f64>() / nodes.len() as f64, low, high]
        };
        self.grid().map_or(state.to_vec(), |grid| {
            state.chunks(grid.points).flat_map(of_variable).collect()
        })
    }

    pub(crate) fn space_ends(&self, grid: &Grid) -> Result<[f64; 2]> {
        let [left, right] = grid.ends.map(|end| self.values_of(&[end])[0]);
        crate::error::check_range(&grid.coordinate, left, right).map(|()| [left, right])
    }

    /// The positions of the nodes of a spatial model.
    pub fn nodes(&self) -> Result<Vec<f64>> {
        self.profile(&self.need_grid("nodes")?.coordinate, [])
    }

    /// A formula at each node of a spatial model. One of space alone needs no state: pass `[]`.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let rod = Model::parse("space x in 0..1, no-flux, 4 points \n u' = dx(dx(u))")?;
    /// assert_eq!(rod.profile("u + 8*x", [1.0])?, [2.0, 4.0, 6.0, 8.0]);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn profile(&self, formula: &str, state: impl AsRef<[f64]>) -> Result<Vec<f64>> {
        self.need_grid("profile")?;
        self.checked_values(&self.tape_over_space(formula)?, formula, state.as_ref())
    }

    /// A formula's tape with a value for each node, without its delays.
    pub(crate) fn tape_over_space(&self, formula: &str) -> Result<Tape> {
        let (mut graph, roots) =
            self.system.extend_over_space(&language::parse_formula(formula)?)?;
        let roots = graph.with_lags(&roots, &[], 0);
        Ok(Tape::new(&graph, &roots))
    }

    /// The [kinetics](Self::kinetics) at the parameters of their spatial model.
    pub(crate) fn with_values_of(&self, spatial: &Self) -> Self {
        Self { values: spatial.values.clone(), ..self.clone() }
    }

    /// The reactions alone, as an ordinary model. Its text is not its own, so it must not reach a user.
    pub(crate) fn kinetics(&self) -> Result<Self> {
        let statements = self.system.statements.clone();
        let mut system = System::pointwise(&statements)?;
        if let Some(line) = line_of(&statements).next() {
            let grid = system.grid_of(line, &statements)?;
            system.delayed_rates = grid
                .rates
                .iter()
                .map(|&rate| flattened(&mut system.graph, rate, grid.ends))
                .collect();
            system.resets.clear();
        }
        Ok(Self::of_system(system.completed(statements)?, self.tolerance).with_values_of(self))
    }
}
