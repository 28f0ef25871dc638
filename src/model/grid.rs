//! Cuts space into cells: the conservative scheme with states at nodes and fluxes on faces.
//!
//! Samarskii, *The Theory of Difference Schemes*, section 3.2. Face `r` lies to the left of node `r`.

use crate::expr::{Binary, Graph, Id, Input, Spatial, Unary};
use rustc_hash::FxHashMap;

/// Gauss's places to one side of a cell's middle, in cells, with their weights. Two such halves
/// make a rule of order 16.
const GAUSS: [[f64; 2]; 4] = [
    [0.0917173212478249, 0.181341891689181],
    [0.2627662049581645, 0.15685332293894363],
    [0.39833323870681336, 0.11119051722668724],
    [0.4801449282487681, 0.05061426814518813],
];

#[derive(Clone)]
pub(crate) struct Grid {
    pub coordinate: String,
    pub ends: [Id; 2],
    pub is_periodic: bool,
    pub points: usize,
    /// The names of the states as typed. Each has a value at every node.
    pub variables: Vec<String>,
    /// Their rates at a point of continuous space.
    pub rates: Vec<Id>,
    /// The values at which each is held at the two ends.
    pub held: Vec<[Option<Id>; 2]>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Site {
    Node(usize),
    Face(usize),
}

pub(super) struct Cutter<'a> {
    grid: &'a Grid,
    pub graph: &'a mut Graph,
    spacing: Id,
    per_spacing: Id,
    done: FxHashMap<(Spatial, Site), Id>,
    chains: FxHashMap<Id, Id>,
}

impl Grid {
    /// Marks each `dx` that is a term of a variable's rate as a flux, which closed ends stop.
    pub(super) fn with_fluxes(graph: &mut Graph, rate: Id, closed: [bool; 2]) -> Id {
        graph.substitute(&[rate], |graph, input| {
            let Input::Space(Spatial::Slope(flux)) = input else { return None };
            let factor = graph.derivative(&[rate], input)[0];
            (graph.is_global(factor) && graph.reads_state(flux))
                .then(|| graph.spatial(Spatial::Flux(flux, closed)))
        })[0]
    }
}

impl<'a> Cutter<'a> {
    pub fn new(grid: &'a Grid, graph: &'a mut Graph) -> Self {
        let (length, count) =
            (graph.sub(grid.ends[1], grid.ends[0]), graph.constant(grid.points as f64));
        let (spacing, per_spacing) = (graph.div(length, count), graph.div(count, length));
        Self {
            grid,
            graph,
            spacing,
            per_spacing,
            done: FxHashMap::default(),
            chains: FxHashMap::default(),
        }
    }

    /// A formula's value at each node.
    pub fn at_nodes(&mut self, root: Id) -> Vec<Id> {
        (0..self.grid.points).map(|r| self.at_node(root, r)).collect()
    }

    pub fn at_node(&mut self, root: Id, r: usize) -> Id {
        self.at(root, Site::Node(r))
    }

    fn at(&mut self, root: Id, site: Site) -> Id {
        let inputs = self.graph.inputs(&[root]);
        let values: FxHashMap<Input, Id> = inputs
            .into_iter()
            .filter_map(|input| Some((input, self.input_at(input, site)?)))
            .collect();
        self.graph.substitute(&[root], |_, input| values.get(&input).copied())[0]
    }

    fn input_at(&mut self, input: Input, site: Site) -> Option<Id> {
        let n = self.grid.points;
        Some(match (input, site) {
            (Input::State(i), Site::Node(r)) => self.graph.input(Input::State(i * n + r)),
            (Input::Past(i, delay), Site::Node(r)) => {
                self.graph.input(Input::Past(i * n + r, delay))
            }
            (Input::State(_) | Input::Past(..), Site::Face(r)) => self.on_face(input, r),
            (Input::Space(operation), _) => {
                let key = (operation, if operation.is_global() { Site::Node(0) } else { site });
                if let Some(&known) = self.done.get(&key) {
                    return Some(known);
                }
                let value = self.operation_at(key.0, key.1);
                *self.done.entry(key).or_insert(value)
            }
            _ => return None,
        })
    }

    fn scaled(&mut self, factor: f64, value: Id) -> Id {
        let factor = self.graph.constant(factor);
        self.graph.mul(factor, value)
    }

    /// The position so many cells to the right of a site.
    fn position(&mut self, site: Site, shift: f64) -> Id {
        let cells = match site {
            Site::Node(r) => r as f64 + 0.5,
            Site::Face(r) => r as f64,
        };
        let offset = self
            .scaled(cells + shift + if self.grid.is_periodic { 0.5 } else { 0.0 }, self.spacing);
        self.graph.add(self.grid.ends[0], offset)
    }

    /// The nodes to the left and the right of a face; at an end, one of them is missing.
    fn beside(&self, face: usize) -> [Option<usize>; 2] {
        let n = self.grid.points;
        [face.checked_sub(1).or(self.grid.is_periodic.then_some(n - 1)), (face < n).then_some(face)]
    }

    /// The values that a leaf has on both sides of a face, and how many half cells lie between them.
    fn sides(&mut self, leaf: Input, face: usize) -> ([Id; 2], f64) {
        let (own, nodes) = (self.graph.input(leaf), self.beside(face));
        let [left, right] = nodes.map(|node| node.map(|r| self.at_node(own, r)));
        if let (Some(left), Some(right)) = (left, right) {
            return ([left, right], 2.0);
        }
        let at_end = match leaf {
            Input::State(i) => self.grid.held[i][usize::from(face > 0)],
            Input::Past(i, delay) => self.grid.held[i][usize::from(face > 0)]
                .map(|value| self.graph.delayed(value, delay)),
            Input::Space(Spatial::Field(inner) | Spatial::Harmonic(inner)) => Some(inner),
            _ => None,
        };
        // Where nothing is known of the end, the last node is mirrored in it.
        let at_end =
            at_end.map(|value| self.at(value, Site::Face(face))).or(left).or(right).unwrap_or(own);
        ([left.unwrap_or(at_end), right.unwrap_or(at_end)], 1.0)
    }

    fn on_face(&mut self, leaf: Input, face: usize) -> Id {
        match self.sides(leaf, face) {
            (values, 1.0) => values[usize::from(face > 0)],
            ([left, right], _) => {
                let sum = self.graph.add(left, right);
                self.scaled(0.5, sum)
            }
        }
    }

    fn quotient(&mut self, [left, right]: [Id; 2], halves: f64) -> Id {
        let (gap, factor) =
            (self.graph.sub(right, left), self.scaled(2.0 / halves, self.per_spacing));
        self.graph.mul(factor, gap)
    }

    fn operation_at(&mut self, operation: Spatial, site: Site) -> Id {
        let n = self.grid.points;
        match (operation, site) {
            (Spatial::Position, _) => self.position(site, 0.0),
            (Spatial::Field(_) | Spatial::Harmonic(_), Site::Face(r)) => {
                self.on_face(Input::Space(operation), r)
            }
            (Spatial::Field(inner), _) => self.at(inner, site),
            (Spatial::Harmonic(inner), _) => self.harmonic_mean(inner, site),
            (Spatial::Slope(inner) | Spatial::Flux(inner, _), Site::Face(_)) => {
                let slope = self.chain_rule(inner);
                self.at(slope, site)
            }
            (Spatial::Slope(inner), Site::Node(r)) => {
                self.operation_at(Spatial::Flux(inner, [false; 2]), Site::Node(r))
            }
            (Spatial::Flux(inner, closed), Site::Node(r)) => {
                let fluxes = [r, r + 1].map(|face| match self.grid.is_periodic {
                    true => self.at(inner, Site::Face(face % n)),
                    false if face % n == 0 && closed[face / n] => self.graph.constant(0.0),
                    false => self.at(inner, Site::Face(face)),
                });
                self.quotient(fluxes, 2.0)
            }
            (Spatial::Difference(leaf), Site::Face(r) | Site::Node(r)) => {
                let (values, halves) = self.sides(self.graph.inputs(&[leaf])[0], r);
                self.quotient(values, halves)
            }
            (Spatial::Mean(inner), _) => {
                let sum = self.combined(Binary::Add, inner);
                self.scaled(1.0 / n as f64, sum)
            }
            (Spatial::Integral(inner), _) => {
                let sum = self.combined(Binary::Add, inner);
                self.graph.mul(self.spacing, sum)
            }
            (Spatial::Extreme(op, inner), _) => self.combined(op, inner),
            (Spatial::At(inner, place), _) => self.interpolated(inner, place),
        }
    }

    fn combined(&mut self, op: Binary, inner: Id) -> Id {
        let values = self.at_nodes(inner);
        values[1..].iter().fold(values[0], |all, &value| self.graph.binary(op, all, value))
    }

    /// The slope of a formula, in terms of the differences of its states and functions of space.
    fn chain_rule(&mut self, root: Id) -> Id {
        if let Some(&known) = self.chains.get(&root) {
            return known;
        }
        let inputs = self.graph.inputs(&[root]);
        let slope = |input: Input| {
            let leaf = self.graph.input(input);
            Some((
                input,
                match input {
                    Input::Space(Spatial::Position) => self.graph.constant(1.0),
                    _ if self.graph.is_global(leaf) => return None,
                    _ => self.graph.spatial(Spatial::Difference(leaf)),
                },
            ))
        };
        let slopes: FxHashMap<Input, Id> = inputs.into_iter().filter_map(slope).collect();
        let whole = self.graph.directional(&[root], |input| slopes.get(&input).copied())[0];
        *self.chains.entry(root).or_insert(whole)
    }

    fn harmonic_mean(&mut self, inner: Id, site: Site) -> Id {
        let mut sum = self.graph.constant(0.0);
        for (shift, weight) in
            GAUSS.into_iter().flat_map(|[place, weight]| [(-place, weight), (place, weight)])
        {
            let (place, weight) = (self.position(site, shift), self.graph.constant(weight));
            let value = self.continuous(inner, place);
            let term = self.graph.div(weight, value);
            sum = self.graph.add(sum, term);
        }
        self.graph.power(sum, -1.0)
    }

    /// A function of space at any position, and not only at a node.
    fn continuous(&mut self, root: Id, place: Id) -> Id {
        let mut values = FxHashMap::default();
        for input in self.graph.inputs(&[root]) {
            let value = match input {
                Input::Space(Spatial::Position) => Some(place),
                Input::Space(Spatial::Field(inner) | Spatial::Harmonic(inner)) => {
                    Some(self.continuous(inner, place))
                }
                Input::Space(operation) if operation.is_global() => {
                    self.input_at(input, Site::Node(0))
                }
                Input::Time | Input::Parameter(_) => None,
                _ => Some(self.graph.constant(f64::NAN)),
            };
            values.extend(value.map(|value| (input, value)));
        }
        self.graph.substitute(&[root], |_, input| values.get(&input).copied())[0]
    }

    /// Linear between the nodes, and on to the faces at the ends; undefined outside.
    fn interpolated(&mut self, inner: Id, place: Id) -> Id {
        let n = self.grid.points;
        let mut known: Vec<(Id, Id)> =
            (0..n).map(|r| (self.position(Site::Node(r), 0.0), self.at_node(inner, r))).collect();
        let [left, right] = self.grid.ends;
        match self.grid.is_periodic {
            true => known.insert(0, (left, known[n - 1].1)),
            false => {
                known.insert(0, (left, self.at(inner, Site::Face(0))));
                known.push((right, self.at(inner, Site::Face(n))));
            }
        }
        let (graph, mut value) = (&mut *self.graph, known[0].1);
        for pair in known.windows(2) {
            let [(from, first), (to, second)] = [pair[0], pair[1]];
            let (offset, width, rise) =
                (graph.sub(place, from), graph.sub(to, from), graph.sub(second, first));
            let (share, is_beyond) =
                (graph.div(offset, width), graph.unary(Unary::Positive, offset));
            let gain = graph.mul(share, rise);
            let own = graph.add(first, gain);
            value = graph.select(is_beyond, own, value);
        }
        let (after, before, undefined) =
            (graph.sub(place, left), graph.sub(right, place), graph.constant(f64::NAN));
        let room = graph.mul(after, before);
        let is_inside = graph.unary(Unary::NonNegative, room);
        graph.select(is_inside, value, undefined)
    }
}
