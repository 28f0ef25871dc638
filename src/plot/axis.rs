//! Axes: their ranges, ticks and tick labels.

use super::text::{Label, Style, Text};
use crate::number;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Axis {
    pub label: Label,
    #[serde(with = "crate::lossless")]
    pub limits: Option<[f64; 2]>,
    /// Whether the data reach the ends, as time does.
    pub tight: bool,
    pub log: bool,
}

/// An axis fitted to its data. On a log axis the ends are decimal logarithms.
pub(super) struct Scale {
    ends: [f64; 2],
    log: bool,
}

impl Axis {
    pub fn of(formula: &str) -> Self {
        Self { label: Label::formula(formula), tight: formula == "t", ..Self::default() }
    }

    pub fn scale(&self, values: impl Iterator<Item = f64>) -> Scale {
        let measure = |value: f64| if self.log { value.log10() } else { value };
        let [mut low, mut high] = number::extremes(values.map(measure)).unwrap_or([0.0, 1.0]);
        // A range within the solver's error is noise around a constant.
        let is_flat = high - low <= 1e-9 * high.abs() + 1e-300;
        let room = match is_flat {
            true if self.log || low == 0.0 => 1.0,
            true => 0.1 * low.abs(),
            false if self.tight => 0.0,
            false => 0.04 * high - 0.04 * low,
        };
        (low, high) = (low - room, high + room);
        let given = self
            .limits
            .map(|limits| limits.map(measure))
            .filter(|[low, high]| low < high && high.is_finite());
        let ends = given.map_or([low, high], |[from, to]| {
            [if from.is_finite() { from } else { low.min(to - 1.0) }, to]
        });
        Scale { ends: ends.map(|end| end.clamp(-1e307, 1e307)), log: self.log }
    }
}

impl Scale {
    /// 0 at the start of the axis and 1 at its end. What a log axis cannot show lies far below it.
    pub fn share(&self, value: f64) -> f64 {
        let measured = if self.log && value.is_finite() { value.log10() } else { value };
        ((measured - self.ends[0]) / (self.ends[1] - self.ends[0])).clamp(-1e9, 1e9)
    }

    /// The value at a share of the axis.
    pub fn value(&self, share: f64) -> f64 {
        let measured = self.ends[0] + share * (self.ends[1] - self.ends[0]);
        if self.log { 10f64.powf(measured) } else { measured }
    }

    /// How fast the share changes at `value` when that changes at `rate`.
    pub fn speed(&self, value: f64, rate: f64) -> f64 {
        let slope = if self.log { 1.0 / (value * std::f64::consts::LN_10) } else { 1.0 };
        slope * rate / (self.ends[1] - self.ends[0])
    }

    /// At most about `most` ticks, as shares with their labels.
    pub fn ticks(&self, most: f64) -> Vec<(f64, Text)> {
        let [low, high] = self.ends;
        let ticks: Vec<(f64, Text)> = if self.log && high - low > 2.0 {
            let step = round_step((high - low) / most).max(1.0);
            multiples(step, low, high)
                .map(|power| (10f64.powf(power), scientific("1", power)))
                .collect()
        } else if self.log && high - low > 0.8 {
            let values = multiples(1.0, low - 1.0, high)
                .flat_map(|power| [1.0, 2.0, 5.0].map(|k| k * 10f64.powf(power)));
            values.map(|value| (value, tick_label(value, value, value))).collect()
        } else {
            let [low, high] = self.ends.map(|end| if self.log { 10f64.powf(end) } else { end });
            let step = round_step((high - low) / most);
            multiples(step, low, high)
                .map(|value| (value, tick_label(value, step, high.abs().max(low.abs()))))
                .collect()
        };
        let placed = ticks.into_iter().map(|(value, label)| (self.share(value), label));
        placed.filter(|(share, _)| (-1e-6..=1.0 + 1e-6).contains(share)).collect()
    }
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least `least`.
fn round_step(least: f64) -> f64 {
    let power = 10f64.powf(least.log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .find(|factor| factor * power >= least * (1.0 - 1e-9))
        .unwrap_or(10.0)
        * power
}

fn multiples(step: f64, low: f64, high: f64) -> impl Iterator<Item = f64> {
    let first = (low / step - 1e-6).ceil();
    (0..50)
        .map(move |k| (first + f64::from(k)) * step + 0.0)
        .take_while(move |&value| value <= high + 1e-6 * step)
}

fn scientific(digits: &str, power: f64) -> Text {
    let base = match digits {
        "1" | "-1" => format!("{digits}0"),
        _ => format!("{digits}×10"),
    };
    Text::plain(&base.replace('-', "−"))
        .and(&format!("{}", power + 0.0).replace('-', "−"), Style::Superscript)
}

fn tick_label(value: f64, step: f64, largest: f64) -> Text {
    let place = |x: f64| (x.abs().log10() + 1e-9).floor();
    if (1e-3..1e6).contains(&largest) {
        let decimals = (-place(step)).clamp(0.0, 20.0) as usize;
        Text::plain(&format!("{value:.decimals$}").replace('-', "−"))
    } else if value == 0.0 {
        Text::plain("0")
    } else {
        let digits = (place(value) - place(step)).clamp(0.0, 16.0) as usize + 1;
        scientific(&number::significant(value / 10f64.powf(place(value)), digits), place(value))
    }
}
