use crate::bifurcations::radial;
use crate::*;
use std::f64::consts::TAU;

#[test]
fn multipliers_are_accurate_over_many_orders_of_magnitude() {
    let text = format!("{}\nu' = x - 9*u, v' = u - 0.01*v", radial("1 - s", "1"));
    let cycle = model(&text).cycle([0.1, 0.0, 0.0, 0.0]).unwrap();
    assert_close([cycle.period], [TAU], 1e-11);
    let moduli: Vec<f64> = cycle.multipliers.iter().map(|z| z.norm()).collect();
    assert_close(moduli, [0.0, -0.01, -2.0, -9.0].map(|rate| (rate * TAU).exp()), 1e-7);
    assert!(cycle.error < 1e-8 && cycle.is_stable() == Some(true));
    assert_close(
        [cycle.max("x").unwrap().value, cycle.min("u").unwrap().value],
        [1.0, -82f64.sqrt().recip()],
        1e-7,
    );
}

/// A simulation is a second method: it must come back to the cycle's own point after one period.
#[test]
fn hard_cycles_close_up_under_simulation() {
    for (text, start) in [
        ("x' = v, v' = 100*(1 - x^2)*v - x", &[1.0, 0.0][..]),
        ("x' = x*(1 - x/120) - x*y/(1 + x), y' = 2*x*y/(1 + x) - y, x, y >= 0", &[1.0, 1.0]),
        ("x' = -y - z, y' = x + 0.2*y, z' = 0.2 + z*(x - 4)", &[1.0; 3]),
    ] {
        let model = model(text).tolerance(1e-12);
        let cycle = model.cycle(start).unwrap();
        assert_close(model.simulate(&cycle, cycle.period).unwrap().last(), &cycle.state, 1e-6);
        assert_eq!(cycle.is_stable(), Some(true));
    }
}

#[test]
fn a_species_that_dies_out_is_absent_from_the_cycle() {
    let cycle = model(&format!("{}\nz' = z*(x^2 - 0.6 - z), z >= 0", radial("1 - s", "1")))
        .cycle([1.0; 3])
        .unwrap();
    assert_eq!(cycle.state[2], 0.0);
    assert_close([cycle.multipliers[1].re], [(-0.1 * TAU).exp()], 1e-8);
}

#[test]
fn no_cycle_is_made_up() {
    refused(model(&radial("-0.002 - s", "1")).cycle([1.0, 0.0]), &["comes to rest"]);
    refused(
        model("x' = x*(1 - y), y' = y*(x - 1), x, y >= 0").cycle([1.0, 2.0]),
        &["undecided", "neutral"],
    );
    refused(model(LORENZ).cycle([1.0; 3]), &["undecided", "chaotic"]);
    refused(model("x' = x^2, y' = 1").cycle([1.0; 2]), &["blows up"]);
}

/// The first has the cycles r^2 = 1 and r^2 = m. Van der Pol's one cycle meets the circles of m = 0.
#[test]
fn branches_that_cross_in_the_plane_have_no_fold() {
    let polar = "g = (1 - x^2 - y^2)*(x^2 + y^2 - m), x' = g*x - y, y' = g*y + x, m = 1";
    let van_der_pol = "x' = y, y' = m*(1 - x^2)*y - x, m = 1";
    for (text, range, crossing) in [(polar, 0.3..1.8, 1.0), (van_der_pol, -1.0..1.0, 0.0)] {
        let diagram = model(text).bifurcations("m", range).unwrap();
        let of_cycles: Vec<_> = diagram.points().iter().filter(|own| own.cycle.is_some()).collect();
        assert!(matches!(of_cycles[..], [one] if one.label() == "BPC"), "{diagram}");
        assert!((of_cycles[0].parameter - crossing).abs() < 1e-6, "{diagram}");
    }
}
