//! Which attractors a model has, over a plane of two parameters.
//!
//! A coarse grid is computed in full. A square of it is cut in four wherever the points known on its
//! edges differ, down to single points; so borders are followed, and the rest is filled in.

use super::{Classes, MapOptions, Part, Plane, UNDECIDED};
use crate::attractors::{Patience, regime, survey};
use crate::display::Preview;
use crate::model::LaneCode;
use crate::{Model, Result, host, parallel};
use serde::{Deserialize, Serialize};
use std::collections::HashMap;
use std::ops::Range;

/// The coarse grid has at least this many points along each side, if the whole grid has.
const FEWEST_COARSE: usize = 32;
/// So many points share their lanes.
const TILE: usize = 6;

/// The attractors over a plane of two parameters. In a cell it shows as a picture with its regions.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Regimes {
    pub(crate) classes: Classes,
    /// How many points were computed, and not filled in.
    pub(crate) computed: usize,
}

/// The first and the last index along each side.
type Square = [[usize; 2]; 2];

impl Model {
    /// The [attractors](Self::attractors) on an `n` by `n` grid of two parameters, ends included.
    /// A point with several is multistable, and its label names them all. A spatial model is not
    /// simulated: its labels come from the spectra and invasion rates of steady states.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let rivals = Model::parse("x' = x*(1 - x - a*y), y' = y*(1 - y - b*x), a = 1, b = 1, x, y >= 0")?;
    /// let regimes = rivals.regimes(("a", 0.5..1.6), ("b", 0.5..1.6), 4)?;
    /// assert_eq!(regimes.label(0, 0), "equilibrium (x, y)");
    /// assert_eq!(regimes.label(3, 3), "equilibrium (x) or equilibrium (y)");
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn regimes(
        &self,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
    ) -> Result<Regimes> {
        self.regimes_with(first, second, n, MapOptions::new())
    }

    /// [`regimes`](Self::regimes) with further starts, or with every point computed.
    pub fn regimes_with(
        &self,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
        options: MapOptions,
    ) -> Result<Regimes> {
        Ok(self.refinement([first, second], n, &options)?.finished(&[]))
    }

    pub(crate) fn refinement(
        &self,
        sides: [(&str, Range<f64>); 2],
        n: usize,
        options: &MapOptions,
    ) -> Result<Refinement> {
        let plane = Plane::new(self, sides, n, 64)?;
        plane.sides.iter().try_for_each(|side| side.need_parameter("regimes"))?;
        let middle = plane.model_at(plane.len() / 2 + 1);
        middle.need_attractors("regimes")?;
        middle.need_at_most(crate::equilibria::MOST_STEADY_STATES, "regimes")?;
        self.grid().map(|_| middle.without_delays("regimes", "use `scan`")).transpose()?;
        options.starts.iter().try_for_each(|start| middle.check_start(start))?;
        let mut starts = options.starts.clone();
        starts.extend(
            self.initial_values()
                .into_iter()
                .collect::<Option<Vec<f64>>>()
                .filter(|own| middle.check_start(own).is_ok()),
        );
        let regimes = Regimes { classes: Classes::new(plane.clone()), computed: 0 };
        Ok(Refinement {
            stride: if options.every_point {
                1
            } else {
                1 << (n / FEWEST_COARSE).clamp(1, super::plane::COARSEST).ilog2()
            },
            known: HashMap::new(),
            code: plane.lane_code(),
            kinetics: self.grid().map(|_| self.kinetics()).transpose()?,
            plane,
            starts,
            threads: options.thread_count(),
            regimes,
            preview: Preview::new("regimes"),
        })
    }
}

pub(crate) struct Refinement {
    /// The side of the coarse squares.
    pub stride: usize,
    /// The labels that parts have found.
    known: HashMap<usize, String>,
    plane: Plane,
    code: Option<LaneCode>,
    /// The reactions of a spatial model.
    kinetics: Option<Model>,
    starts: Vec<Vec<f64>>,
    threads: usize,
    regimes: Regimes,
    preview: Preview,
}

impl Refinement {
    /// The points that the squares in some rows need. They are among those that the whole map needs.
    pub fn part(mut self, cells: Range<usize>) -> Part {
        self.refine(
            cells.start / self.plane.side()..(cells.end / self.plane.side()).saturating_sub(1),
        );
        Part::of(&self.regimes.classes, cells, |_| true)
    }

    pub fn finished(mut self, parts: &[Part]) -> Regimes {
        let side = self.plane.side();
        self.known.extend(
            parts.iter().flat_map(Part::labels).map(|(cell, name)| (cell, name.to_owned())),
        );
        for [[first_i, last_i], [first_j, last_j]] in self.refine(0..side) {
            let cells = &mut self.regimes.classes.cells;
            let class = cells[first_i * side + first_j];
            (first_i..=last_i)
                .for_each(|i| cells[i * side + first_j..=i * side + last_j].fill(class));
        }
        self.regimes.classes.sort(|name| {
            (name.matches(" or ").count(), !name.starts_with('e'), name.len(), name.to_owned())
        });
        self.regimes
    }

    /// Follows the borders through the squares that begin in `rows`, and gives the uniform squares.
    fn refine(&mut self, rows: Range<usize>) -> Vec<Square> {
        let (side, stride) = (self.plane.side(), self.stride);
        let spans =
            || (0..side - 1).step_by(stride).map(move |from| [from, (side - 1).min(from + stride)]);
        let mut squares: Vec<Square> = spans()
            .filter(|[from, _]| rows.contains(from))
            .flat_map(|across| spans().map(move |up| [across, up]))
            .collect();
        let mut new = squares.clone();
        while !new.is_empty() {
            let corners = new
                .iter()
                .flat_map(|[across, up]| across.map(|i| up.map(|j| i * side + j)))
                .flatten();
            let mut cells: Vec<usize> =
                corners.filter(|&cell| self.regimes.classes.cells[cell] == 0).collect();
            cells.sort_unstable_by_key(|cell| {
                (
                    std::cmp::Reverse(((cell / side) | (cell % side) | (1 << 20)).trailing_zeros()),
                    *cell,
                )
            });
            cells.dedup();
            // Each halving doubles the points along the borders.
            let widest = new.iter().map(|[[from, to], _]| to - from).max().unwrap_or(1);
            let to_come = if self.regimes.computed == 0 {
                cells.len() * stride / 4 * usize::from(stride > 1)
            } else {
                cells.len() * 2 * (widest - 1)
            };
            for (cell, name) in cells.iter().filter_map(|cell| self.known.remove_entry(cell)) {
                self.regimes.classes.set(cell, &name);
                self.regimes.computed += 1;
            }
            cells.retain(|&cell| self.regimes.classes.cells[cell] == 0);
            self.compute(&cells, to_come);
            if host::check_interrupt().is_err() {
                return Vec::new();
            }
            let mixed;
            (mixed, squares) = squares.into_iter().partition(|square| self.is_mixed(square));
            new = mixed.into_iter().flat_map(quarters).collect();
            squares.extend(&new);
            squares.retain(|[[i, last_i], [j, last_j]]| last_i - i > 1 || last_j - j > 1);
        }
        squares
    }

    fn is_mixed(&self, &[[first_i, last_i], [first_j, last_j]]: &Square) -> bool {
        let at = |i: usize, j: usize| self.regimes.classes.cells[i * self.plane.side() + j];
        let level = (first_i..=last_i).flat_map(|i| [at(i, first_j), at(i, last_j)]);
        let mut edge =
            level.chain((first_j..=last_j).flat_map(|j| [at(first_i, j), at(last_i, j)]));
        (last_i - first_i > 1 || last_j - first_j > 1)
            && edge.any(|class| class != 0 && class != at(first_i, first_j))
    }

    fn compute(&mut self, cells: &[usize], to_come: usize) {
        let (Self { plane, code, kinetics, starts, regimes, preview, threads, .. }, tiles) =
            (self, cells.chunks(TILE).collect::<Vec<_>>());
        let worker: parallel::Worker<String> = &|tasks, finish| {
            for tile in tasks.map(|k| tiles[k]) {
                let models: Vec<Model> = tile.iter().map(|&cell| plane.model_at(cell)).collect();
                let names: Vec<Result<Option<String>>> = match &*kinetics {
                    Some(kinetics) => {
                        models.iter().map(|model| model.regime_in_space(kinetics)).collect()
                    }
                    None => survey(&models, code.as_ref(), starts, Patience::Little)
                        .into_iter()
                        .map(|found| found.map(|list| (!list.is_empty()).then(|| regime(&list))))
                        .collect(),
                };
                for (&cell, name) in
                    tile.iter().zip(names).filter(|_| host::check_interrupt().is_ok())
                {
                    finish(cell, name.ok().flatten().unwrap_or(UNDECIDED.to_owned()));
                }
            }
        };
        let total = regimes.computed + cells.len() + to_come;
        parallel::spread(tiles.len(), *threads, worker, &mut |ready| {
            regimes.computed += ready.len();
            ready.into_iter().for_each(|(cell, name)| regimes.classes.set(cell, &name));
            preview.offer(regimes.computed, total, regimes);
        });
    }
}

fn quarters([across, up]: Square) -> Vec<Square> {
    let halves = |[from, to]: [usize; 2]| match (to - from).next_power_of_two() / 2 {
        0 => vec![[from, to]],
        half => vec![[from, from + half], [from + half, to]],
    };
    halves(across)
        .into_iter()
        .flat_map(|own| halves(up).into_iter().map(move |other| [own, other]))
        .collect()
}

impl Regimes {
    /// The attractors at point `i` of the first axis and `j` of the second, in words, such as
    /// `equilibrium (x, z) or cycle (x, y)`. The brackets list the survivors.
    pub fn label(&self, i: usize, j: usize) -> &str {
        self.classes.label(i, j)
    }

    /// The label at the grid point nearest to these values of the two parameters.
    pub fn label_at(&self, parameters: [f64; 2]) -> Result<&str> {
        let [i, j] = [0, 1].map(|k| {
            let ([low, high], last) =
                (self.classes.plane.sides[k].range, self.classes.plane.side() - 1);
            (low..=high)
                .contains(&parameters[k])
                .then(|| ((parameters[k] - low) / (high - low) * last as f64).round() as usize)
        });
        let outside = || {
            crate::Error::input(format!("{} is outside the map", crate::number::point(&parameters)))
        };
        i.zip(j).map(|(i, j)| self.label(i, j)).ok_or_else(outside)
    }

    /// Each label, with its share of the plane's area.
    pub fn shares(&self) -> Vec<(String, f64)> {
        self.classes.shares()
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
