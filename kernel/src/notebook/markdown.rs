//! Markdown as HTML that needs no network: formulas become MathML, and pictures are embedded.

use super::document::text_of;
use base64::Engine;
use pulldown_cmark::{CowStr, Event, Options, Parser, Tag, TagEnd};
use pulldown_latex::config::DisplayMode;
use serde_json::Value;
use std::path::Path;

const PICTURES: [(&str, &str); 5] = [
    ("svg", "image/svg+xml"),
    ("png", "image/png"),
    ("jpg", "image/jpeg"),
    ("jpeg", "image/jpeg"),
    ("gif", "image/gif"),
];

const MATHML_TAGS: &str = "math mfrac mi mn mo mover mpadded mphantom mroot mrow mspace msqrt \
    mstyle msub msubsup msup mtable mtd mtext mtr munder munderover";

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn data_address(mime_type: &str, bytes: &[u8]) -> String {
    format!("data:{mime_type};base64,{}", base64::prelude::BASE64_STANDARD.encode(bytes))
}

/// The first picture in a MIME bundle, as an address that holds it.
pub fn picture_in(bundle: &Value) -> Option<String> {
    let (_, mime_type) = PICTURES.iter().find(|(_, mime_type)| !bundle[mime_type].is_null())?;
    let content = text_of(&bundle[mime_type]);
    Some(match content.trim_start().starts_with('<') {
        true => data_address(mime_type, content.as_bytes()),
        false => {
            format!("data:{mime_type};base64,{}", content.split_whitespace().collect::<String>())
        }
    })
}

/// A formula as MathML, or as its source if it cannot be typeset.
fn formula(latex: &str, display_mode: DisplayMode) -> String {
    use pulldown_latex::{Parser, RenderConfig, Storage, push_mathml};
    let typeset = std::panic::catch_unwind(|| {
        let (storage, mut html) = (Storage::new(), String::new());
        push_mathml(
            &mut html,
            Parser::new(latex, &storage),
            RenderConfig { display_mode, ..RenderConfig::default() },
        )
        .map(|()| html)
    });
    // The typesetter leaves a `<` as it is; any other tag but its own would be the user's text.
    let is_mathml = |tag: &str| {
        let name = tag.trim_start_matches('/').split([' ', '>', '/']).next();
        MATHML_TAGS.split(' ').any(|known| Some(known) == name)
    };
    let html = typeset.ok().and_then(Result::ok).map(|html| html.replace("><</", ">&lt;</"));
    html.filter(|html| html.split('<').skip(1).all(is_mathml))
        .unwrap_or_else(|| format!("<code>{}</code>", escape(latex)))
}

/// Pictures are looked for among the cell's `attachments`, and in `folder`.
pub fn to_html(markdown: &str, attachments: &Value, folder: &Path) -> String {
    let embedded = |address: &str| match address.strip_prefix("attachment:") {
        Some(name) => picture_in(&attachments[name])
            .or_else(|| picture_in(&attachments[name.replace("%20", " ")])),
        None if address.starts_with("data:image/") => Some(address.to_owned()),
        None => {
            let path = folder.join(address.replace("%20", " "));
            let (_, mime_type) = PICTURES.iter().find(|(known, _)| {
                path.extension().is_some_and(|own| own.eq_ignore_ascii_case(known))
            })?;
            Some(data_address(mime_type, &std::fs::read(path).ok()?))
        }
    };
    let mut image_ends = Vec::new();
    let events = Parser::new_ext(
        markdown,
        Options::ENABLE_MATH | Options::ENABLE_TABLES | Options::ENABLE_STRIKETHROUGH,
    );
    let events = events.map(|event| match event {
        Event::InlineMath(latex) => Event::InlineHtml(formula(&latex, DisplayMode::Inline).into()),
        Event::DisplayMath(latex) => Event::InlineHtml(formula(&latex, DisplayMode::Block).into()),
        Event::Html(text) | Event::InlineHtml(text) => Event::Text(text),
        Event::Start(Tag::Link { link_type, dest_url, title, id }) => {
            Event::Start(Tag::Link { link_type, dest_url: harmless(dest_url), title, id })
        }
        Event::Start(Tag::Image { link_type, dest_url, title, id }) => {
            let tag = match embedded(&dest_url) {
                Some(address) => Tag::Image { link_type, dest_url: address.into(), title, id },
                None => Tag::Link { link_type, dest_url: harmless(dest_url), title, id },
            };
            image_ends.push(tag.to_end());
            Event::Start(tag)
        }
        Event::End(TagEnd::Image) => Event::End(image_ends.pop().unwrap_or(TagEnd::Image)),
        other => other,
    });
    let mut html = String::new();
    pulldown_cmark::html::push_html(&mut html, events);
    html
}

/// A link's address, unless its scheme could run code.
fn harmless(address: CowStr) -> CowStr {
    let scheme = address
        .split_once(':')
        .map(|(scheme, _)| scheme.to_lowercase())
        .filter(|scheme| !scheme.contains('/'));
    if matches!(scheme.as_deref(), None | Some("http" | "https" | "mailto")) {
        address
    } else {
        "#".into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn html(markdown: &str) -> String {
        to_html(markdown, &serde_json::json!({"a.png": {"image/png": "AAAA"}}), Path::new("."))
    }

    #[test]
    fn formulas_and_pictures_need_no_network() {
        assert!(html(r"$x < \frac{1}{2}$").contains("<mfrac>"));
        assert!(html("![a](attachment:a.png)").contains(r#"src="data:image/png;base64,AAAA""#));
        assert!(!html("![a](https://example.org/a.png)").contains("<img"));
        assert!(html(r"$\nonsense$").contains(r"<code>\nonsense</code>"));
    }

    #[test]
    fn text_stays_text() {
        for markdown in [
            "<script>a</script>",
            r"$\text{<script>a</script>}$",
            r"$\operatorname{<script>}$",
            r"$\def\a{\a}\a$",
        ] {
            assert!(!html(markdown).contains("<script"), "{markdown}");
        }
        assert!(!html("[a](JavaScript:alert(1))").contains("alert"));
    }
}
