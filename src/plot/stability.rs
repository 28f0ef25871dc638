//! A chart with its regions shaded by which equilibria are stable.

use super::Figure;
use super::bifurcation::warning;
use super::layer::Layer;
use super::sheet::{GREY, Sheet};
use crate::bifurcation::Regions;
use crate::{Chart, Result};

impl Chart {
    /// The curves, on regions shaded by which equilibria are stable there.
    ///
    /// Each region is judged from the spectra at several of its points. Where they disagree, a
    /// curve is missing, and the region is shown as undecided.
    pub fn plot_stability(&self) -> Result<Figure> {
        let (Regions { side, cells, verdicts }, mut panel) = (Regions::of(self)?, self.panel());
        let mut names: Vec<&String> = verdicts.iter().flatten().collect();
        names.sort_by(|a, b| b.cmp(a));
        names.dedup();
        names.truncate(GREY.into());
        let tint = |verdict: &Option<String>| {
            names.iter().position(|&name| Some(name) == verdict.as_ref()).map_or(GREY, |k| k as u8)
        };
        let tints: Vec<u8> = verdicts.iter().map(tint).collect();
        let keys = names.iter().zip(0..).map(|(name, tint)| Layer::tint(name, tint));
        panel
            .layers
            .splice(..0, keys.chain(tints.contains(&GREY).then(|| Layer::tint("undecided", GREY))));
        let cells = cells.into_iter().map(|region| tints[region]).collect();
        panel.sheets.push(Sheet::of_tints(self.ranges, [side; 2], cells));
        Ok(Figure::new(panel.with_dark_curves(), warning(self.is_complete())))
    }
}
