//! The table or picture that each result shows.

use super::table::{Cell, Table};
use super::{Bundle, Show, picture_and_table};
use crate::{
    Characteristic, Claim, Claims, Equilibria, Equilibrium, Evidence, Figure, Trajectory, Verdict,
    number,
};
use serde_json::json;

impl Trajectory {
    /// The time and every state, at each of the [`times`](Self::times).
    pub fn table(&self) -> Table {
        let columns = self.state_columns(crate::integrate::ROWS_PER_STEP);
        let names = ["t".to_owned()].into_iter().chain(self.model().states().iter().cloned());
        let row = |k: usize| columns.iter().map(|column| Cell::Number(column[k])).collect();
        Table {
            header: names.map(Cell::Name).collect(),
            rows: (0..columns[0].len()).map(row).collect(),
            notes: Vec::new(),
        }
    }
}

impl Show for Trajectory {
    fn bundle(&self) -> Bundle {
        self.plot().bundle().with("text/plain", self.to_string())
    }
}

impl Equilibria {
    /// One row for each equilibrium: state, eigenvalues, type, and who can invade.
    pub fn table(&self) -> Table {
        let (names, points) = (self.model().variables(), self.model().points());
        let has_absent = self.iter().any(|point| point.invasion_rates.iter().any(Option::is_some));
        let invaders = |point: &Equilibrium| {
            let rates = || {
                names
                    .iter()
                    .zip(point.invasion_rates.iter().step_by(points))
                    .filter_map(|(name, rate)| Some((name, (*rate)?)))
            };
            let label = |(name, rate): (&String, f64)| match rate {
                0.0 => format!("{name} (undecided)"),
                _ if rate.is_finite() => format!("{name} (rate {})", number::significant(rate, 4)),
                _ => name.clone(),
            };
            let able: Vec<String> = rates().filter(|(_, rate)| *rate >= 0.0).map(label).collect();
            if able.is_empty() && rates().count() > 0 { "none".to_owned() } else { able.join(", ") }
        };
        let row = |point: &Equilibrium| {
            let doubt =
                if point.certified || self.undecided().is_empty() { "" } else { ", not certified" };
            let texts = [point.leading(), format!("{}{doubt}", point.kind())];
            let texts = texts.into_iter().chain(has_absent.then(|| invaders(point)));
            self.model()
                .digest(&point.state)
                .into_iter()
                .map(Cell::Number)
                .chain(texts.map(Cell::Text))
                .collect()
        };
        let spectrum = if self.are_delayed() { "rightmost roots" } else { "eigenvalues" };
        let titles = [spectrum, "type"].into_iter().chain(has_absent.then_some("can invade"));
        let none = self.is_empty().then(|| "No isolated equilibrium was found.".to_owned());
        Table {
            header: self
                .model()
                .digest_names()
                .into_iter()
                .map(Cell::Name)
                .chain(titles.map(Cell::from))
                .collect(),
            rows: self.iter().map(row).collect(),
            notes: none
                .into_iter()
                .chain(self.remarks())
                .chain(self.iter().filter_map(|point| self.on_roots(point)))
                .collect(),
        }
    }

    /// The characteristic equation of a delay model, and how far its roots are known.
    fn on_roots(&self, point: &Equilibrium) -> Option<String> {
        let count = number::count(point.eigenvalues.len(), "root", "roots");
        let known = match point.complete_above? {
            f64::INFINITY => "Its roots could not be counted".to_owned(),
            f64::NEG_INFINITY => format!("It has {count}"),
            line => {
                format!("It has {count} with a real part above {}, all found", number::exact(line))
            }
        };
        let equation = self.model().characteristic(point).map(|own| format!(" is {own}"));
        let (state, equation) =
            (number::point(&point.state), equation.unwrap_or(" is too long to print".to_owned()));
        Some(format!("At {state} the characteristic equation{equation}. {known}."))
    }
}

impl std::fmt::Display for Equilibria {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.table().fmt(f)
    }
}

impl Show for Equilibria {
    fn bundle(&self) -> Bundle {
        match self.are_delayed().then(|| self.plot_roots().ok()).flatten() {
            Some(figure) => picture_and_table(&figure, &self.table()),
            None => self.table().bundle(),
        }
    }
}

impl Characteristic {
    /// One row for each term: its delay, and the coefficient of each power of λ.
    pub fn table(&self) -> Table {
        let width = self.terms.iter().map(|term| term.coefficients.len()).max().unwrap_or(0);
        let power = |power: usize| match power {
            0 => Cell::from("1"),
            1 => "λ".into(),
            _ => format!("λ^{power}").into(),
        };
        let rows = self.terms.iter().map(|term| {
            let values = vec![0.0; width - term.coefficients.len()]
                .into_iter()
                .chain(term.coefficients.clone());
            [term.delay.clone().into()].into_iter().chain(values.map(Cell::Number)).collect()
        });
        Table {
            header: ["delay".into()].into_iter().chain((0..width).rev().map(power)).collect(),
            rows: rows.collect(),
            notes: vec![self.to_string()],
        }
    }
}

impl Show for Characteristic {
    fn bundle(&self) -> Bundle {
        self.table().bundle()
    }
}

impl Show for Equilibrium {
    fn bundle(&self) -> Bundle {
        Bundle::new(self.to_string())
    }
}

impl Show for Evidence {
    fn bundle(&self) -> Bundle {
        Bundle::new(self.to_string())
    }
}

impl Claims {
    /// One row for each claim: what is printed, what was computed, the verdict and its explanation.
    pub fn table(&self) -> Table {
        let mut table = claims_table(self.iter());
        let tally = |verdict: Verdict| {
            let count = self.iter().filter(|claim| claim.verdict() == verdict).count();
            (count > 0).then(|| format!("{verdict}: {count}"))
        };
        let all =
            [Verdict::Agrees, Verdict::Differs, Verdict::Holds, Verdict::Fails, Verdict::Untested];
        let tallies: Vec<String> = all.into_iter().filter_map(tally).collect();
        if self.iter().any(|claim| claim.verdict() == Verdict::Holds) {
            table.notes.push(format!(
                "Verdicts: {}. \"Holds\" means on what was tried; it is evidence, not proof.",
                tallies.join(", ")
            ));
        }
        table
    }
}

fn claims_table<'a>(claims: impl Iterator<Item = &'a Claim> + Clone) -> Table {
    let has_remarks = claims.clone().any(|claim| !claim.remark().is_empty());
    let row = |claim: &Claim| {
        let verdict = claim.verdict();
        let is_good = (verdict != Verdict::Untested).then_some(!verdict.is_disagreement());
        let cells = [claim.label().into(), claim.printed().into(), claim.computed().into()];
        let remark = has_remarks.then(|| claim.remark().into());
        cells.into_iter().chain([Cell::Mark(verdict.to_string(), is_good)]).chain(remark).collect()
    };
    let titles = ["claim", "printed", "computed", "verdict"]
        .into_iter()
        .chain(has_remarks.then_some("remark"));
    Table {
        header: titles.map(Cell::from).collect(),
        rows: claims.map(row).collect(),
        notes: Vec::new(),
    }
}

fn with_claims<'a>(table: Table, claims: impl Iterator<Item = &'a Claim>) -> Bundle {
    let entry = |claim: &Claim| {
        let computed = claim.value().map_or(json!(claim.computed()), |value| json!(value));
        json!({"label": claim.label(), "printed": claim.printed(), "computed": computed, "verdict": claim.verdict()})
    };
    table.bundle().summarised(json!({"claims": claims.map(entry).collect::<Vec<_>>()}))
}

impl Show for Claims {
    fn bundle(&self) -> Bundle {
        with_claims(self.table(), self.iter())
    }
}

impl Show for Claim {
    fn bundle(&self) -> Bundle {
        with_claims(claims_table([self].into_iter()), [self].into_iter())
    }
}

/// JupyterLab cuts off an SVG that is wider than its cell, so a wide one asks for less room.
fn narrowed(svg: String) -> String {
    const WIDEST: f64 = 880.0;
    let side = |name: &str| svg.split_once(name)?.1.split('"').next()?.parse::<f64>().ok();
    let Some((width, height)) =
        side(" width=\"").zip(side(" height=\"")).filter(|(width, _)| *width > WIDEST)
    else {
        return svg;
    };
    let size = |width: f64, height: f64| format!(r#"width="{width}" height="{height}""#);
    svg.replacen(&size(width, height), &size(WIDEST, (height * WIDEST / width).round()), 1)
}

impl Show for Figure {
    fn bundle(&self) -> Bundle {
        let bundle = Bundle::new(self.to_string()).with("image/svg+xml", narrowed(self.to_svg()));
        match self.figure_number() {
            Some(number) => bundle.summarised(json!({"figure": number})),
            None => bundle,
        }
    }
}

impl Show for crate::Dispersion {
    fn bundle(&self) -> Bundle {
        self.plot().bundle()
    }
}

/// Front ends play a GIF within HTML, and those without HTML show the last frame.
impl Show for crate::Animation {
    fn bundle(&self) -> Bundle {
        use base64::Engine;
        let still = self.frames.last().map_or(Bundle::new(""), Figure::bundle);
        let playing = |gif: Vec<u8>| {
            format!(
                "<img src=\"data:image/gif;base64,{}\" alt=\"animation\">",
                base64::prelude::BASE64_STANDARD.encode(gif)
            )
        };
        let still =
            still.with("text/plain", format!("An animation of {} frames.", self.frames.len()));
        self.to_gif().map_or(still.clone(), |gif| still.with("text/html", playing(gif)))
    }
}

impl Show for crate::Runs {
    fn bundle(&self) -> Bundle {
        self.plot().bundle()
    }
}
