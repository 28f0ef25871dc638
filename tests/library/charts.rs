use crate::bifurcations::radial;
use crate::*;

/// The chart is complete and has exactly these points.
#[track_caller]
fn assert_points(
    text: &str,
    ranges: [std::ops::Range<f64>; 2],
    expected: &[(&str, [f64; 2])],
) -> Chart {
    let [first, second] = ranges;
    let chart = model(&format!("{text}\np = 0, q = 0"))
        .bifurcation_curves(("p", first), ("q", second))
        .unwrap();
    assert!(chart.is_complete() && chart.points().len() == expected.len(), "{chart}");
    for (label, [p, q]) in expected {
        let [own_p, own_q] = chart.point(label).unwrap().parameters;
        assert!((own_p - p).hypot(own_q - q) < 1e-8, "{chart}");
    }
    chart
}

/// There is one curve with the label, and the function vanishes all along it.
#[track_caller]
fn assert_curve(chart: &Chart, label: &str, tolerance: f64, function: impl Fn(f64, f64) -> f64) {
    let curves: Vec<_> = chart.curves().iter().filter(|curve| curve.label() == label).collect();
    assert!(curves.len() == 1 && curves[0].parameters.len() > 10, "{chart}");
    for &[p, q] in &curves[0].parameters {
        assert!(function(p, q).abs() < tolerance, "{label} at ({p}, {q})");
    }
}

#[test]
fn two_folds_meet_in_a_cusp() {
    let chart = assert_points("x' = p + q*x - x^3", [-1.0..1.0, -1.0..1.0], &[("CP", [0.0; 2])]);
    assert_curve(&chart, "LP", 1e-10, |p, q| 27.0 * p * p - 4.0 * q.powi(3));
}

/// In this normal form the loop lies at p = -6/25 q^2, to leading order.
#[test]
fn three_curves_meet_at_a_bogdanov_takens_point() {
    let chart = assert_points(
        "x' = y, y' = p + q*x + x^2 - x*y",
        [-0.02..0.01, -0.2..0.1],
        &[("BT", [0.0; 2])],
    );
    assert_curve(&chart, "LP", 1e-10, |p, q| 4.0 * p - q * q);
    assert_curve(&chart, "H", 1e-10, |p, q| p.abs() + q.max(0.0));
    assert_curve(&chart, "HOM", 0.01, |p, q| p / (q * q) + 6.0 / 25.0);
}

#[test]
fn a_fold_of_cycles_starts_at_a_generalised_hopf_point() {
    let chart =
        assert_points(&radial("p + q*s - s^2", "1"), [-1.0..1.0, -1.0..1.5], &[("GH", [0.0; 2])]);
    assert_curve(&chart, "LPC", 1e-9, |p, q| 4.0 * p + q * q);
}

#[test]
fn folds_of_cycles_meet_in_a_cusp() {
    assert_points(
        &radial("p + q*s + 3*s^2 - s^3", "1"),
        [0.2..2.0, -4.0..-1.0],
        &[("CPC", [1.0, -3.0])],
    );
}

#[test]
fn hopf_curves_cross_other_curves_at_labelled_points() {
    let (first, options) = (radial("p - 0.1 - s", "1"), BifurcationOptions::new().cycles(false));
    for (rest, label, curves) in [
        ("u' = (q - 0.2 - u^2 - v^2)*u - 1.7*v, v' = 1.7*u + (q - 0.2 - u^2 - v^2)*v", "HH", 2),
        ("z' = q - 0.2 - z^2", "ZH", 2),
        ("z' = z*(q - 0.2 - z), z >= 0", "ZH", 3),
    ] {
        let model = model(&format!("{first}\n{rest}\np = 0, q = 0"));
        let chart = model
            .bifurcation_curves_with(("p", -1.0..1.0), ("q", -1.0..1.0), options.clone())
            .unwrap();
        assert_eq!((chart.points().len(), chart.curves().len()), (1, curves), "{chart}");
        assert_close(chart.point(label).unwrap().parameters, [0.1, 0.2], 1e-8);
    }
}

/// Rosenzweig and MacArthur's predator invades at p = q/(1 - q), and cycles start at 1 + 2q/(1 - q).
#[test]
fn invasion_and_hopf_curves_have_their_closed_forms() {
    let text = "x' = x*(1 - x/p) - x*y/(1 + x), y' = x*y/(1 + x) - q*y, x, y >= 0";
    let chart = assert_points(text, [0.2..5.0, 0.2..0.7], &[]);
    assert_curve(&chart, "BP", 1e-9, |p, q| p - q / (1.0 - q));
    assert_curve(&chart, "H", 1e-9, |p, q| p - (1.0 + q) / (1.0 - q));
}

#[test]
fn a_branch_point_off_the_axes_has_its_curve() {
    let chart = assert_points("x' = (x - 1 - q)*(p - x)", [0.0..3.0, 0.0..1.0], &[]);
    assert_curve(&chart, "BP", 1e-9, |p, q| p - q - 1.0);
}

#[test]
fn a_period_doubling_has_its_curve() {
    let twisted =
        "k = p - 2 - u^2 - v^2, u' = (k + q*x)*u + (q*y - 0.5)*v, v' = (q*y + 0.5)*u + (k - q*x)*v";
    let chart =
        assert_points(&format!("{}\n{twisted}", radial("1 - s", "1")), [0.0..1.5, 0.8..1.8], &[]);
    assert_curve(&chart, "PD", 1e-8, |p, q| p + q - 2.0);
}

#[test]
fn the_herds_have_their_bogdanov_takens_point() {
    let chart = biswas::herd(0.2).bifurcation_curves(("r", 0.0..0.12), ("d", 0.17..0.23)).unwrap();
    let d = 0.044f64.sqrt();
    assert!(chart.is_complete() && chart.curves().len() == 3, "{chart}");
    assert_close(chart.point("BT").unwrap().parameters, [1.0 - 2.0 * d.sqrt(), d], 1e-9);
}
