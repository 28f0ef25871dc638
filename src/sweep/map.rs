//! Any function of a model, over a grid of two parameters.

use super::{Classes, DIVERGED, Plane, Status, UNDECIDED};
use crate::display::Preview;
use crate::{Error, ErrorKind, Model, Result, parallel};
use serde::{Deserialize, Serialize};
use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

const MOST_LABELS: usize = 1000;

/// What the function of a [`Model::map`] may give: a number, a truth value, or a label.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum MapValue {
    /// Shown on a scale of colours.
    Number(f64),
    /// Shown as a region.
    Label(String),
}

macro_rules! map_values {
    ($($type:ty: $convert:expr;)*) => {$(
        impl From<$type> for MapValue {
            fn from(value: $type) -> Self {
                ($convert)(value)
            }
        }
    )*};
}

map_values! {
    f64: Self::Number;
    usize: |count| Self::Number(count as f64);
    bool: |truth: bool| Self::Label(truth.to_string());
    &str: |label: &str| Self::Label(label.to_owned());
    String: Self::Label;
}

/// The values of a function over a grid of two parameters. In a cell it shows as a picture.
#[derive(Clone, Serialize, Deserialize)]
#[serde(try_from = "Values")]
pub struct Map(pub(crate) Values);

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Values {
    /// A point with a number has the empty label.
    pub classes: Classes,
    #[serde(with = "crate::lossless")]
    pub numbers: Vec<f64>,
}

impl TryFrom<Values> for Map {
    type Error = &'static str;

    fn try_from(own: Values) -> Result<Self, Self::Error> {
        if own.numbers.len() == own.classes.cells.len() {
            Ok(Self(own))
        } else {
            Err("the map's parts do not fit together")
        }
    }
}

type Function<'a> = &'a (dyn Fn(&Model) -> Result<MapValue> + Sync);

impl Model {
    /// Your own function of the model, on an `n` by `n` grid of two parameters and on all cores.
    ///
    /// It may give a number, a truth value or a label. A point at which it blows up or cannot
    /// decide is marked so; any other error ends the map, and says where.
    ///
    /// ```
    /// use lotka::prelude::*;
    /// let harvested = Model::parse("x' = r*x*(1 - x) - h, r = 1, h = 0.1, x >= 0")?;
    /// let counts = harvested.map(("r", 0.5..2.0), ("h", 0.1..0.4), 4, |model| Ok(model.equilibria()?.len()))?;
    /// assert_eq!([counts.value(0, 3), counts.value(3, 0)], [0.0, 2.0]);
    /// # Ok::<(), lotka::Error>(())
    /// ```
    pub fn map<T: Into<MapValue>>(
        &self,
        first: (&str, Range<f64>),
        second: (&str, Range<f64>),
        n: usize,
        function: impl Fn(&Model) -> Result<T> + Sync,
    ) -> Result<Map> {
        Map::compute(Plane::new(self, [first, second], n, 24)?, &|model| {
            function(model).map(T::into)
        })
    }
}

impl Map {
    fn compute(plane: Plane, function: Function) -> Result<Self> {
        plane.sides.iter().try_for_each(|side| side.need_parameter("map"))?;
        let (order, first_failure) = (plane.levels().concat(), AtomicUsize::new(usize::MAX));
        let worker: parallel::Worker<Result<MapValue>> = &|tasks, finish| {
            for k in tasks.take_while(|&k| k < first_failure.load(Relaxed)) {
                let value =
                    function(&plane.model_at(order[k] as usize)).or_else(|error| {
                        match error.kind() {
                            ErrorKind::BlowUp => Ok(DIVERGED.into()),
                            ErrorKind::Undecided | ErrorKind::Limit => Ok(UNDECIDED.into()),
                            ErrorKind::Interrupted => Ok(super::NOT_DONE.into()),
                            _ => Err(error),
                        }
                    });
                first_failure.fetch_min(if value.is_err() { k } else { usize::MAX }, Relaxed);
                finish(k, value);
            }
        };
        let mut map = Self(Values {
            classes: Classes::new(plane.clone()),
            numbers: vec![f64::NAN; plane.len()],
        });
        let (mut preview, mut done, mut errors) = (Preview::new("map"), 0, Vec::new());
        parallel::spread(order.len(), parallel::thread_count(None), worker, &mut |ready| {
            done += ready.len();
            for (k, value) in ready {
                let Values { classes, numbers } = &mut map.0;
                match value {
                    Ok(MapValue::Number(number)) => {
                        (numbers[order[k] as usize], ()) =
                            (number, classes.set(order[k] as usize, ""))
                    }
                    Ok(MapValue::Label(label)) if classes.names.len() <= MOST_LABELS => {
                        classes.set(order[k] as usize, &label)
                    }
                    Ok(_) => {
                        first_failure.store(0, Relaxed);
                        errors.push((k, Error::new(ErrorKind::Limit, format!("a map has a limit of {MOST_LABELS} labels; give numbers instead"))));
                    }
                    Err(error) => errors.push((k, error)),
                }
            }
            preview.offer(done, order.len(), &map);
        });
        if let Some((k, error)) = errors.into_iter().min_by_key(|(k, _)| *k) {
            let place = crate::number::assignments(
                plane.sides.iter().map(|side| &side.name).zip(&plane.point(order[k] as usize)),
            );
            return Err(error.prefixed(format!("at {place}")));
        }
        map.0.classes.sort(str::to_owned);
        Ok(map)
    }

    /// The number at point `i` of the first axis and `j` of the second; NaN where there is none.
    pub fn value(&self, i: usize, j: usize) -> f64 {
        self.0.classes.plane.cell(i, j).map_or(f64::NAN, |cell| self.0.numbers[cell])
    }

    /// The label there; empty where there is a number.
    pub fn label(&self, i: usize, j: usize) -> &str {
        self.0.classes.label(i, j)
    }

    /// Whether that point was done, diverged or stayed undecided.
    pub fn status(&self, i: usize, j: usize) -> Status {
        match self.label(i, j) {
            super::NOT_DONE => Status::NotDone,
            DIVERGED => Status::Diverged,
            UNDECIDED => Status::Undecided,
            _ => Status::Done,
        }
    }

    /// The values along the first axis and along the second.
    pub fn axes(&self) -> [Vec<f64>; 2] {
        self.0.classes.plane.axes()
    }

    /// Whether no interrupt cut it short.
    pub fn is_complete(&self) -> bool {
        self.0.classes.is_complete()
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Map").field(&self.0.classes).finish()
    }
}
