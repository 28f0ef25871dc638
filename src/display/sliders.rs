//! Sliders as HTML: a still picture, which a script brings to life where scripts may run.

use super::{Bundle, Show, svg_address, table::NO_MATH};
use crate::{Sliders, escape, number, parallel};
use serde_json::json;

/// It is the same for all sliders, so that a report can allow this script and no other.
pub const SLIDER_SCRIPT: &str = include_str!("sliders.js");

impl Sliders {
    fn to_html(&self) -> String {
        let own = &self.0;
        let frames = parallel::each(
            own.figures.len(),
            parallel::thread_count(None),
            &|k| match &own.figures[k] {
                Ok(figure) => json!({"image": svg_address(&figure.to_svg())}),
                Err(fault) => json!({"fault": fault}),
            },
        );
        let sliders = own.sides.iter().zip(own.positions(own.first)).map(|(side, position)| {
            let values: Vec<String> =
                (0..side.count).map(|k| number::short(side.value(k))).collect();
            json!({"name": side.name, "values": values, "position": position})
        });
        let still = frames[own.first]
            .as_ref()
            .and_then(|frame| frame["image"].as_str())
            .unwrap_or_default();
        let words = own.figures[own.first].as_ref().map_or(String::new(), ToString::to_string);
        let [sliders, frames, words] =
            [json!(sliders.collect::<Vec<_>>()).to_string(), json!(frames).to_string(), words]
                .map(|text| escape::markup(&text));
        format!(
            "<div class=\"lotka-sliders {NO_MATH}\" data-sliders=\"{sliders}\" data-frames=\"{frames}\">\
             <p>At {}. The sliders need scripts, which are off here.</p><img src=\"{still}\" alt=\"{words}\"></div>\n<script>{SLIDER_SCRIPT}</script>",
            escape::markup(&own.setting(own.first))
        )
    }

    pub(crate) fn to_page(&self) -> String {
        format!(
            "<!DOCTYPE html>\n<meta charset=\"utf-8\">\n<title>Sliders</title>\n<body style=\"font-family:sans-serif\">\n{}\n",
            self.to_html()
        )
    }
}

impl Show for Sliders {
    fn bundle(&self) -> Bundle {
        let own = &self.0;
        let still = own.figures[own.first].as_ref().map_or(Bundle::new(""), Show::bundle);
        let text = format!(
            "Sliders with {} frames, shown at {}.",
            own.figures.len(),
            own.setting(own.first)
        );
        still.with("text/plain", text).with("text/html", self.to_html())
    }
}
