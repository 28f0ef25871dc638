//! All the cycles of a planar model, focus quantities, connections, indices and infinity.

use crate::*;
use std::f64::consts::TAU;

/// `r' = g*r` in polar coordinates, with `s = r^2`.
fn polar(g: &str) -> Model {
    model(&format!("s = x^2 + y^2, x' = g*x - y, y' = g*y + x, g = {g}"))
}

/// Gaiko's (2025) model, at the parameters r, k, m, b, q, a, s.
fn leslie(values: [f64; 7]) -> Model {
    let text =
        "x' = (r*(1 - x/k) - m/(x + b))*x - q*x^2*y/(x^2 + a), y' = s*y*(1 - y/x), x > 0, y >= 0
        r = 1, k = 1, m = 1, b = 1, q = 1, a = 1, s = 1";
    set(
        &model(text),
        &["r", "k", "m", "b", "q", "a", "s"].into_iter().zip(values).collect::<Vec<_>>(),
    )
}

const W3: [f64; 7] = [11.0, 11.0, 57.0, 5.0, 4.7, 9.0, 0.1622];
const W4: [f64; 7] = [11.0, 16.0, 79.0, 7.0, 8.2, 19.0, 0.13528];

fn places(model: &Model) -> Vec<f64> {
    model.cycles().unwrap().iter().map(|cycle| cycle.state[0]).collect()
}

fn values(model: &Model, names: &[&str]) -> Vec<f64> {
    names.iter().map(|name| model.parameter(name).unwrap()).collect()
}

#[test]
fn cycles_with_multipliers_up_to_1e10_are_each_listed_once() {
    let multiples: Vec<f64> = (1..=13).map(|k| f64::from(k) * TAU / 2.0).collect();
    assert_close(places(&polar("0.1*sin(sqrt(s)), x <= 42")), multiples, 1e-9);
}

#[test]
fn chosen_roots_are_found_with_their_multiplicities() {
    let found = polar("(s - 1)*(s - 4)^2*(s - 9)*(s - 9.01)/3000").cycles().unwrap();
    assert_close(
        found.iter().map(|cycle| cycle.state[0]).collect::<Vec<_>>(),
        [1.0, 2.0, 3.0, 9.01f64.sqrt()],
        1e-9,
    );
    assert_eq!(found.multiplicities(), [1, 2, 1, 1]);
    assert_eq!(
        found.iter().map(Cycle::is_stable).collect::<Vec<_>>(),
        [Some(false), None, Some(true), Some(false)]
    );
    assert_close(
        [found[0].period, found[0].multiplier().re],
        [TAU, (2.0 * TAU * 9.0 * 8.0 * 8.01 / 3000.0).exp()],
        1e-9,
    );
    assert_eq!(Cycles::from_json(&found.to_json().unwrap()).unwrap().table(), found.table());
    for multiplicity in [3, 4] {
        let found = polar(&format!("(1 - s)^{multiplicity}/20")).cycles().unwrap();
        assert_eq!(found.multiplicities(), [multiplicity]);
        assert_close([found[0].state[0]], [1.0], 1e-8);
    }
}

#[test]
fn cycles_of_any_size_and_strength_are_found() {
    assert_close(places(&polar("(1e-8 - s)*(1 - s/1e4)/(1 + s^2)")), [1e-4, 100.0], 1e-5);
    assert_close(places(&polar("(s - 1)*(s - 4)*(s - 9)")), [1.0, 2.0, 3.0], 1e-10);
    for (mu, period) in [
        (1.0, 6.6632868593),
        (10.0, 19.0783695669),
        (-10.0, 19.0783695669),
        (100.0, 162.8370710924),
    ] {
        let found = model(&format!("x' = y, y' = {mu}*(1 - x^2)*y - x")).cycles().unwrap();
        assert!(found.len() == 1 && found[0].is_stable() == Some(mu > 0.0), "{found}");
        assert_close([found[0].period], [period], 1e-9);
    }
}

#[test]
fn a_lienard_system_has_its_three_published_cycles() {
    // Perko, Differential Equations and Dynamical Systems, section 3.8: the radii tend to 1, 2 and 3.
    let lienard = model("x' = y + 1e-4*(72*x - 392/3*x^3 + 224/5*x^5 - 128/35*x^7), y' = -x");
    assert_close(places(&lienard), [1.0, 2.0, 3.0], 2e-2);
}

#[test]
fn a_cycle_around_a_group_is_found_once() {
    // The energy H tends to the levels -0.1, around each focus, and 0.5, around both and the saddle.
    let wells =
        model("H = y^2/2 - x^2/2 + x^4/4, x' = y, y' = x - x^3 + 0.3*y*(H + 0.1)*(H - 0.5)")
            .cycles()
            .unwrap();
    let mut levels: Vec<f64> = wells.iter().map(|cycle| cycle.max("H").unwrap().value).collect();
    levels.sort_by(f64::total_cmp);
    assert_close(levels, [-0.1, -0.1, 0.5], 1e-8);
}

#[test]
fn a_centre_is_a_continuum_and_a_weak_focus_is_not() {
    for text in
        ["x' = x*(1 - y), y' = y*(x - 1), x, y >= 0", "x' = y, y' = -x", "x' = y, y' = -x + x^2"]
    {
        let found = model(text).cycles().unwrap();
        assert!(found.is_empty() && found.searches()[0].is_continuum, "{found}");
    }
    let found = polar("-s^4").cycles().unwrap();
    assert!(
        found.is_empty()
            && !found.searches()[0].is_continuum
            && found.to_string().contains("undecided")
    );
    refused(model(LORENZ).cycles(), &["two states"]);
}

#[test]
fn four_nested_cycles_have_the_known_periods_and_multipliers() {
    let found = leslie(W4).cycles().unwrap();
    let expected = [
        [2.0248973719, 31.240284839, 0.9847637110],
        [3.0587765922, 35.334793313, 1.0155671292],
        [4.0049907751, 40.750678443, 0.9723154872],
        [4.6261995857, 48.872249408, 1.1485869408],
    ];
    assert_close(
        found
            .iter()
            .flat_map(|cycle| [cycle.state[0], cycle.period, cycle.multiplier().re])
            .collect::<Vec<_>>(),
        expected.concat(),
        1e-9,
    );
    assert_close([found.displacement(2.4).unwrap().value], [0.005579971699], 1e-8);
    assert_close([found.searches()[0].returns_within + 1.0991263748], [4.8109101871], 1e-6);
    refused(found.displacement(4.0), &["does not return"]);
    let svg = leslie(W4).portrait().unwrap().to_svg();
    assert!(svg.contains(">stable cycle") && svg.contains(">unstable cycle"));
}

#[test]
fn a_cycle_is_found_next_to_its_separatrix() {
    let count = |s: f64| leslie(W3).with("s", s).unwrap().cycles().unwrap().len();
    assert_eq!([count(0.163480266079 - 1e-7), count(0.163480266079 + 1e-7)], [1, 0]);
}

#[test]
fn the_rotated_field_has_five_cycles() {
    let turned = leslie([18.0, 9.0, 75.117207, 4.0, 23.6095, 23.0, 0.29845224])
        .rotated()
        .unwrap()
        .with("alpha", -0.1429)
        .unwrap();
    assert_close(places(&turned), [1.2175268, 1.4530427, 1.6807152, 1.9039898, 2.0917267], 1e-6);
    assert!(turned.simulate([3.0, 0.0], 0.1).unwrap().last()[1] < 0.0);
    refused(turned.rotated(), &["`alpha` is taken"]);
    refused(model("x' = y, y' = x' - x").rotated(), &["other's rate"]);
}

#[test]
fn focus_quantities_are_the_terms_of_the_displacement() {
    for order in 1..=6 {
        let focus = polar(&format!("0.5*s^{order}")).focus([0.0, 0.0]).unwrap();
        assert_eq!(focus.order, Some(order));
        assert_close([focus.quantities[order - 1]], [0.5 * TAU], 1e-12);
    }
    assert_eq!(model("x' = x*(1 - y), y' = 3*y*(x - 2)").focus([2.0, 1.0]).unwrap().order, None);
    let hopf = leslie([1.0, 8.0, 0.2, 0.1, 1.2, 0.5, 0.194]).weak_focus([0.8, 0.8], ["s"]).unwrap();
    assert_close(
        [hopf.model.parameter("s").unwrap(), hopf.quantities[0]],
        [0.184296009819, 1.6848818502],
        1e-9,
    );
    let names = ["s", "q", "m", "a"];
    let fourth =
        leslie([11.0, 16.0, 81.0, 7.0, 4.4, 24.0, 0.17]).weak_focus([2.0, 2.0], names).unwrap();
    assert_close(
        values(&fourth.model, &names),
        [0.171530933901, 4.397372175276, 81.04053679750, 24.69034498069],
        1e-9,
    );
    assert_close([fourth.quantities[3]], [0.0036551818], 1e-7);
    assert_eq!(fourth.order, Some(4));
    refused(model("x' = x, y' = -y").focus([0.0, 0.0]), &["complex"]);
}

#[test]
fn multiple_cycles_and_their_curves_are_the_known_ones() {
    let fold = leslie(W4).multiple_cycle([3.5, 1.0991], ["s"]).unwrap();
    assert_close(
        [fold.cycle.model().parameter("s").unwrap(), fold.cycle.state[0]],
        [0.135329919726, 3.52644320],
        1e-8,
    );
    let mut cusps = fold.curve([("s", 0.133..0.137), ("q", 8.14..8.24)]).unwrap().higher;
    cusps.sort_by(|a, b| a.cycle.period.total_cmp(&b.cycle.period));
    assert_close(
        cusps.iter().flat_map(|cusp| values(cusp.cycle.model(), &["q", "s"])).collect::<Vec<_>>(),
        [8.1614799770, 0.1338363729, 8.2142607019, 0.1359421532],
        1e-8,
    );
    assert_close([cusps[0].derivatives[3]], [-0.11632], 1e-4);
    let quadruple = leslie(W4).multiple_cycle([3.4, 1.0991], ["s", "m", "a"]).unwrap();
    assert_close(
        values(quadruple.cycle.model(), &["m", "a", "s"]),
        [79.1038791, 20.1367582, 0.13690987],
        1e-7,
    );
    let curve = quadruple
        .curve([("q", 4.0..8.5), ("m", 78.0..82.0), ("a", 19.0..26.0), ("s", 0.12..0.18)])
        .unwrap();
    assert_eq!(curve.endings, [Ending::Hopf, Ending::Range]);
    // Near the focus the parameters are power series in the radius, with no linear term.
    let powers = DMatrix::from_fn(4, 4, |k, j| curve.radii[2 * k].powi([0, 2, 3, 4][j])).lu();
    let limit = powers.solve(&DMatrix::from_fn(4, 4, |k, i| curve.parameters[2 * k][i])).unwrap();
    assert_close(
        [0, 1, 2, 3].map(|i| limit[(0, i)]),
        [4.3973722, 81.0405368, 24.6903450, 0.17153093],
        1e-3,
    );
}

#[test]
fn connections_have_their_known_parameters_and_saddle_quantities() {
    let loops = leslie(W3).connections("s", 0.15..0.165).unwrap();
    assert!(loops.len() == 1 && loops[0].is_homoclinic(), "{loops}");
    assert_close(
        [loops[0].parameter, loops[0].saddle_quantities[0]],
        [0.163480266079, 0.2760946705 - 0.1203599520],
        1e-9,
    );
    // The level H = 0 is a loop, and it is invariant at m = 0.
    let fish = model("H = y^2/2 - x^2/2 + x^3/3, x' = y, y' = x - x^2 + y*(m - H), m = 0")
        .connections("m", -0.1..0.1)
        .unwrap();
    assert!(fish.len() == 1 && fish[0].parameter.abs() < 1e-10, "{fish}");
    let fronts = model("u' = v, v' = -c*v - u*(1 - u)*(u - 0.3), c = 0")
        .connections("c", -1.0..1.0)
        .unwrap();
    let speeds: Vec<f64> =
        fronts.iter().filter(|own| !own.is_homoclinic()).map(|own| own.parameter).collect();
    assert_close(speeds, [-0.2 * 2f64.sqrt(), 0.2 * 2f64.sqrt()], 1e-10);
}

#[test]
fn indices_add_up_with_those_at_infinity() {
    let cubed = model("x' = x^3 - 3*x*y^2, y' = y^3 - 3*x^2*y");
    assert_eq!(cubed.index([0.0, 0.0]).unwrap(), -3);
    assert_eq!(cubed.index_of_curve([[1.0, 1.0], [1.0, -1.0], [-2.0, 0.1]]).unwrap(), -3);
    refused(cubed.index_of_curve([[1.0, 1.0], [-1.0, -1.0], [-2.0, 0.1]]), &["vanishes"]);
    let sextic = model(
        "x' = x^2*(x^2 + 19)*(11*(x + 7)*(16 - x) - 79*16) - 16*8.2*(x + 7)*x^3*y, y' = 16*0.13528*y*(x + 7)*(x^2 + 19)*(x - y)",
    );
    let ends = sextic.infinity().unwrap();
    assert_eq!(
        ends.points.iter().map(|end| (end.direction, end.index)).collect::<Vec<_>>(),
        [([1.0, 0.0], Some(1)), ([0.0, 1.0], Some(0))]
    );
    assert_close(
        [ends.points[0].eigenvalues[0].re, ends.points[0].eigenvalues[1].re],
        [11.0; 2],
        1e-12,
    );
    assert_eq!(sextic.index([0.0, 0.0]).unwrap(), 0);
    let rivals = model("x' = x*(3 - x - 2*y), y' = y*(2 - x - 0.5*y)");
    let finite: i32 =
        rivals.equilibria().unwrap().iter().map(|point| rivals.index(point).unwrap()).sum();
    assert_eq!(
        finite + rivals.infinity().unwrap().points.iter().filter_map(|end| end.index).sum::<i32>(),
        1
    );
    assert!(model("x' = x, y' = y").infinity().unwrap().is_all_singular);
    refused(leslie(W4).infinity(), &["polynomials"]);
}

#[test]
fn rounding_around_a_node_is_not_taken_for_turns() {
    // Competitors have no cycles, by Dulac's criterion.
    let found =
        model("x' = x*(1 - x - 0.6*y), y' = y*(1 - y - 0.5*x), x, y >= 0").cycles().unwrap();
    assert!(found.is_empty() && !found.to_string().contains("budget"), "{found}");
}

/// Of the 25 equilibria of the second model, 13 are nodes: one more than are searched around.
#[test]
fn the_disc_says_when_its_search_for_cycles_was_cut_short() {
    let is_cut_short =
        |text| model(text).poincare_disc().unwrap().to_string().contains("cut short");
    assert!(!is_cut_short("x' = x*(1 - x^2 - y^2) - y, y' = y*(1 - x^2 - y^2) + x"));
    assert!(is_cut_short("f(u) = -u*(u^2 - 1)*(u^2 - 4), x' = f(x), y' = 2*f(y)"));
}
