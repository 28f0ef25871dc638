use crate::*;
use lotka::serde_json::{self, Value};

/// The points of the curves that have a mark, read from the saved figure.
fn points(figure: &Figure, mark: &str, formula: &str) -> Vec<Vec<[f64; 2]>> {
    let saved = serde_json::to_value(figure).unwrap();
    let layers = saved["panels"][0]["layers"].as_array().unwrap();
    let is_it = |layer: &&Value| layer["mark"] == mark && layer["label"]["formula"] == formula;
    let paths: Vec<Vec<f64>> =
        serde_json::from_value(layers.iter().find(is_it).unwrap()["paths"].clone()).unwrap();
    paths.iter().map(|path| path.as_chunks().0.to_vec()).collect()
}

#[test]
fn a_nullcline_has_no_false_branch() {
    let portrait = biswas::herd(0.21).portrait().unwrap();
    let hump: Vec<_> = points(&portrait, "solid", "m' = 0")
        .concat()
        .into_iter()
        .filter(|[m, _]| *m > 0.0)
        .collect();
    assert!(hump.len() > 300);
    for [m, n] in hump {
        assert!(
            (0.05..=1.0).contains(&m)
                && (n - m * ((1.0 - m) * (m - 0.05) / 0.2).powi(2)).abs() < 1e-8
        );
    }
}

#[test]
fn a_pole_is_no_nullcline() {
    let options = PortraitOptions::new().window(-1.0..2.0, -1.0..1.0);
    let portrait = model("x' = (y - 0.3)/(x - 0.77), y' = x").portrait_with(options).unwrap();
    assert!(
        points(&portrait, "solid", "x' = 0").concat().iter().all(|[_, y]| (y - 0.3).abs() < 0.01)
    );
}

#[test]
fn the_stable_manifold_is_the_border_of_the_basins() {
    let manifold = points(&biswas::herd(0.21).portrait().unwrap(), "stable_manifold", "");
    for [m, n] in [[0.3, 0.18097708], [0.6, 0.93854909], [0.9, 1.16325168]] {
        let passes = |pair: &[[f64; 2]]| {
            let share = (m - pair[0][0]) / (pair[1][0] - pair[0][0]);
            (0.0..=1.0).contains(&share)
                && (pair[0][1] + share * (pair[1][1] - pair[0][1]) - n).abs() < 1e-4
        };
        assert!(manifold.iter().any(|branch| branch.windows(2).any(passes)), "({m}, {n})");
    }
}

#[test]
fn a_long_run_gives_a_small_file_with_the_same_bytes_each_time() {
    let draw = || {
        let run = model(LORENZ).simulate([1.0; 3], 1500.0).unwrap();
        let (series, space) = (run.plot(), run.phase(["x", "y", "z"]).unwrap());
        [
            series.to_svg(),
            space.to_svg(),
            Figure::panels([&series, &space, &space, &series], 2).unwrap().to_svg(),
        ]
    };
    let first = draw();
    assert!(first.iter().all(|svg| svg.len() < 300_000));
    assert!(first == draw());
}

#[test]
fn users_text_stays_text() {
    let hostile = "=<script>alert(\"x\")</script> & \\input{a} $5%_\u{1}";
    let plot = model("x' = -x").simulate([1.0], 1.0).unwrap().plot();
    let figure =
        plot.caption(hostile).title(hostile).label(hostile).xlabel(hostile).number(hostile);
    assert!(!figure.to_svg().contains("<script") && figure.to_svg().contains("&lt;script&gt;"));
    assert!(figure.to_png().is_ok(), "the SVG is not well-formed");
    let mut claims = Claims::new();
    claims.add(Claim::statement(hostile, hostile, false, hostile).because(hostile)).unwrap();
    assert!(!claims.bundle().get("text/html").unwrap().contains("<script"));
    assert!(claims.table().to_latex().contains(r"\& \textbackslash{}input\{a\} \$5\%\_"));
    assert_eq!(claims.table().to_csv().matches("\"'=<script").count(), 4);
}

#[test]
fn a_png_shows_its_curve_and_its_text_on_white() {
    let png = Figure::curve([0.0, 1.0], [0.0, 1.0]).unwrap().caption("MMMM").to_png().unwrap();
    let image = lotka::image::load_from_memory(&png).unwrap().to_rgb8();
    assert_eq!(image.get_pixel(0, 0).0, [255; 3]);
    assert!(image.pixels().filter(|pixel| pixel.0 == [0, 114, 178]).count() > 3000);
    assert!(
        image.enumerate_pixels().any(|(_, y, pixel)| y > image.height() - 60 && pixel.0[0] < 60)
    );
}

#[test]
fn awkward_data_still_give_a_sound_picture() {
    let (nan, huge) = (f64::NAN, f64::MAX);
    for y in [
        [0.0; 3],
        [5.0; 3],
        [nan; 3],
        [1.0, nan, f64::INFINITY],
        [-huge, 0.0, huge],
        [1e-320, 0.0, 2e-320],
    ] {
        let figure = Figure::curve([0.0, 1.0, 2.0], y).unwrap();
        for svg in [Ok(figure.clone()), figure.log_y()].iter().flatten().map(Figure::to_svg) {
            assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
        }
    }
}

#[test]
fn bad_requests_are_named() {
    let run = model(LORENZ).simulate([1.0; 3], 1.0).unwrap();
    refused(model(LORENZ).portrait(), &["two states", "has 3"]);
    refused(run.plot().xlim(1.0..0.0), &["reversed"]);
    refused(run.plot().log_y().unwrap().ylim(0.0..1.0), &["log axis"]);
    refused(run.phase(["x"]), &["two or three"]);
    refused(
        run.phase(["x", "y"]).unwrap().overlay(run.phase(["y", "x"]).unwrap()),
        &["`x`", "`y`"],
    );
    refused(run.plot().zlim(0.0..1.0), &["third axis"]);
    refused(Figure::panels([run.plot()], 0), &["column"]);
    refused(biswas::herd(0.21).portrait_with(PortraitOptions::new().orbits([[1.0]])), &["1 value"]);
}

#[test]
fn a_portrait_has_both_of_two_nested_cycles() {
    let portrait = model(&bifurcations::radial("-(s - 0.25)*(s - 1)", "1")).portrait().unwrap();
    let saved = serde_json::to_value(&portrait).unwrap();
    for (words, radius) in [("unstable cycle", 0.5), ("stable cycle", 1.0)] {
        let layer = saved["panels"][0]["layers"]
            .as_array()
            .unwrap()
            .iter()
            .find(|layer| layer["label"]["words"] == words);
        let paths: Vec<Vec<f64>> = serde_json::from_value(layer.unwrap()["paths"].clone()).unwrap();
        assert!(
            paths.len() == 1
                && paths[0].chunks(2).all(|p| (p[0].hypot(p[1]) - radius).abs() < 1e-6)
        );
    }
}
