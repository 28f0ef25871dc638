//! A figure as a PDF of one page. Text becomes outlines, so no font can be missing at a printer's.
//!
//! It knows what our own SVG holds: paths in plain colours, and PNG pictures.

use super::raster::{failure, outlines};
use crate::Result;
use miniz_oxide::deflate::compress_to_vec_zlib;
use pdf_writer::types::{LineCapStyle, LineJoinStyle};
use pdf_writer::{Content, Filter, Name, Pdf, Rect, Ref, TextStr};
use resvg::tiny_skia::PathSegment;
use resvg::usvg::{Group, ImageKind, LineCap, Node, Paint, Path};

/// Points for each unit of the SVG.
const SCALE: f32 = 0.75;
const COMPRESSION: u8 = 6;

struct Page {
    content: Content,
    pictures: Vec<image::RgbaImage>,
}

pub(super) fn pdf(svg: &str, title: &str) -> Result<Vec<u8>> {
    let (tree, mut page) = (outlines(svg)?, Page { content: Content::new(), pictures: Vec::new() });
    let [width, height] = [tree.size().width(), tree.size().height()].map(|side| SCALE * side);
    page.content
        .transform([SCALE, 0.0, 0.0, -SCALE, 0.0, height])
        .set_line_join(LineJoinStyle::RoundJoin);
    page.group(tree.root())?;

    let (mut file, mut next) = (Pdf::new(), Ref::new(1));
    let [catalogue, pages, sheet, content, info] = [(); 5].map(|()| next.bump());
    file.catalog(catalogue).pages(pages);
    file.document_info(info).title(TextStr(title)).producer(TextStr("lotka"));
    file.pages(pages).kids([sheet]).count(1);
    file.stream(content, &compress_to_vec_zlib(&page.content.finish(), COMPRESSION))
        .filter(Filter::FlateDecode);
    let pictures: Vec<(String, Ref)> = page
        .pictures
        .iter()
        .enumerate()
        .map(|(k, picture)| (format!("P{k}"), embed(&mut file, &mut next, picture)))
        .collect();
    let named = pictures.iter().map(|(name, id)| (Name(name.as_bytes()), *id));
    file.page(sheet)
        .parent(pages)
        .media_box(Rect::new(0.0, 0.0, width, height))
        .contents(content)
        .resources()
        .x_objects()
        .pairs(named);
    Ok(file.finish())
}

/// PDF keeps a picture's opacity in a second, grey one.
fn embed(file: &mut Pdf, next: &mut Ref, picture: &image::RgbaImage) -> Ref {
    let (colours, mask) = (next.bump(), next.bump());
    for (id, channels, space) in [(colours, 0..3, "DeviceRGB"), (mask, 3..4, "DeviceGray")] {
        let samples: Vec<u8> =
            picture.pixels().flat_map(|pixel| &pixel.0[channels.clone()]).copied().collect();
        let packed = compress_to_vec_zlib(&samples, COMPRESSION);
        let mut object = file.image_xobject(id, &packed);
        object.width(picture.width() as i32).height(picture.height() as i32).bits_per_component(8);
        object.color_space_name(Name(space.as_bytes())).filter(Filter::FlateDecode);
        if id == colours {
            object.s_mask(mask);
        }
    }
    colours
}

fn colour(paint: &Paint) -> [f32; 3] {
    match paint {
        Paint::Color(own) => [own.red, own.green, own.blue].map(|part| f32::from(part) / 255.0),
        _ => [0.0; 3],
    }
}

impl Page {
    fn group(&mut self, group: &Group) -> Result<()> {
        let own = group.transform();
        self.content.save_state().transform([own.sx, own.ky, own.kx, own.sy, own.tx, own.ty]);
        for node in group.children() {
            match node {
                Node::Group(inner) => self.group(inner)?,
                Node::Text(text) => self.group(text.flattened())?,
                Node::Path(path) => self.path(path),
                Node::Image(picture) => {
                    let ImageKind::PNG(bytes) = picture.kind() else { continue };
                    let (name, size) = (format!("P{}", self.pictures.len()), picture.size());
                    self.pictures
                        .push(image::load_from_memory(bytes).map_err(failure)?.into_rgba8());
                    self.content.save_state().transform([
                        size.width(),
                        0.0,
                        0.0,
                        -size.height(),
                        0.0,
                        size.height(),
                    ]);
                    self.content.x_object(Name(name.as_bytes())).restore_state();
                }
            }
        }
        self.content.restore_state();
        Ok(())
    }

    fn path(&mut self, path: &Path) {
        let content = &mut self.content;
        if let Some([red, green, blue]) = path.fill().map(|fill| colour(fill.paint())) {
            content.set_fill_rgb(red, green, blue);
        }
        if let Some(stroke) = path.stroke() {
            let [red, green, blue] = colour(stroke.paint());
            let cap = if stroke.linecap() == LineCap::Round {
                LineCapStyle::RoundCap
            } else {
                LineCapStyle::ButtCap
            };
            content
                .set_stroke_rgb(red, green, blue)
                .set_line_width(stroke.width().get())
                .set_line_cap(cap);
            content.set_dash_pattern(
                stroke.dasharray().unwrap_or_default().iter().copied(),
                stroke.dashoffset(),
            );
        }
        let mut last = resvg::tiny_skia::Point::zero();
        for segment in path.data().segments() {
            match segment {
                PathSegment::MoveTo(to) => (last, _) = (to, content.move_to(to.x, to.y)),
                PathSegment::LineTo(to) => (last, _) = (to, content.line_to(to.x, to.y)),
                PathSegment::CubicTo(a, b, to) => {
                    (last, _) = (to, content.cubic_to(a.x, a.y, b.x, b.y, to.x, to.y))
                }
                PathSegment::QuadTo(control, to) => {
                    let [a, b] = [last, to].map(|end| {
                        [end.x + 2.0 * control.x, end.y + 2.0 * control.y].map(|sum| sum / 3.0)
                    });
                    (last, _) = (to, content.cubic_to(a[0], a[1], b[0], b[1], to.x, to.y));
                }
                PathSegment::Close => _ = content.close_path(),
            }
        }
        match (path.fill(), path.stroke()) {
            (Some(_), Some(_)) => content.fill_nonzero_and_stroke(),
            (Some(_), None) => content.fill_nonzero(),
            (None, Some(_)) => content.stroke(),
            (None, None) => content.end_path(),
        };
    }
}
