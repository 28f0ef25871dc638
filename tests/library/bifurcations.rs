use crate::*;
use lotka::serde_json::{self, Value};
use std::f64::consts::{PI, TAU};

/// The diagram is complete and has exactly these points.
#[track_caller]
fn assert_points(text: &str, range: std::ops::Range<f64>, expected: &[(&str, f64)]) -> Diagram {
    let diagram = model(&format!("{text}\np = 0.5")).bifurcations("p", range).unwrap();
    let mut found: Vec<_> =
        diagram.points().iter().map(|point| (point.description(), point.parameter)).collect();
    assert!(diagram.is_complete() && found.len() == expected.len(), "{diagram}");
    for (what, value) in expected {
        let position =
            found.iter().position(|(own, place)| own == what && (place - value).abs() < 1e-9);
        found.remove(position.unwrap_or_else(|| panic!("no {what} at {value} in\n{diagram}")));
    }
    diagram
}

/// A rotation of speed `omega` whose radius r grows at the rate `growth`, a formula in s = r^2.
pub fn radial(growth: &str, omega: &str) -> String {
    format!("x' = g*x - w*y, y' = w*x + g*y, s = x^2 + y^2\ng = {growth}\nw = {omega}")
}

#[test]
fn normal_forms_give_back_their_coefficients() {
    for (rate, what, numbers) in [
        ("2*p - 3*x^2", "fold", [2.0, 0.0, -6.0, 0.0]),
        ("2*p*x - 3*x^2", "transcritical", [0.0, 2.0, -6.0, 0.0]),
        ("2*p*x - 3*x^3", "pitchfork", [0.0, 2.0, 0.0, -18.0]),
    ] {
        let diagram = assert_points(&format!("x' = {rate}, y' = -y"), -1.0..1.0, &[(what, 0.0)]);
        assert_close(diagram.points()[0].sotomayor.as_ref().unwrap(), numbers, 1e-9);
    }
}

/// With r' = 3(p - 0.2) r + a r^3, a unit eigenvector gives z = r/sqrt(2), and so l1 = 2a/omega.
#[test]
fn a_hopf_point_has_its_frequency_speed_and_coefficient() {
    for (a, what) in [(-0.7, "supercritical Hopf"), (0.4, "subcritical Hopf")] {
        let diagram = assert_points(
            &radial(&format!("3*(p - 0.2) + {a}*s"), "5 + s"),
            -0.5..1.0,
            &[(what, 0.2)],
        );
        let hopf = diagram.point("H").unwrap();
        let found =
            [hopf.frequency, hopf.crossing_speed, hopf.lyapunov_coefficient].map(Option::unwrap);
        assert_close(found, [5.0, 3.0, 2.0 * a / 5.0], 1e-9);
        for point in &diagram.branches()[1].points[1..] {
            let (cycle, square) =
                (point.cycle.as_ref().unwrap(), -3.0 * (point.parameter - 0.2) / a);
            assert_close([cycle.period], [TAU / (5.0 + square)], 1e-9);
            assert_eq!(point.stable, Some(a < 0.0));
        }
    }
}

#[test]
fn neither_a_neutral_saddle_nor_a_centre_is_a_hopf_point() {
    assert_points("x' = (1 + p)*x, y' = -1.5*y", 0.0..1.0, &[]);
    assert_points("x' = x*(p - y), y' = y*(x - 1), x, y >= 0", 0.5..2.0, &[]);
}

#[test]
fn isolas_and_brief_excursions_are_found() {
    let isola =
        assert_points("x' = 0.09 - (x - 1)^2 - p^2", -2.0..2.0, &[("fold", -0.3), ("fold", 0.3)]);
    assert_eq!(isola.branches()[0].ends, [Ending::Closed; 2]);
    let folds = [("fold of cycles", -0.5), ("fold of cycles", 0.5)];
    assert_points(&radial("0.25 - (s - 1)^2 - p^2", "1"), -1.0..1.0, &folds);
    let pair = [("supercritical Hopf", 0.3699), ("supercritical Hopf", 0.3701)];
    let bubble = assert_points(&radial("1e-8 - (p - 0.37)^2 - 1e-7*s", "1"), 0.0..1.0, &pair);
    assert_eq!(bubble.branches().len(), 2);
}

#[test]
fn a_branch_point_off_the_axes_is_exact() {
    assert_points(
        "x' = (x - sin(p))*(p - 1 - x + sin(p)), y' = x - y",
        -1.0..2.0,
        &[("transcritical", 1.0)],
    );
}

#[test]
fn branches_stop_at_the_edge_of_the_domain_or_say_that_they_diverge() {
    let seir = "S' = 1 - p*S*I - S/10, E' = p*S*I - E, I' = E/2 - I, S, E, I >= 0";
    let diagram = assert_points(seir, 0.0..1.0, &[("transcritical", 0.2)]);
    assert!(diagram.branches().iter().any(|branch| branch.ends.contains(&Ending::Domain)));
    for point in diagram.branches().iter().flat_map(|branch| &branch.points) {
        assert!(point.state.iter().all(|&x| x >= 0.0), "{:?} at {}", point.state, point.parameter);
    }
    let pole = assert_points("x' = 1 - p*x", -1.0..1.0, &[]);
    assert!(pole.branches().iter().all(|branch| branch.ends.contains(&Ending::Unbounded)));
}

/// On the unit circle, (u, v) turns by the given angle in each period and grows at the rate p - 0.3.
#[test]
fn multipliers_leave_the_circle_where_they_are_built_to() {
    let base = radial("1 - s", "1");
    let torus = format!("{base}\nu' = (p - 0.3)*u - 0.37*v, v' = 0.37*u + (p - 0.3)*v");
    let diagram = assert_points(&torus, 0.0..1.0, &[("torus", 0.3), ("degenerate Hopf", 0.3)]);
    let cycle = diagram.point("NS").unwrap().cycle.unwrap();
    assert_close(
        [cycle.multipliers.iter().map(|z| z.arg()).fold(0.0, f64::max)],
        [0.37 * TAU],
        1e-8,
    );

    // A frame that turns by half as much as the cycle has the growth rates p - 0.3 and p - 2.3.
    let twisted = "u' = (p - 1.3 + x - u^2 - v^2)*u + (y - 0.5)*v, v' = (y + 0.5)*u + (p - 1.3 - x - u^2 - v^2)*v";
    let diagram =
        assert_points(&format!("{base}\n{twisted}"), 0.0..1.0, &[("period doubling", 0.3)]);
    let doubled = diagram.branches().iter().find(|branch| branch.doublings == Some(1)).unwrap();
    let last = doubled.points.last().unwrap().cycle.as_ref().unwrap();
    assert_close([last.period, last.max("u^2 + v^2").unwrap().value], [4.0 * PI, 0.7], 1e-7);
}

/// The invader's mean growth on the cycle is the mean of x^2, which is 1/2, less p.
#[test]
fn a_missing_species_invades_a_cycle() {
    let base = radial("1 - s", "1");
    let diagram = assert_points(
        &format!("{base}\nz' = z*(x^2 - p - z), z >= 0"),
        0.1..1.0,
        &[("invasion of a cycle", 0.5)],
    );
    let is_invaded = |point: &&BranchPoint| point.cycle.is_some() && point.state[2] > 0.0;
    let invaded: Vec<_> =
        diagram.branches().iter().flat_map(|branch| &branch.points).filter(is_invaded).collect();
    assert!(
        invaded.len() > 10
            && invaded.iter().all(|point| point.parameter < 0.5 && point.stable == Some(true))
    );
}

/// The curve H = 0 holds a saddle loop, and is invariant exactly when p = 0.
#[test]
fn a_branch_ends_in_a_loop() {
    let text = "x' = y, y' = x - x^2 - y*(H - p), H = y^2/2 - x^2/2 + x^3/3";
    let diagram = model(&format!("{text}, p = 0")).bifurcations("p", -0.3..0.1).unwrap();
    assert!(diagram.point("HOM").unwrap().parameter.abs() < 1e-8, "{diagram}");
    let circle = [("fold", 1.0), ("saddle-node on the cycle", 1.0)];
    assert_points(&radial("1 - s", "p - x"), 0.5..1.5, &circle);
}

#[test]
fn the_close_hopf_point_and_fold_of_biswas_are_both_found() {
    let diagram = biswas::herd(0.2).bifurcations("r", 0.0..0.1).unwrap();
    let [hopf, fold] = ["H", "LP"].map(|label| diagram.point(label).unwrap());
    assert_close(
        [hopf.parameter, fold.parameter, hopf.frequency.unwrap()],
        [0.06173416463, 0.06191684804, 0.0316227766],
        1e-9,
    );
    // The sheet's crossing speed is that of the trace, which is twice the real part.
    assert_close(
        [2.0 * hopf.crossing_speed.unwrap(), hopf.lyapunov_coefficient.unwrap()],
        [27.8323, 395.95],
        1e-5,
    );
}

#[test]
fn the_points_are_those_that_auto_finds() {
    let models: Vec<Value> = serde_json::from_str(include_str!("../auto/models.json")).unwrap();
    let record: Value = serde_json::from_str(include_str!("../auto/points.json")).unwrap();
    for entry in models {
        let equations = entry["equations"].as_object().unwrap().iter();
        let text: String = equations
            .map(|(name, rate)| format!("{name}' = {}\n", rate.as_str().unwrap()))
            .collect();
        let [low, high] = [0, 1].map(|k| entry["range"][k].as_f64().unwrap());
        let model = model(&format!("{text}p = {low}\n{}", entry["domain"].as_str().unwrap()));
        let diagram = model.bifurcations("p", low..high).unwrap();
        let mut found: Vec<_> =
            diagram.points().iter().map(|point| (point.label(), point.parameter)).collect();
        // The record lists mirror images once.
        found.dedup_by(|a, b| a.0 == b.0 && (a.1 / b.1 - 1.0).abs() < 1e-8);
        let expected: Vec<(String, f64)> =
            serde_json::from_value(record[entry["name"].as_str().unwrap()].clone()).unwrap();
        assert!(diagram.is_complete() && found.len() == expected.len(), "{expected:?}\n{diagram}");
        for (label, value) in expected {
            let matches =
                |(own, place): &(&str, f64)| *own == label && (place / value - 1.0).abs() < 1e-6;
            assert!(found.iter().any(matches), "no {label} at {value} in\n{diagram}");
        }
    }
}

#[test]
fn what_cannot_be_continued_is_refused() {
    let logistic = model("x' = x*(p - x), p = 1");
    refused(logistic.bifurcations("q", 0.0..1.0), &["`q` is not a parameter"]);
    refused(logistic.bifurcations("p", std::ops::Range { start: 1.0, end: 0.0 }), &["reversed"]);
    refused(logistic.bifurcation_curves(("p", 0.0..1.0), ("p", 0.0..1.0)), &["named twice"]);
    refused(logistic.bifurcations("p", 1.0..2.0).unwrap().point("H"), &["no point `H`"]);
    refused(model("x' = p - abs(x), p = 1").bifurcations("p", 0.0..1.0), &["smooth"]);
    refused(model("x' = p*sin(t), p = 1").bifurcations("p", 0.0..1.0), &["autonomous"]);
    let family = model("x' = p*x*(1 - x - y), y' = y*(1 - x - y), p = 1, x, y >= 0");
    assert!(!family.bifurcations("p", 0.5..2.0).unwrap().is_complete());
}

#[test]
fn a_swept_parameter_carries_its_formulas_along() {
    let model = model("x' = q - x^2, q = 2*p - 1, p = 0");
    let folds = ["p", "q"]
        .map(|name| model.bifurcations(name, -1.0..1.0).unwrap().points()[0].parameter + 1.0);
    assert_close(folds, [1.5, 1.0], 1e-12);
}

#[test]
fn the_tip_of_a_pitchfork_is_no_fold_and_a_pole_at_the_end_is_no_point() {
    assert_points(
        "x' = p/(1 + y^2) - x, y' = p/(1 + x^2) - y, x, y >= 0",
        0.5..10.0,
        &[("pitchfork", 2.0)],
    );
    let enriched = "x' = x*(1 - x/p) - x*y/(1 + x), y' = 2*x*y/(1 + x) - y, x, y >= 0";
    assert_points(enriched, 0.0..60.0, &[("transcritical", 1.0), ("supercritical Hopf", 3.0)]);
}

/// On the unit circle u = 0 loses its stability at p = 0.3, to the mirror images u = ±sqrt(p - 0.3).
#[test]
fn a_cycle_that_breaks_its_symmetry_is_followed_once() {
    let text = format!("{}\nu' = (p - 0.3)*(u - x) - (u - x)^3 + x'", radial("1 - s", "1"));
    let diagram = model(&format!("{text}\np = 0")).bifurcations("p", 0.0..1.0).unwrap();
    let on_cycles: Vec<_> = diagram.points().iter().filter(|point| point.cycle.is_some()).collect();
    assert_eq!(on_cycles.iter().map(|point| point.label()).collect::<Vec<_>>(), ["BPC"]);
    assert_close([on_cycles[0].parameter], [0.3], 1e-8);
    let ends = diagram
        .branches()
        .iter()
        .flat_map(|branch| [branch.points.first(), branch.points.last()])
        .flatten();
    let mut gaps: Vec<f64> = ends
        .filter(|end| end.cycle.is_some() && end.parameter == 1.0)
        .map(|end| 1.0 + end.state[2] - end.state[0])
        .collect();
    gaps.sort_by(f64::total_cmp);
    assert_close(gaps, [-1.0, 0.0, 1.0].map(|side| 1.0 + side * 0.7f64.sqrt()), 1e-7);
}

#[test]
fn cycles_born_outside_the_range_are_found() {
    let slow = radial("0.001*(p + s - s^2)", "1");
    assert_points(&slow, -0.26..-0.24, &[("fold of cycles", -0.25)]);
    let saddles = model(&format!("{}, p = 20", LORENZ.replace("28", "p")))
        .bifurcations("p", 14.0..24.0)
        .unwrap();
    assert_eq!(saddles.branches().iter().filter(|branch| branch.doublings.is_some()).count(), 2);
}

#[test]
fn the_size_of_the_cycles_does_not_matter() {
    let points = [("subcritical Hopf", 0.0), ("fold of cycles", -0.25)];
    for (centre, unit) in [(1000.0, 1.0), (0.0, 1e-4), (0.0, 1e9)] {
        let text = format!(
            "x' = g*u - v, y' = u + g*v, u = x - {centre}, v = y - {centre}, g = p + s - s^2"
        );
        assert_points(&format!("{text}, s = (u^2 + v^2)/{unit}^2"), -1.0..1.0, &points);
    }
}

#[test]
fn a_range_that_starts_where_the_model_is_singular_adds_no_point() {
    assert_points("x' = x*(1 - x/p) - 0.2*x, x >= 0", 0.0..10.0, &[]);
    let immortal = "x' = x*(1 - x/4) - x*y/(1 + x), y' = 2*x*y/(1 + x) - p*y, x, y >= 0";
    assert_points(immortal, 0.0..2.0, &[("supercritical Hopf", 1.2), ("transcritical", 1.6)]);
}

#[test]
fn a_line_of_equilibria_is_no_pitchfork() {
    let rivals = model("x' = x*(1 - x - p*y), y' = y*(1 - y - p*x), p = 0, x, y >= 0");
    let diagram = rivals.bifurcations("p", 0.0..2.0).unwrap();
    assert_eq!(
        diagram.points().iter().map(Bifurcation::description).collect::<Vec<_>>(),
        ["degenerate branch point"; 3]
    );
}

/// Gaiko's quartic model (2025) has four nested cycles here; the folds were computed independently.
#[test]
fn three_close_folds_of_cycles_are_found_in_a_narrow_range() {
    let text = "x' = (11*(1 - x/16) - 79/(x + 7))*x - 8.2*x^2*y/(x^2 + 19), y' = s*y*(1 - y/x)";
    let diagram =
        model(&format!("{text}, s = 0.1, x > 0, y >= 0")).bifurcations("s", 0.13..0.1358).unwrap();
    let folds: Vec<f64> = diagram.points().iter().map(|point| point.parameter).collect();
    assert_close(folds, [0.135175652971, 0.135226669192, 0.135329919726], 1e-9);
}

#[test]
fn cycles_born_outside_the_range_can_be_left_out() {
    let normal = model("x' = m*x - y - x*(x^2 + y^2), y' = x + m*y - y*(x^2 + y^2), m = 0");
    let count = |range, only| {
        let options = BifurcationOptions::new().born_in_range(only);
        normal.bifurcations_with("m", range, options).unwrap().branches().len()
    };
    assert_eq!([count(0.5..1.0, false), count(0.5..1.0, true), count(-1.0..1.0, true)], [2, 1, 2]);
}
