//! Saving results and loading them again.

mod files;

use crate::Result;
pub(crate) use files::read_text;

use crate::prelude::*;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// The version of the JSON layout. A release that changes it must still read the earlier ones.
const FORMAT: u64 = 1;
pub(crate) const LARGEST_RESULT: u64 = 4_000_000_000;
const LARGEST_MODEL: u64 = 8_000_000;

mod sealed {
    pub trait Stored: serde::Serialize + serde::de::DeserializeOwned {
        const KIND: &str;
        /// The other extensions that `export` knows.
        const EXPORTS: &[&str];
        fn export(&self, extension: &str) -> crate::Result<Vec<u8>>;
    }
}

/// Saving and loading, for every result.
///
/// ```
/// use lotka::prelude::*;
/// let run = Model::parse("x' = -x")?.simulate([1.0], 1.0)?;
/// assert_eq!(Trajectory::from_json(&run.to_json()?)?.at(0.5)?, run.at(0.5)?);
/// # Ok::<(), lotka::Error>(())
/// ```
pub trait Store: sealed::Stored {
    /// JSON that holds all of the value, NaN and infinity included, and its format version.
    fn to_json(&self) -> Result<String> {
        let envelope = Envelope { format: FORMAT, kind: Self::KIND.to_owned(), data: self };
        serde_json::to_string(&envelope)
            .map_err(|cause| Error::new(ErrorKind::File, cause.to_string()))
    }

    /// Reads what [`to_json`](Self::to_json) wrote, in this release or an earlier one.
    fn from_json(text: &str) -> Result<Self> {
        let refuse = |fault: String| Error::new(ErrorKind::File, fault);
        let Header { format, kind } = parse(text)?;
        if format != FORMAT {
            return Err(refuse(format!(
                "this is format {format}, and this lotka reads format {FORMAT}; upgrade it"
            )));
        }
        if kind != Self::KIND {
            return Err(refuse(format!("this holds a saved `{kind}`, not a `{}`", Self::KIND)));
        }
        parse(text).map(|envelope: Envelope<Self>| envelope.data)
    }

    /// Writes a file in the format that its extension names, creating folders as needed.
    ///
    /// Everything saves as `.json`; pictures also as `.svg`, `.png` and `.pdf`, tables as `.csv` and `.tex`,
    /// and a model as `.lotka`, `.txt`, `.tex` or `.ode`. A failure leaves an existing file as it was.
    fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let bytes = match extension(path) {
            extension if extension == "json" => self.to_json()?.into_bytes(),
            extension if Self::EXPORTS.contains(&&*extension) => self.export(&extension)?,
            _ => {
                let known: Vec<String> =
                    ["json"].iter().chain(Self::EXPORTS).map(|known| format!(".{known}")).collect();
                return Err(Error::file(
                    path,
                    format!("the name must end in one of {}", known.join(", ")),
                ));
            }
        };
        // An interrupt cuts drawing short, and half a picture must not replace a whole one.
        crate::host::check_interrupt()?;
        files::write(path, &bytes)
    }

    /// Reads a saved `.json` file.
    fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        Self::from_json(&files::read_text(path, LARGEST_RESULT)?)
            .map_err(|error| error.prefixed(path.display()))
    }
}

#[derive(Deserialize)]
struct Header {
    format: u64,
    kind: String,
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    format: u64,
    kind: String,
    data: T,
}

fn parse<T: DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|cause| {
        Error::new(ErrorKind::File, format!("not a whole result saved by lotka: {cause}"))
    })
}

fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

impl Model {
    /// Reads a text file in the model language, an `.ode` file of XPPAUT, or a model saved as JSON.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let text = files::read_text(path, LARGEST_MODEL)?;
        let model = if text.trim_start().starts_with('{') {
            Self::from_json(&text)
        } else if extension(path) == "ode" {
            crate::xpp::read(&text)
        } else {
            Self::parse(&text)
        };
        model.map_err(|error| error.prefixed(path.display()))
    }
}

fn table_file(table: &Table, extension: &str) -> Result<Vec<u8>> {
    Ok(if extension == "csv" { table.to_csv() } else { table.to_latex() }.into_bytes())
}

fn figure_file(figure: &Figure, extension: &str) -> Result<Vec<u8>> {
    match extension {
        "png" => figure.to_png(),
        "pdf" => figure.to_pdf(),
        _ => Ok(figure.to_svg().into_bytes()),
    }
}

/// The extensions of a result that is both a table and a picture.
const EITHER: [&str; 5] = ["csv", "tex", "svg", "png", "pdf"];
const PICTURE: [&str; 3] = ["svg", "png", "pdf"];

fn either(
    table: impl Fn() -> Table,
    figure: impl Fn() -> Figure,
    extension: &str,
) -> Result<Vec<u8>> {
    match extension {
        "csv" | "tex" => table_file(&table(), extension),
        _ => figure_file(&figure(), extension),
    }
}

macro_rules! stored {
    ($($type:ty, $kind:literal, $exports:expr, $export:expr;)*) => {$(
        impl Store for $type {}
        impl sealed::Stored for $type {
            const KIND: &str = $kind;
            const EXPORTS: &[&str] = &$exports;
            fn export(&self, extension: &str) -> Result<Vec<u8>> {
                let export: fn(&Self, &str) -> Result<Vec<u8>> = $export;
                export(self, extension)
            }
        }
    )*};
}

stored! {
    Model, "model", ["lotka", "txt", "tex", "ode"], |model, extension| {
        Ok(match extension {
            "ode" => crate::xpp::write(model)?,
            "tex" => model.to_latex() + "\n",
            _ => format!("{model}\n"),
        }.into_bytes())
    };
    Trajectory, "trajectory", EITHER, |run, extension| either(|| run.table(), || run.plot(), extension);
    Cycle, "cycle", EITHER, |cycle, extension| either(|| cycle.table(), || cycle.plot(), extension);
    Diagram, "diagram", EITHER, |all, extension| either(|| all.table(), || all.plot(), extension);
    Chart, "chart", EITHER, |chart, extension| either(|| chart.table(), || chart.plot(), extension);
    Scan, "scan", EITHER, |own, extension| either(|| own.table(), || own.plot(), extension);
    Map, "map", EITHER, |own, extension| either(|| own.table(), || own.plot(), extension);
    Basins, "basins", EITHER, |own, extension| either(|| own.table(), || own.plot(), extension);
    Regimes, "regimes", EITHER, |own, extension| either(|| own.table(), || own.plot(), extension);
    OrbitDiagram, "orbit diagram", EITHER, |own, extension| either(|| own.table(), || own.plot(), extension);
    Section, "section", EITHER, |own, extension| either(|| own.table(), || own.plot(), extension);
    PowerSpectrum, "power spectrum", EITHER, |own, extension| either(|| own.table(), || own.plot(), extension);
    Lyapunov, "lyapunov", EITHER, |own, extension| either(|| own.table(), || own.plot(), extension);
    Data, "data", EITHER, |own, extension| either(|| own.table(), || own.plot(), extension);
    Fit, "fit", ["csv", "tex"], |own, extension| table_file(&own.table(), extension);
    EquilibriumFamily, "equilibrium family", ["csv", "tex"], |own, extension| table_file(&own.table(), extension);
    CycleFamily, "cycle family", ["csv", "tex"], |own, extension| table_file(&own.table(), extension);
    Selection, "selection", ["csv", "tex"], |own, extension| table_file(&own.table(), extension);
    CriticalDelays, "critical delays", ["csv", "tex"], |own, extension| table_file(&own.table(), extension);
    Defect, "defect", ["txt"], |own, _| Ok(format!("{own}\n").into_bytes());
    Cycles, "cycles", EITHER, |own, extension| either(|| own.table(), || own.phase(), extension);
    Focus, "focus", ["csv", "tex"], |own, extension| table_file(&own.table(), extension);
    MultipleCycle, "multiple cycle", ["txt"], |own, _| Ok(format!("{own}\n").into_bytes());
    MultipleCycles, "multiple cycles", ["csv", "tex"], |own, extension| table_file(&own.table(), extension);
    Connection, "connection", PICTURE, |own, extension| figure_file(&own.plot(), extension);
    Connections, "connections", ["csv", "tex"], |own, extension| table_file(&own.table(), extension);
    Infinity, "infinity", ["csv", "tex"], |own, extension| table_file(&own.table(), extension);
    Runs, "runs", PICTURE, |own, extension| figure_file(&own.plot()?, extension);
    Dispersion, "dispersion", PICTURE, |own, extension| figure_file(&own.plot(), extension);
    Animation, "animation", ["gif"], |own, _| own.to_gif();
    Sliders, "sliders", ["html"], |own, _| Ok(own.to_page().into_bytes());
    Job, "job", ["txt"], |own, _| Ok(format!("{own}\n").into_bytes());
    crate::jobs::Tile, "tile", [], |_, _| Ok(Vec::new());
    Attractors, "attractors", ["csv", "tex"], |list, extension| table_file(&list.table(), extension);
    Attractor, "attractor", ["txt"], |own, _| Ok(format!("{own}\n").into_bytes());
    Bifurcation, "bifurcation", ["txt"], |point, _| Ok(format!("{point}\n").into_bytes());
    Equilibria, "equilibria", ["csv", "tex"], |list, extension| table_file(&list.table(), extension);
    Characteristic, "characteristic", ["csv", "tex"], |equation, extension| table_file(&equation.table(), extension);
    Claims, "claims", ["csv", "tex"], |claims, extension| table_file(&claims.table(), extension);
    Table, "table", ["csv", "tex"], table_file;
    Figure, "figure", PICTURE, figure_file;
    Equilibrium, "equilibrium", ["txt"], |point, _| Ok(format!("{point}\n").into_bytes());
    Evidence, "evidence", ["txt"], |evidence, _| Ok(format!("{evidence}\n").into_bytes());
}
