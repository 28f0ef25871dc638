//! Scans, maps, basins and regimes.

use crate::*;

const RIVALS: &str = "x' = x*(1 - x - a*y), y' = y*(1 - y - b*x), a = 2, b = 2, x, y >= 0";
const ENRICHED: &str =
    "x' = x*(1 - x/K) - x*y/(1 + x), y' = y*(x/(1 + x) - d), K = 3, d = 0.5, x, y >= 0";

fn grid(n: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..n * n).map(move |cell| (cell / n, cell % n))
}

#[test]
fn a_scan_agrees_with_single_runs() {
    let delayed = "x' = x*(1 - x(t - d)/K), y' = x - y, K = 1, d = 1";
    let switched = "x' = if(x > K/4, -d, 1)*y, y' = sin(t) - y, K = 1, d = 1";
    let herds = "x' = x*(1 - x/K)*(x - 0.5) - sqrt(x)*sqrt(y), y' = 0.2*sqrt(x)*sqrt(y) - d*y, K = 1, d = 1, x, y >= 0";
    let curved = "x' = x*ln(K/x) - x^1.3*y*exp(-d), y' = tanh(x) - y^2, K = 1, d = 1, x, y >= 0";
    for own in [ENRICHED, delayed, switched, herds, curved].map(model) {
        let scan = own.scan([0.9, 0.3], 20.0, ("K", 1.0..6.0), ("d", 0.2..0.8), 7).unwrap();
        let [across, up] = scan.axes();
        for (i, j) in grid(7) {
            let single = set(&own, &[("K", across[i]), ("d", up[j])]).simulate([0.9, 0.3], 20.0);
            assert_close(scan.state(i, j), single.unwrap().last(), 1e-6);
        }
    }
}

#[test]
fn stiff_exploding_and_vanishing_points_keep_their_own_answers() {
    let own = model("x' = a*x^2, y' = 10^k*(2 - y), z' = -100*z, a = 0, k = 0");
    let scan = own.scan([1.0, 1.0, 1.0], 5.0, ("a", -1.0..1.0), ("k", 1.0..12.0), 3).unwrap();
    for j in 0..3 {
        assert_close(scan.state(0, j), [1.0 / 6.0, 2.0, (-500f64).exp()], 1e-6);
        assert!(scan.status(2, j) == Status::Diverged && scan.state(2, j)[0].is_nan());
    }
    assert_eq!(
        Scan::from_json(&scan.to_json().unwrap()).unwrap().table().to_csv(),
        scan.table().to_csv()
    );
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let on = |threads: usize| {
        let (own, options) = (model(ENRICHED), MapOptions::new().threads(threads));
        let (first, second) = (("K", 1.1..6.0), ("d", 0.2..0.8));
        [
            own.scan_with([1.0, 1.0], 50.0, first.clone(), second.clone(), 20, options.clone())
                .unwrap()
                .to_json(),
            own.regimes_with(first, second, 9, options.clone()).unwrap().to_json(),
            own.with("K", 4.0)
                .unwrap()
                .basins_with(("x", 0.0..3.0), ("y", 0.0..3.0), 30, options)
                .unwrap()
                .to_json(),
        ]
    };
    assert!(on(1) == on(5));
}

#[test]
fn basins_end_at_the_separatrix() {
    let basins = model(RIVALS).basins(("x", 0.0..1.0), ("y", 0.0..1.37), 41).unwrap();
    let [xs, ys] = basins.axes();
    for (i, j) in grid(41).skip(1) {
        assert_eq!(
            basins.attractor(i, j).unwrap().survivors,
            [if xs[i] > ys[j] { "x" } else { "y" }]
        );
    }
    assert_close([basins.share("equilibrium at (1, 0)").unwrap()], [0.5 / 1.37], 0.01);
    assert_eq!(Basins::from_json(&basins.to_json().unwrap()).unwrap().shares(), basins.shares());
    refused(basins.share("nobody"), &["nobody", "equilibrium at (0, 1)"]);
}

#[test]
fn nested_cycles_and_escapes_have_a_basin_each() {
    // The radii 1 and 3 attract, and 2 and 4 repel.
    let rings = model(
        "s = x^2 + y^2, g = (s - 1)*(s - 4)*(s - 9)*(s - 16)/500, x' = g*x - y, y' = g*y + x",
    );
    let basins = rings.basins(("x", -4.4..4.5), ("y", -4.3..4.6), 30).unwrap();
    let [xs, ys] = basins.axes();
    assert_eq!(basins.attractors().len(), 2);
    for (i, j) in grid(30) {
        match xs[i].hypot(ys[j]) {
            4.0.. => assert_eq!(basins.label(i, j), "diverged"),
            radius => {
                let end = &basins.attractor(i, j).unwrap().state;
                assert_close([end[0].hypot(end[1])], [if radius < 2.0 { 1.0 } else { 3.0 }], 1e-6);
            }
        }
    }
}

#[test]
fn a_users_labels_sort_the_ends() {
    let options = MapOptions::new().label("low", "x < 0.5").label("high", "x < 0.8").until(80.0);
    let own = model("x' = 0*x, y' = -y");
    let basins = own.basins_with(("x", 0.0..0.99), ("y", 0.0..1.0), 100, options).unwrap();
    assert_eq!(
        [basins.label(10, 3), basins.label(60, 3), basins.label(90, 3)],
        ["low", "high", "undecided"]
    );
}

#[test]
fn the_borders_of_regimes_are_the_bifurcation_curves() {
    let (own, first, second) = (model(ENRICHED), ("K", 0.5..6.1), ("d", 0.21..0.79));
    let regimes = own.regimes(first.clone(), second.clone(), 65).unwrap();
    let [across, up] = regimes.axes();
    for (i, j) in grid(65) {
        let (capacity, prey) = (across[i], up[j] / (1.0 - up[j]));
        let expected = ["equilibrium (x)", "equilibrium (x, y)", "cycle (x, y)"]
            [usize::from(capacity > prey) + usize::from(capacity > 1.0 + 2.0 * prey)];
        let is_close = (capacity - 1.0 - 2.0 * prey).abs() < 0.01;
        assert!(
            regimes.label(i, j) == expected
                || is_close && regimes.label(i, j).contains("undecided"),
            "{} at {capacity}, {}",
            regimes.label(i, j),
            up[j]
        );
    }
    let chart = own.bifurcation_curves(first, second).unwrap();
    let points = chart.curves().iter().flat_map(|curve| curve.parameters.clone());
    let inner: Vec<[f64; 2]> =
        points.filter(|[capacity, _]| (0.7..5.9).contains(capacity)).collect();
    assert!(inner.len() > 20);
    for [capacity, d] in inner {
        assert_ne!(regimes.label_at([capacity - 0.15, d]), regimes.label_at([capacity + 0.15, d]));
    }
}

#[test]
fn a_map_marks_blow_ups_and_says_where_it_failed() {
    let own = model("x' = a*x^2 - b*x, a = 1, b = 1");
    let map = own
        .map(("a", 0.0..4.0), ("b", 1.0..2.0), 2, |own| Ok(own.simulate([1.0], 1.0)?.last()[0]))
        .unwrap();
    assert_close([map.value(0, 1)], [(-2f64).exp()], 1e-9);
    assert_eq!(map.status(1, 0), Status::Diverged);
    refused(
        own.map(("a", 0.0..4.0), ("b", 1.0..2.0), 2, |own| own.eval("c", [])),
        &["a = 0, b = 1", "`c`"],
    );
}

#[test]
fn bad_grids_are_refused_at_once() {
    let own = model(RIVALS);
    let huge = refused(own.basins(("x", 0.0..1.0), ("y", 0.0..1.0), 100_000), &["GB", "100000"]);
    assert_eq!(huge.kind(), ErrorKind::Limit);
    refused(own.regimes(("a", 0.0..1.0), ("b", 0.0..1.0), usize::MAX), &["GB"]);
    refused(own.regimes(("a", 0.0..1.0), ("a", 0.0..1.0), 5), &["both axes"]);
    refused(own.regimes(("a", 0.0..1.0), ("x", 0.0..1.0), 5), &["`x` is a state"]);
    refused(own.basins(("x", -1.0..1.0), ("y", 0.0..1.0), 5), &["negative"]);
    refused(own.scan([1.0, 1.0], 1.0, ("a", 0.0..1.0), ("b", 0.0..1.0), 1), &["2 points"]);
}
