//! Reaction, diffusion and taxis in one dimension.

use crate::*;
use std::f64::consts::PI;

fn ring() -> Model {
    model(
        "
        space x in 0..1, periodic, 32 points
        p = harmonic(1 - 0.1*cos(2*pi*x) + 0.2*cos(4*pi*x))
        q(U, k, alpha, beta) = -k*dx(U) + alpha*U*dx(ln(p + beta*u))
        u' = -dx(q(u, 0.006, 0.006, 0)) + u*(1 - (u + v + w)/p)
        v' = -dx(q(v, 0.04, alpha2, 0.01)) + v*(-2.2 + (5*u - w)/p)
        w' = -dx(q(w, 0.08, alpha3, 0.01)) + w*(-3.2 + (6*u + v)/p)
        alpha2 = 0.04, alpha3 = 0.08, nu = 0
        u(0) = (0.49 + nu)*p, v(0) = (0.26 + nu)*p, w(0) = (0.25 + nu)*p
        u, v, w >= 0",
    )
}

fn brusselator(space: &str) -> Model {
    model(&format!(
        "space x in {space}\n u' = dx(dx(u)) + 3 - (b + 1)*u + u^2*v, v' = 9*dx(dx(v)) + b*u - u^2*v, b = 3, u, v >= 0"
    ))
}

fn largest(values: Vec<f64>) -> f64 {
    values.into_iter().fold(0.0, |largest, value| value.abs().max(largest))
}

#[test]
fn every_kind_of_end_converges_at_second_order() {
    for (ends, lines, exact) in [
        (
            "periodic",
            "u' = 0.1*dx(dx(u)) - dx(u), u(0) = sin(2*pi*x)",
            "exp(-0.4*pi^2*t)*sin(2*pi*(x - t))",
        ),
        ("no-flux", "u' = 0.1*dx(dx(u)), u(0) = cos(pi*x)", "exp(-0.1*pi^2*t)*cos(pi*x)"),
        ("no-flux", "u' = dx(dx(u) - u), u(0) = exp(x)", "exp(x)"),
        (
            "no-flux",
            "u' = dx(dx(u)) + dx(u)^2, u(0) = ln(2 + cos(pi*x))",
            "ln(2 + exp(-pi^2*t)*cos(pi*x))",
        ),
        (
            "fixed",
            "u' = 0.1*dx(dx(u)), u(0) = x + sin(pi*x)\n at right: u = 1",
            "x + exp(-0.1*pi^2*t)*sin(pi*x)",
        ),
        (
            "no-flux",
            "k = 1 + x, u' = dx(k*dx(u)), u(0) = ln(1 + x)\n at ends: u = ln(1 + x)",
            "ln(1 + x)",
        ),
    ] {
        let [coarse, fine] = [20, 40].map(|n| {
            let own = model(&format!("space x in 0..1, {ends}, {n} points\n t in 0..0.5\n{lines}"));
            assert_eq!(model(&own.to_string()).to_string(), own.to_string());
            largest(own.run().unwrap().profile(&format!("u - ({exact})"), 0.5).unwrap())
        });
        assert!((3.7..4.3).contains(&(coarse / fine)), "{lines}: {coarse} and {fine}");
    }
}

#[test]
fn taxis_conserves_mass() {
    for ends in ["periodic", "no-flux"] {
        let cells = model(&format!("space x in 0..3, {ends}, 60 points\n u' = dx(0.1*dx(u) - u*dx(c)), c' = dx(dx(c)) + u - c
            u(0) = if(x < 1, 1, 0), c(0) = 0, u, c >= 0, t in 0..50"));
        let run = cells.run().unwrap();
        let mass = run.series("integral(u)").unwrap();
        assert_close(&mass, vec![mass[0]; mass.len()], 1e-11);
        assert!(run.events().is_empty() && run.max("max(u)").unwrap().value > 1.0);
    }
}

#[test]
fn nodes_states_and_formulas_are_as_documented() {
    let own = model("space s in 1..3, periodic, 4 points\n u' = v, v' = mean(u) - ds(u)");
    assert_eq!(own.nodes().unwrap(), [1.5, 2.0, 2.5, 3.0]);
    assert_eq!(
        own.define("space s in 1..3, no-flux, 4 points").unwrap().nodes().unwrap(),
        [1.25, 1.75, 2.25, 2.75]
    );
    let state = [1.0, 2.0, 4.0, 9.0, 0.0, 0.0, 0.0, 7.0];
    assert_eq!(own.profile("v'", state).unwrap(), [11.0, 1.0, -3.0, 7.0]);
    assert_eq!(own.eval("u(2.25) + 10*max(v) + 100*u(1)", state).unwrap(), 973.0);
    assert_eq!(
        own.simulate([2.0, 3.0], 1.0).unwrap().at(0.0).unwrap(),
        [2.0, 2.0, 2.0, 2.0, 3.0, 3.0, 3.0, 3.0]
    );
    refused(own.eval("u", state), &["varies in space", "mean"]);
    refused(own.eval("u(5)", state), &["undefined"]);
    refused(own.simulate([1.0; 3], 1.0), &["u, v", "8"]);
    for (text, phrase) in [
        ("u' = dx(u)", "needs a space"),
        ("space x in 0..1, open, 9 points\n u' = u", "no kind of end"),
        ("space x in 0..1, periodic\n u' = u", "number of points"),
        ("space x in 0..1, periodic, 1e9 points\n u' = u", "limit"),
        ("space x in 0..1, periodic, 9 points\n x' = x", "taken"),
        ("space x in 0..1, periodic, 9 points\n u' = u\n at left: u = 0", "no ends"),
        ("u' = u\n at left: u = 0", "`space` line"),
    ] {
        refused(Model::parse(text), &[phrase]);
    }
    refused(
        model("space x in 1..0, no-flux, 9 points\n u' = u").simulate([1.0], 1.0),
        &["reversed"],
    );
}

#[test]
fn a_delay_and_a_reset_work_in_space() {
    let lines = "u' = D + u*(1 - u(t - 1.2)), u >= 0\n when M > 1.1: u = u/2";
    let plain = model(&format!("{lines}\n D = 0, M = u")).simulate([0.5], 20.0).unwrap();
    let spread =
        model(&format!("space x in 0..1, no-flux, 8 points\n{lines}\n D = dx(dx(u)), M = mean(u)"))
            .simulate([0.5], 20.0)
            .unwrap();
    assert_close(spread.last(), [plain.last()[0]; 8], 1e-7);
}

#[test]
fn a_scheme_that_turns_negative_says_so() {
    let steep = model("space x in 0..1, no-flux, 10 points\n u' = dx(0.001*dx(u) - u), u >= 0")
        .simulate([1.0], 2.0)
        .unwrap();
    assert!(
        steep.events()[0].kind == EventKind::LeftDomain && steep.min("min(u)").unwrap().value < 0.0
    );
}

#[test]
fn the_rings_family_is_an_exact_equilibrium_with_the_known_spectrum() {
    let own = ring();
    let (start, p) = (own.initial_state().unwrap(), own.profile("p", []).unwrap());
    assert_close([p[7], p[15], p[31]], [0.801241, 1.298556, 1.098877], 1e-6);
    assert!(own.eval("max(abs(u') + abs(v') + abs(w'))", &start).unwrap() < 1e-12);
    let end =
        own.simulate(own.with("nu", 0.1).unwrap().initial_state().unwrap(), 1e4).unwrap().last();
    assert_close(own.profile("v/p", &end).unwrap(), [0.234067; 32], 3e-6);
    let family = own.equilibria().unwrap().family().unwrap();
    assert_close(
        family.ends().map(|end| own.eval("mean(u/p)", end).unwrap()),
        [0.44, 8.0 / 15.0],
        1e-8,
    );
    let roots = family.member("mean(u/p)", 0.49).unwrap().eigenvalues;
    assert_close(
        [roots[0].re, roots[0].im, roots[2].re, roots[2].im],
        [-0.245, 1.173446, -1.185064, 0.913806],
        2e-6,
    );
}

#[test]
fn a_slow_loss_on_the_ring_has_the_known_course() {
    let own = ring().with("alpha3", 0.12).unwrap();
    let run = own.simulate(own.initial_state().unwrap(), 1e5).unwrap();
    assert_close(
        [1e3, 1e4].map(|t| own.eval("mean(w)", run.at(t).unwrap()).unwrap()),
        [0.085846, 0.009798],
        6e-5,
    );
}

#[test]
fn invasion_rates_give_the_regimes_of_the_ring() {
    let shifted = ring().with("alpha2", 0.03).unwrap();
    let options = MapOptions::new().every_point(true);
    let regimes =
        shifted.regimes_with(("alpha2", 0.03..0.05), ("alpha3", 0.04..0.07), 3, options).unwrap();
    assert_eq!(
        [0, 1, 2].map(|j| regimes.label(0, j)),
        ["equilibrium (u, v)", "coexistence by mutual invasion", "equilibrium (u, w)"]
    );
    let diagram = shifted.bifurcations("alpha3", 0.04..0.07).unwrap();
    let places: Vec<f64> = diagram.points().iter().map(|point| point.parameter).collect();
    assert_close(places, [0.04932, 0.05914], 2e-4);
}

#[test]
fn the_critical_patch_size_is_found() {
    let patch =
        model("space x in 0..L, fixed, 50 points\n u' = dx(dx(u)) + u*(1 - u), L = 1, u >= 0");
    let diagram = patch.bifurcations("L", 1.0..8.0).unwrap();
    assert_close([diagram.points()[0].parameter], [100.0 * (PI / 100.0).sin()], 1e-9);
    assert!(
        diagram.is_complete() && diagram.points().len() == 1 && diagram.branches().len() == 2,
        "{diagram}"
    );
    assert_close(diagram.stable_ranges()[0], [1.0, 8.0], 1e-12);
}

#[test]
fn the_turing_threshold_is_the_closed_form() {
    // The threshold is (1 + a*sqrt(Du/Dv))^2 = 4, at the wavenumber 1.
    let waves = brusselator("0..2*pi, no-flux, 24 points")
        .with("b", 4.0)
        .unwrap()
        .dispersion([3.0, 4.0 / 3.0])
        .unwrap();
    assert!((waves.fastest()[0] - 1.0).abs() < 1e-6 && waves.fastest()[1].abs() < 1e-12);
    for (ends, mode) in [("no-flux", 2), ("periodic", 1)] {
        let own = brusselator(&format!("0..2*pi, {ends}, 24 points"));
        let diagram = own.bifurcations("b", 3.0..4.4).unwrap();
        let first = diagram.points().iter().find(|point| point.description() == "Turing").unwrap();
        let square = (24.0 / PI * (PI / 24.0).sin()).powi(2);
        assert_close([first.parameter], [2.0 + square + 1.0 / square], 1e-9);
        assert!(
            first.mode == Some(mode) && diagram.is_complete() && diagram.branches().len() > 1,
            "{diagram}"
        );
        let patterns = own.with("b", 4.3).unwrap().equilibria().unwrap();
        let stable = patterns.iter().find(|point| point.is_stable() == Some(true)).unwrap();
        assert!(own.eval("max(u) - min(u)", stable).unwrap() > 1.0, "{patterns}");
    }
    refused(ring().dispersion([1.0, 0.0, 0.0]), &["uniform"]);
}

#[test]
fn an_animation_is_a_gif_with_its_frames() {
    use lotka::image::{AnimationDecoder, codecs::gif::GifDecoder};
    let run = brusselator("0..6, no-flux, 12 points").simulate([1.0, 1.0], 1.0).unwrap();
    let bytes = run.animate(["u", "v"], 3).unwrap().to_gif().unwrap();
    let frames = GifDecoder::new(std::io::Cursor::new(bytes))
        .unwrap()
        .into_frames()
        .collect_frames()
        .unwrap();
    assert!(frames.len() == 3 && frames[0].buffer() != frames[2].buffer());
}
