//! Results as a notebook shows them.

mod bifurcation;
mod data;
mod families;
mod live;
mod maps;
mod model;
mod planar;
mod results;
mod sliders;
mod table;

pub(crate) use live::Preview;
pub use live::{Live, Progress, input};
pub use sliders::SLIDER_SCRIPT;
pub(crate) use table::NO_MATH;
pub use table::Table;

use crate::{Error, Figure, escape, host};
use base64::Engine;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// One thing to show, in several formats. A front end picks the richest that it knows.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Bundle {
    data: BTreeMap<String, String>,
    /// What a report lists of this output: a figure's number, or claims.
    summary: Option<Value>,
}

impl Bundle {
    /// A bundle with the plain text that every front end can show.
    pub fn new(text: impl Into<String>) -> Self {
        Self { data: [("text/plain".to_owned(), text.into())].into(), summary: None }
    }

    /// Adds a format by its MIME type, such as `text/html`. Binary formats are given in base64.
    #[must_use]
    pub fn with(mut self, mime_type: &str, content: impl Into<String>) -> Self {
        self.data.insert(mime_type.to_owned(), content.into());
        self
    }

    /// The content in one format.
    pub fn get(&self, mime_type: &str) -> Option<&str> {
        self.data.get(mime_type).map(String::as_str)
    }

    fn summarised(self, summary: Value) -> Self {
        Self { summary: Some(summary), ..self }
    }

    /// `role` is `result`, `display` or `update`; `id` names an output that can be updated.
    ///
    /// It takes the bundle, so that no cell has to compile the release of one.
    #[inline(never)]
    fn send(self, role: &str, id: Option<&str>) {
        if host::check_interrupt().is_err() {
            // An interrupt cuts drawing short, and half a picture would mislead.
        } else if host::is_attached() {
            host::send(
                &json!({"type": role, "id": id, "data": self.data, "summary": self.summary}),
            );
        } else if role == "result" || std::env::var_os("EVCXR_IS_RUNTIME").is_some() {
            for (mime_type, content) in &self.data {
                // A word joiner keeps the content from ending its own block.
                let content = content.replace("EVCXR_", "EVCXR\u{2060}_");
                println!("EVCXR_BEGIN_CONTENT {mime_type}\n{content}\nEVCXR_END_CONTENT");
            }
        } else {
            println!("{}", self.get("text/plain").unwrap_or_default());
        }
    }
}

macro_rules! shown {
    ($($type:ty: $bundle:expr;)*) => {$(
        impl Show for $type {
            fn bundle(&self) -> Bundle {
                let bundle: fn(&Self) -> Bundle = $bundle;
                bundle(self)
            }
        }
    )*};
}
use shown;

fn svg_address(svg: &str) -> String {
    format!("data:image/svg+xml;base64,{}", base64::prelude::BASE64_STANDARD.encode(svg))
}

/// A picture with its table below. Front ends that show HTML show both.
fn picture_and_table(figure: &Figure, table: &Table) -> Bundle {
    let (svg, words) = (figure.to_svg(), escape::markup(&figure.to_string()));
    let html = format!("<img src=\"{}\" alt=\"{words}\">\n{}", svg_address(&svg), table.to_html());
    Bundle::new(table.to_string()).with("image/svg+xml", svg).with("text/html", html)
}

/// Anything that a cell can show. Implement [`bundle`](Self::bundle) for a type of your own:
///
/// ```
/// use lotka::prelude::*;
/// struct Hares(u32);
/// impl Show for Hares {
///     fn bundle(&self) -> Bundle {
///         Bundle::new(format!("{} hares", self.0)).with("text/html", format!("<b>{}</b> hares", self.0))
///     }
/// }
/// assert_eq!(Hares(3).bundle().get("text/plain"), Some("3 hares"));
/// ```
pub trait Show {
    /// The value in each format that it has.
    fn bundle(&self) -> Bundle;

    /// Shows the value now. Outside a notebook this prints its plain text.
    fn show(&self) {
        self.bundle().send("display", None);
    }

    /// What a kernel calls on the last expression of a cell.
    #[doc(hidden)]
    fn evcxr_display(&self) {
        self.bundle().send("result", None);
    }
}

impl<T: Show + ?Sized> Show for &T {
    fn bundle(&self) -> Bundle {
        (**self).bundle()
    }

    fn evcxr_display(&self) {
        (**self).evcxr_display();
    }
}

/// A forgotten `?` does no harm: a value is shown, and an error fails the cell.
impl<T: Show> Show for Result<T, Error> {
    fn bundle(&self) -> Bundle {
        self.as_ref().map_or_else(|error| Bundle::new(format!("error: {error}")), T::bundle)
    }

    fn evcxr_display(&self) {
        match self {
            Err(error) if host::is_attached() => host::report_error(error),
            _ => self.bundle().send("result", None),
        }
    }
}

impl Show for Bundle {
    fn bundle(&self) -> Bundle {
        self.clone()
    }
}

/// Text shows as it is, without quotes.
impl Show for str {
    fn bundle(&self) -> Bundle {
        Bundle::new(self)
    }
}

impl Show for String {
    fn bundle(&self) -> Bundle {
        Bundle::new(self)
    }
}
