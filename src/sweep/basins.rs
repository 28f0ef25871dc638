//! Which attractor each start of a plane reaches.
//!
//! The work goes in rounds. All open starts run until a known attractor catches them; a few of the
//! rest are then followed to their ends, and what they find is known in the next round. Nothing
//! within a round depends on the order of work.

use super::{Classes, DIVERGED, MapOptions, Part, Plane, Status, UNDECIDED};
use crate::attractors::{Catalogue, Fate, Patience, SORTING_TOLERANCE};
use crate::cycles::ENDLESS;
use crate::display::Preview;
use crate::integrate::{Batch, Exit, Job};
use crate::model::LaneCode;
use crate::{Attractor, Error, Model, Result, host, parallel};
use serde::{Deserialize, Serialize};
use std::ops::Range;

const FIRST_STEPS: usize = 1000;
const MOST_STEPS: usize = 256_000;
const SCOUTS: usize = 6;
const MOST_ATTRACTORS: usize = 200;
/// Every part of a picture begins with at least so many coarse points, and so knows the same attractors.
const SHARED_POINTS: usize = 200;
const DEFAULT_DURATION: f64 = 1000.0;

/// The basins of attraction on a plane of starts. In a cell they show as a picture with their shares.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Basins {
    pub(crate) classes: Classes,
    /// The states that are not on the axes.
    #[serde(with = "crate::lossless")]
    pub(crate) base: Vec<f64>,
    /// Each with its label.
    attractors: Vec<(String, Attractor)>,
}

impl Model {
    /// The attractor that each start reaches, on an `n` by `n` grid of two states, ends included.
    /// Any other states start at the model's initial values.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let rivals = Model::parse("x' = x*(1 - x - 2*y), y' = y*(1 - y - 2*x), x, y >= 0")?;
    /// let basins = rivals.basins(("x", 0.01..1.0), ("y", 0.02..2.0), 100)?;
    /// assert!((basins.share("equilibrium at (1, 0)")? - 0.25).abs() < 0.01);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn basins(
        &self,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
    ) -> Result<Basins> {
        self.basins_with(first, second, n, MapOptions::new())
    }

    /// [`basins`](Self::basins) with chosen values of the other states, or with your own labels.
    pub fn basins_with(
        &self,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
        options: MapOptions,
    ) -> Result<Basins> {
        let mut basins = self.empty_basins([first, second], n, &options)?;
        basins.fill(0..n * n, &[], &options)?;
        Ok(basins)
    }

    pub(crate) fn empty_basins(
        &self,
        sides: [(&str, Range<f64>); 2],
        n: usize,
        options: &MapOptions,
    ) -> Result<Basins> {
        let on_axes = [self.state_index(sides[0].0)?, self.state_index(sides[1].0)?];
        let plane = Plane::new(self, sides, n, 8 * self.states().len() + 80)?;
        let own = |(i, value): (usize, Option<f64>)| {
            value.or(on_axes.contains(&i).then_some(0.0)).ok_or_else(|| {
                let name = &self.states()[i];
                Error::input(format!("`{name}` is not on an axis, and has no initial value; give it one with `define(\"{name}(0) = ...\")`"))
            })
        };
        let base = match options.starts.last() {
            Some(start) => start.clone(),
            None => {
                self.initial_values().into_iter().enumerate().map(own).collect::<Result<_>>()?
            }
        };
        self.check_state(&base)?;
        self.check_start(&plane.start_at(0, &base))?;
        Ok(Basins { classes: Classes::new(plane), base, attractors: Vec::new() })
    }
}

struct Search<'a> {
    basins: &'a mut Basins,
    plane: Plane,
    catalogue: Catalogue,
    code: Option<LaneCode>,
    threads: usize,
    /// The class of each attractor in the catalogue.
    classes: Vec<u32>,
    preview: Preview,
    done: usize,
}

impl<'a> Search<'a> {
    fn new(basins: &'a mut Basins, options: &MapOptions) -> Result<Self> {
        let plane = basins.classes.plane.clone();
        plane.model.need_attractors("basins").map_err(|error| {
            error.followed_by("; label the ends yourself with `MapOptions::label`")
        })?;
        let corners = plane.corners().map(|cell| plane.start_at(cell, &basins.base));
        let catalogue = Catalogue::new(
            &plane.model,
            plane.model.equilibria()?,
            &corners.each_ref().map(Vec::as_slice),
        )?;
        let (code, threads, preview) =
            (plane.lane_code(), options.thread_count(), Preview::new("basins"));
        Ok(Self { basins, plane, catalogue, code, threads, classes: Vec::new(), preview, done: 0 })
    }

    /// Gives the labels of the attractors that the shared points do not reach.
    fn run(mut self, cells: Range<usize>, parts: &[Part]) -> Vec<String> {
        let (mut count, mut levels) = (0, self.plane.levels());
        levels.retain(|level| {
            count += level.len();
            count - level.len() < SHARED_POINTS
        });
        self.search(levels);
        let (shared_attractors, classes) = (self.basins.attractors.len(), &mut self.basins.classes);
        parts.iter().flat_map(Part::labels).for_each(|(cell, name)| classes.set(cell, name));
        let open = self.plane.levels_of(|cell| cells.contains(&cell) && classes.cells[cell] == 0);
        self.search(open);
        let later = self.basins.attractors[shared_attractors..]
            .iter()
            .map(|(name, _)| name.clone())
            .collect();
        self.basins.put_in_order();
        later
    }

    fn search(&mut self, levels: Vec<Vec<u32>>) {
        for level in levels {
            // An empty state stands for the start itself.
            let (mut open, mut steps): (Vec<_>, _) =
                (level.into_iter().map(|cell| (cell as usize, Vec::new())).collect(), FIRST_STEPS);
            while !open.is_empty() && host::check_interrupt().is_ok() {
                let (before, known) = (open.len(), self.catalogue.len());
                open = self.round(&open, steps);
                let any_decided = self.scout(&mut open);
                let is_hopeless =
                    !any_decided && open.len() + SCOUTS >= before && steps > FIRST_STEPS;
                steps *= if self.catalogue.len() == known { 4 } else { 1 };
                if (is_hopeless || steps > MOST_STEPS) && host::check_interrupt().is_ok() {
                    self.done += open.len();
                    open.drain(..).for_each(|(cell, _)| self.basins.classes.set(cell, UNDECIDED));
                }
            }
        }
        self.name_attractors();
    }

    /// Gives each new attractor a label that no other has.
    fn name_attractors(&mut self) {
        for attractor in
            (self.classes.len()..self.catalogue.len()).map(|k| self.catalogue.attractor(k))
        {
            let numbered = (2..).map(|k| format!("{} no. {k}", attractor.name(4)));
            let mut names = [4, 7].into_iter().map(|digits| attractor.name(digits)).chain(numbered);
            let name =
                names.find(|name| !self.basins.classes.names.contains(name)).unwrap_or_default();
            self.classes.push(self.basins.classes.class(&name));
            self.basins.attractors.push((name, attractor.clone()));
        }
    }

    fn state_of(plane: &Plane, base: &[f64], (cell, state): &(usize, Vec<f64>)) -> Vec<f64> {
        // With delays a state is not enough to go on from.
        if state.is_empty() || plane.model.longest_delay() > 0.0 {
            plane.start_at(*cell, base)
        } else {
            state.clone()
        }
    }

    /// Runs the open starts for some steps, and gives those that are still open.
    fn round(&mut self, open: &[(usize, Vec<f64>)], most_steps: usize) -> Vec<(usize, Vec<f64>)> {
        self.name_attractors();
        let (base, plane, catalogue, code) =
            (self.basins.base.clone(), &self.plane, &self.catalogue, &self.code);
        let worker: parallel::Worker<(Exit, Vec<f64>)> = &|tasks, finish| {
            let watch = |_, states: &[&[f64]], streak: &mut _| catalogue.recognise(states, streak);
            let batch = Batch {
                code: code.as_ref(),
                tolerance: SORTING_TOLERANCE,
                span: [0.0, ENDLESS],
                most_steps,
                watch: Some(&watch),
            };
            let job = |own: &(usize, Vec<f64>)| Job {
                id: own.0,
                model: plane.model.clone(),
                state: Self::state_of(plane, &base, own),
            };
            batch.run(&mut tasks.map(|k| job(&open[k])), &mut |cell, exit, state| {
                finish(cell, (exit, state))
            });
        };
        let (mut left, basins, preview, done, classes) =
            (Vec::new(), &mut *self.basins, &mut self.preview, &mut self.done, &self.classes);
        parallel::spread(open.len(), self.threads, worker, &mut |ready| {
            for (cell, (exit, state)) in ready {
                let exit = if exit == Exit::Finished { catalogue.at_the_end(&state) } else { exit };
                *done += usize::from(exit != Exit::Unfinished);
                match exit {
                    Exit::Caught(k) => basins.classes.cells[cell] = classes[k],
                    Exit::Diverged => basins.classes.set(cell, DIVERGED),
                    Exit::Failed | Exit::Finished => basins.classes.set(cell, UNDECIDED),
                    Exit::Unfinished => left.push((cell, state)),
                    Exit::Interrupted => {}
                }
            }
            preview.offer(*done, plane.len(), basins);
        });
        left.sort_unstable_by_key(|(cell, _)| *cell);
        left
    }

    /// Follows a few open starts to their ends, and says whether any end is known or in sight.
    fn scout(&mut self, open: &mut Vec<(usize, Vec<f64>)>) -> bool {
        let count = SCOUTS.min(open.len());
        let places: Vec<usize> =
            (0..count).map(|k| (2 * k + 1) * open.len() / (2 * count)).collect();
        let (base, Self { plane, catalogue, .. }) = (&self.basins.base, &*self);
        let fates = parallel::each(count, self.threads, &|k| {
            catalogue.settle(&Self::state_of(plane, base, &open[places[k]]), Patience::Some)
        });
        let mut any_decided = false;
        for (place, fate) in places.into_iter().zip(fates).rev() {
            let k = match fate.and_then(Result::ok) {
                Some(Fate::Known(k)) => k,
                Some(Fate::New(trap)) if self.catalogue.len() < MOST_ATTRACTORS => {
                    self.catalogue.add(*trap)
                }
                other => {
                    any_decided |= matches!(other, Some(Fate::Nearing(_) | Fate::Diverged));
                    continue;
                }
            };
            self.name_attractors();
            (self.basins.classes.cells[open.remove(place).0], any_decided) =
                (self.classes[k], true);
            self.done += 1;
        }
        any_decided
    }
}

impl Basins {
    /// Computes the cells that `parts` leave open. It gives the labels that another part might give
    /// to another attractor.
    pub(crate) fn fill(
        &mut self,
        cells: Range<usize>,
        parts: &[Part],
        options: &MapOptions,
    ) -> Result<Vec<String>> {
        match options.labels.is_empty() {
            true if cells.is_empty() => Search::new(self, options).map(|_| Vec::new()),
            true => Ok(Search::new(self, options)?.run(cells, parts)),
            false => self
                .label_ends(if parts.is_empty() { cells } else { 0..0 }, parts, options)
                .map(|()| Vec::new()),
        }
    }

    fn put_in_order(&mut self) {
        let Basins { classes, attractors, .. } = self;
        attractors.retain(|(name, _)| {
            let class = classes.class(name);
            classes.cells.contains(&class)
        });
        attractors.sort_by(|a, b| a.1.order(&b.1));
        classes.sort(|name| attractors.iter().position(|(own, _)| own == name));
    }

    fn label_ends(
        &mut self,
        cells: Range<usize>,
        parts: &[Part],
        options: &MapOptions,
    ) -> Result<()> {
        let (plane, base) = (self.classes.plane.clone(), self.base.clone());
        let t_end =
            plane.model.start_time() + options.checked_duration()?.unwrap_or(DEFAULT_DURATION);
        let label = |(name, condition): &(String, String)| {
            Ok((self.classes.class(name), plane.model.tape_of(condition)?))
        };
        let labels = options.labels.iter().map(label).collect::<Result<Vec<_>>>()?;
        let (mut preview, mut done) = (Preview::new("basins"), 0);
        parts.iter().flat_map(Part::labels).for_each(|(cell, name)| self.classes.set(cell, name));
        plane.run_all(cells, &base, t_end, options, &mut |ready| {
            done += ready.len();
            for (cell, (status, state)) in ready {
                let fits = |(_, tape): &&(u32, crate::expr::Tape)| {
                    tape.eval(t_end, &state, &plane.model.values)[0].abs() > 0.0
                };
                match labels.iter().find(fits).filter(|_| status == Status::Done) {
                    Some((class, _)) => self.classes.cells[cell] = *class,
                    None => self
                        .classes
                        .set(cell, if status == Status::Diverged { DIVERGED } else { UNDECIDED }),
                }
            }
            preview.offer(done, plane.len(), self);
        })?;
        self.classes.sort(|name| options.labels.iter().position(|(own, _)| own == name));
        Ok(())
    }

    /// The label of the start at point `i` of the first axis and `j` of the second.
    pub fn label(&self, i: usize, j: usize) -> &str {
        self.classes.label(i, j)
    }

    /// The attractor that this start reaches, unless it has none or the labels are your own.
    pub fn attractor(&self, i: usize, j: usize) -> Option<&Attractor> {
        self.attractors
            .iter()
            .find(|(name, _)| name == self.label(i, j))
            .map(|(_, attractor)| attractor)
    }

    /// The attractors that were reached, in the order of their [`shares`](Self::shares).
    pub fn attractors(&self) -> Vec<Attractor> {
        self.attractors.iter().map(|(_, attractor)| attractor.clone()).collect()
    }

    /// Each label, with its share of the plane's area.
    pub fn shares(&self) -> Vec<(String, f64)> {
        self.classes.shares()
    }

    /// The share of one label.
    pub fn share(&self, label: &str) -> Result<f64> {
        if ![DIVERGED, UNDECIDED].contains(&label)
            && !self.classes.names.iter().any(|name| name == label)
        {
            let known: Vec<String> =
                self.shares().into_iter().map(|(name, _)| format!("`{name}`")).collect();
            return Err(Error::input(format!(
                "no basin has the label `{label}`; the labels are {}",
                crate::number::list(&known)
            )));
        }
        Ok(self
            .shares()
            .into_iter()
            .find(|(name, _)| name == label)
            .map_or(0.0, |(_, share)| share))
    }

    /// The values along the first axis and along the second.
    pub fn axes(&self) -> [Vec<f64>; 2] {
        self.classes.plane.axes()
    }

    /// Whether no interrupt cut it short.
    pub fn is_complete(&self) -> bool {
        self.classes.is_complete()
    }
}
