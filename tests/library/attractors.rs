//! Attractors, exponents, sections, spectra and orbit diagrams.

use crate::*;
use std::f64::consts::TAU;

#[test]
fn lorenz_has_its_published_exponents_and_their_sum_is_the_divergence() {
    let found = model(LORENZ).lyapunov([1.0, 1.0, 20.0], 3000.0).unwrap();
    // Viswanath, Lyapunov exponents from random Fibonacci sequences to the Lorenz equations (1998).
    for (k, published) in [0.90563, 0.0, -14.57219].into_iter().enumerate() {
        assert!((found.exponents[k] - published).abs() < 0.015, "{found}");
    }
    assert_close([found.exponents.iter().sum()], [-41.0 / 3.0], 1e-6);
    assert_eq!(model(LORENZ).attractor([1.0, 1.0, 20.0]).unwrap().kind, AttractorKind::Chaos);
}

#[test]
fn exponents_at_rest_are_the_real_parts_of_the_roots() {
    let linear = model("x' = -x + y, y' = -3*y").lyapunov([1.0, 1.0], 100.0).unwrap();
    assert_close(linear.exponents, [-1.0, -3.0], 1e-6);
    // The roots of s + exp(-s) = 0 are Lambert's W(-1).
    let delayed = model(HUTCHINSON).lyapunov([0.5], 1000.0).unwrap();
    assert_close(&delayed.exponents[..4], [-0.3181315, -0.3181315, -2.0622777, -2.0622777], 5e-3);
}

#[test]
fn mackey_and_glass_are_chaotic_with_farmers_exponent() {
    let blood = model("x' = 0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x, x >= 0");
    let found = blood.lyapunov([1.2], 6e4).unwrap().exponents;
    assert!((0.0045..0.0065).contains(&found[0]) && found[1].abs() < 2e-4, "{found:?}");
    assert_eq!(blood.attractor([1.2]).unwrap().kind, AttractorKind::Chaos);
}

#[test]
fn two_free_oscillators_make_a_torus() {
    let pair = model(
        "
        x' = x*(1 - x^2 - y^2) - y, y' = y*(1 - x^2 - y^2) + x
        u' = u*(1 - u^2 - v^2) - sqrt(2)*v + 0.1*x, v' = v*(1 - u^2 - v^2) + sqrt(2)*u",
    );
    assert_eq!(pair.attractor([0.5, 0.0, 0.5, 0.1]).unwrap().kind, AttractorKind::Torus);
}

#[test]
fn diverged_and_undecided_are_kept_apart() {
    let kind = |text: &str, start: &[f64]| model(text).attractor(start).unwrap().kind;
    assert_eq!(kind("x' = x^2 - 1", &[2.0]), AttractorKind::Diverged);
    assert_eq!(kind("x' = x", &[2.0]), AttractorKind::Diverged);
    assert_eq!(kind("x' = y, y' = -x", &[1.0, 0.0]), AttractorKind::Undecided);
}

/// May and Leonard, SIAM J. Appl. Math. 29 (1975) 243: orbits linger ever longer at three saddles.
#[test]
fn a_saddle_is_no_attractor_however_rare_its_invader() {
    let rivals = model(
        "
        x' = x*(1 - x - 0.5*y - 3*z), y' = y*(1 - y - 0.5*z - 3*x), z' = z*(1 - z - 0.5*x - 3*y)
        x, y, z >= 0",
    );
    assert_eq!(rivals.attractor([0.5, 0.1, 0.3]).unwrap().kind, AttractorKind::Undecided);
    assert_eq!(rivals.attractors().unwrap().regime(), "undecided");
    assert_eq!(rivals.attractor([0.5, 0.1, 0.0]).unwrap().class(), "equilibrium (x)");
}

#[test]
fn a_species_on_its_way_back_from_a_dip_is_not_lost_to_chaos() {
    // ln w falls by about 300 while the clock c runs down, and then gains 0.01 in a unit of time.
    let text = format!("{LORENZ}\nc' = -c, w' = w*(0.01*(1 - w) - 300*c), w >= 0");
    let found = model(&text).attractor([1.0, 1.0, 20.0, 1.0, 1.0]).unwrap();
    assert!(found.kind == AttractorKind::Undecided || found.state[4] > 0.5, "{found}");
}

#[test]
fn a_slow_spiral_is_no_cycle_and_a_weak_cycle_is_one() {
    let found = guilds::bazykin().attractors().unwrap();
    assert_eq!(found.regime(), "equilibrium (x, y) or cycle (x, z)");
    assert_close(&found[0], [0.097244, 0.870301, 0.0], 1e-5);
    assert_close([found[1].cycle.as_ref().unwrap().period], [5.417154], 1e-6);
    assert_eq!(
        guilds::bazykin().attractor([0.15, 0.8, 0.0]).unwrap().class(),
        "equilibrium (x, y)"
    );
}

#[test]
fn a_deep_dip_is_no_extinction() {
    let deep = set(&guilds::volterra(), &[("eta2", 0.25), ("mu2", 0.1)]);
    assert_eq!(deep.attractor([0.3, 0.3, 0.3]).unwrap().class(), "cycle (x, y, z)");
}

#[test]
fn a_cycle_in_a_plane_counts_only_if_it_resists_invasion() {
    let broken = |mu2: f64| guilds::kolmogorov().with("mu2", mu2).unwrap();
    assert_eq!(broken(2.23).attractors().unwrap().regime(), "cycle (x, y)");
    assert_eq!(broken(2.17).attractors().unwrap().regime(), "equilibrium (x, z)");
    let alone = broken(2.17).attractor([0.3, 1.0, 0.0]).unwrap();
    assert_close([alone.cycle.unwrap().period], [5.794374], 1e-6);
}

#[test]
fn an_orbit_diagram_shows_hysteresis_and_the_size_of_cycles() {
    // Cycles have the radius sqrt(1 + sqrt(1 + m)), and the origin attracts for m < 0.
    let hard = model(
        "g = m + 2*(x^2 + y^2) - (x^2 + y^2)^2, x' = g*x - y, y' = g*y + x, m = 0, x(0) = 0.1, y(0) = 0",
    );
    let diagram = hard.orbit_diagram("m", -1.75..0.75, 6).unwrap();
    let top = |points: Vec<[f64; 2]>, m: f64| {
        points.iter().filter(|own| own[0] == m).fold(0.0, |top, own| own[1].max(top))
    };
    let (up, down) =
        (|m| top(diagram.upwards("x").unwrap(), m), |m| top(diagram.downwards("x").unwrap(), m));
    assert_close([up(0.25), down(-0.75)], [(1.0 + 1.25f64.sqrt()).sqrt(), 1.5f64.sqrt()], 1e-6);
    assert!(up(-0.75) < 1e-6 && down(-1.25) < 1e-6);
    assert_eq!(
        OrbitDiagram::from_json(&diagram.to_json().unwrap()).unwrap().table(),
        diagram.table()
    );
}

#[test]
fn sections_and_spectra_find_the_period() {
    let run = model("x' = 3*y, y' = -3*x").simulate([0.0, 2.0], 200.0).unwrap();
    let section = run.section("x - 1").unwrap();
    assert_close(&section.times[..2], [TAU / 36.0, 13.0 * TAU / 36.0], 1e-8);
    assert_close([section.series("y").unwrap()[5]], [3f64.sqrt()], 1e-8);
    refused(run.section("x - 3"), &["never"]);
    let spectrum = run.power_spectrum("x").unwrap();
    assert_close([spectrum.period()], [TAU / 3.0], 1e-3);
    assert_close([spectrum.power.iter().sum::<f64>() * spectrum.frequencies[1]], [2.0], 1e-4);
}

#[test]
fn a_reset_keeps_an_orbit_from_a_stable_equilibrium() {
    let culled = model("x' = x*(1 - x), x >= 0\nwhen x > 0.9999: x = 0.2");
    assert_eq!(culled.attractor([0.5]).unwrap().kind, AttractorKind::Undecided);
    assert_eq!(culled.attractor([1.5]).unwrap().kind, AttractorKind::Equilibrium);
    let yearly = model("x' = x*(1 - x), x >= 0\nwhen sin(t/10) > 0: x = x/2");
    let refusal = yearly.attractor([0.5]).unwrap_err().to_string();
    assert!(refusal.contains("`attractor` needs an autonomous model"), "{refusal}");
}
