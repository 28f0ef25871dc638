//! Roots, critical delays, cycles and charts of delay equations, against closed forms.

use crate::*;
use std::f64::consts::{E, FRAC_PI_2, PI, TAU};

fn without_cycles(model: &Model, name: &str, range: std::ops::Range<f64>) -> Diagram {
    model.bifurcations_with(name, range, BifurcationOptions::new().cycles(false)).unwrap()
}

/// Branch `k` of Lambert's function.
fn lambert(k: i32, z: f64) -> Complex<f64> {
    let logarithm = Complex::from(z).ln() + Complex::new(0.0, TAU * f64::from(k));
    let guess = if k == 0 && z > 0.0 { (1.0 + z).ln().into() } else { logarithm - logarithm.ln() };
    (0..200).fold(guess, |w, _| w - (w - z * (-w).exp()) / (1.0 + w))
}

#[test]
fn no_root_is_missed_to_the_right_of_the_line() {
    let (linear, mut rng) =
        (model("x' = a*x + b*x(t - tau), a = 0, b = 1, tau = 1"), fastrand::Rng::with_seed(4));
    for _ in 0..60 {
        let (a, tau) = (-rng.f64(), 10f64.powf(3.5 * rng.f64() - 1.5));
        let b = if rng.bool() { 2.0 * rng.f64() } else { -0.5 / tau - 2.0 * rng.f64() };
        let point = &set(&linear, &[("a", a), ("b", b), ("tau", tau)]).equilibria().unwrap()[0];
        let line = point.complete_above.unwrap();
        let all = (-300..300).map(|k| a + lambert(k, b * tau * (-a * tau).exp()) / tau);
        let expected: Vec<_> = all.filter(|root| root.re > line).collect();
        assert!(
            line < 0.0 && !expected.is_empty() && expected.len() == point.eigenvalues.len(),
            "{a} {b} {tau}: {point:?}"
        );
        for root in expected {
            assert!(
                point
                    .eigenvalues
                    .iter()
                    .any(|found| (found - root).norm() < 1e-10 * (1.0 + root.norm()))
            );
        }
    }
}

#[test]
fn multiple_roots_are_listed_by_their_multiplicity() {
    let double = &model(HUTCHINSON).with("r", 1.0 / E).unwrap().equilibria().unwrap()[1];
    assert!(double.eigenvalues[..2].iter().all(|root| (root + 1.0).norm() < 1e-6), "{double:?}");
    assert!(double.eigenvalues[2].re < -3.0);
    let ring = model("x' = -x(t - 1) + y - z, y' = -y(t - 1) + z - x, z' = -z(t - 1) + x - y")
        .equilibria()
        .unwrap();
    assert_eq!(ring[0].is_stable(), Some(false));
    let twins = model("x' = -x(t - 1), y' = -y(t - 1)").equilibria().unwrap();
    assert_eq!(
        twins[0]
            .eigenvalues
            .iter()
            .filter(|root| (*root - lambert(0, -1.0)).norm() < 1e-10)
            .count(),
        2
    );
}

#[test]
fn the_table_has_the_equation_and_the_line() {
    let text = model(HUTCHINSON).with("r", 2.0).unwrap().equilibria().unwrap().to_string();
    assert!(text.contains("λ + 2 exp(-λ tau) = 0") && text.contains("real part above"), "{text}");
    let neutral = model(HUTCHINSON).with("tau", FRAC_PI_2).unwrap().equilibria().unwrap();
    assert_eq!(neutral[1].is_stable(), None);
}

#[test]
fn hutchinson_has_its_known_hopf_points() {
    let diagram = without_cycles(&model(HUTCHINSON), "tau", 0.0..15.0);
    let delays: Vec<f64> = diagram.points().iter().map(|point| point.parameter).collect();
    assert_close(delays, [0.5 * PI, 2.5 * PI, 4.5 * PI], 1e-11);
    // Hassard, Kazarinoff and Wan: the amplitude's square is 40*(r*tau - pi/2)/(3*pi - 2).
    let speed = 4.0 / (4.0 + PI * PI);
    let hopf = diagram.point("H").unwrap();
    let found =
        [hopf.frequency, hopf.crossing_speed, hopf.lyapunov_coefficient].map(Option::unwrap);
    assert_close(found, [1.0, speed, -speed * (3.0 * PI - 2.0) / 10.0], 1e-9);
    assert_close(
        [without_cycles(&model(HUTCHINSON), "r", 0.1..3.0).point("H").unwrap().parameter],
        [FRAC_PI_2],
        1e-11,
    );
    assert!(diagram.to_string().contains("Stable from 0 to 1.570796."), "{diagram}");
    assert!(diagram.to_string().contains("Unstable already at tau = 0; unstable throughout."));
    assert!(
        without_cycles(&model("x' = -2*x + x(t - tau), tau = 1"), "tau", 0.0..50.0)
            .to_string()
            .contains("Stable throughout.")
    );
}

#[test]
fn stability_switches_back_and_forth() {
    // A pair is imaginary where (1 - w^2)^2 + (a*w)^2 = b^2.
    let (a, b) = (0.1f64, 0.2f64);
    let diagram = without_cycles(
        &model("x' = v, v' = -0.1*v - x - 0.2*x(t - tau), tau = 1"),
        "tau",
        0.0..16.0,
    );
    let middle = 1.0 - 0.5 * a * a;
    let [fast, slow] =
        [1.0, -1.0].map(|sign| (middle + sign * (middle * middle - 1.0 + b * b).sqrt()).sqrt());
    let delay = |w: f64, k: f64| ((a * w).atan2(w * w - 1.0) + TAU * k) / w;
    let expected = [
        0.0,
        delay(fast, 0.0),
        delay(slow, 0.0),
        delay(fast, 1.0),
        delay(slow, 1.0),
        delay(fast, 2.0),
    ];
    assert_close(diagram.stable_ranges().as_flattened(), expected, 1e-10);
    assert!(
        diagram.points()[0].crossing_speed.unwrap() > 0.0
            && diagram.points()[1].crossing_speed.unwrap() < 0.0
    );
}

#[test]
fn two_delays_may_be_tied() {
    // With equal weights the frequency is pi/(a + b), and it equals 2*cos(w*(b - a)/2).
    let tied = model("x' = -x(t - a) - x(t - b), a = 1, b = 1").define("b = 2*a").unwrap();
    let hopf = without_cycles(&tied, "a", 0.0..1.0).point("H").unwrap();
    assert_close(
        [hopf.parameter, hopf.frequency.unwrap()],
        [PI / 27f64.sqrt(), 3f64.sqrt()],
        1e-10,
    );
}

#[test]
fn the_chart_of_two_delays_follows_its_closed_form() {
    let two = model("x' = -x(t - a) - x(t - b), a = 1, b = 1");
    let chart = two.bifurcation_curves(("a", 0.0..2.0), ("b", 0.0..2.0)).unwrap();
    assert!(chart.is_complete() && chart.curves().len() == 1, "{chart}");
    for &[a, b] in &chart.curves()[0].parameters {
        let frequency = PI / (a + b);
        assert_close([2.0 * (0.5 * frequency * (b - a)).cos()], [frequency], 1e-8);
    }
    let picture = chart.plot().to_svg();
    assert!(
        picture.contains(">stable equilibrium")
            && picture.contains(">no stable")
            && !picture.contains("undecided")
    );
}

/// `z' = (mu + i + s*|z|^2 - |z|^4)*z + k*(z(t - tau) - z)`. Its cycles are circles.
const CIRCLES: &str = "
    q = x^2 + y^2, g = mu + s*q - q^2
    x' = g*x - y + k*(x(t - tau) - x), y' = g*y + x + k*(y(t - tau) - y)
    mu = 0.5, s = 1, k = 0.1, tau = 2";

/// The circles' angular speed, and what the delay adds to their growth.
fn rotation(k: f64, tau: f64) -> [f64; 2] {
    let speed = (0..300).fold(1.0, |w: f64, _| 1.0 - k * (w * tau).sin());
    [speed, k * ((speed * tau).cos() - 1.0)]
}

#[test]
fn a_cycle_has_its_closed_form_and_its_multipliers() {
    for (k, tau) in [(0.1, 2.0), (0.1, 1e-3), (0.02, 20.0)] {
        let cycle = set(&model(CIRCLES), &[("k", k), ("tau", tau)]).cycle([1.0, 0.0]).unwrap();
        let [speed, gain] = rotation(k, tau);
        let square = 0.5 + (0.75 + gain).sqrt();
        assert_close(
            [cycle.period, cycle.max("x").unwrap().value],
            [TAU / speed, square.sqrt()],
            1e-9,
        );
        assert!(cycle.error < 1e-8 && cycle.is_stable() == Some(true), "{cycle}");
        // In the turning frame the variations have constant coefficients.
        let pull = 2.0 * square * (1.0 - 2.0 * square);
        for multiplier in cycle.multipliers.iter().filter(|value| value.norm() > 1e-3) {
            let miss = |turns: i32| {
                let rate =
                    (multiplier.ln() + Complex::new(0.0, TAU * f64::from(turns))) / cycle.period;
                let echo = k * ((-rate * tau).exp() - 1.0);
                let [along, across] =
                    [(speed * tau).cos(), (speed * tau).sin()].map(|part| echo * part);
                ((rate - along - pull) * (rate - along) + across * across).norm()
            };
            assert!((-20..20).map(miss).fold(1.0, f64::min) < 1e-6, "{multiplier} of {cycle}");
        }
    }
}

#[test]
fn a_fold_of_cycles_is_where_the_closed_form_has_it() {
    let diagram = model(CIRCLES).bifurcations("mu", -0.5..0.5).unwrap();
    let gain = rotation(0.1, 2.0)[1];
    assert!(diagram.is_complete(), "{diagram}");
    assert_eq!(diagram.point("H").unwrap().description(), "subcritical Hopf");
    let found: Vec<f64> = diagram.points().iter().map(|point| point.parameter).collect();
    assert_close(found, [-0.25 - gain, -gain], 1e-7);
}

#[test]
fn mackey_and_glass_double_their_period_where_simulation_does() {
    let blood = model("x' = 0.2*x(t - tau)/(1 + x(t - tau)^10) - 0.1*x, tau = 10, x >= 0");
    let diagram =
        blood.bifurcations_with("tau", 1.0..14.5, BifurcationOptions::new().doublings(1)).unwrap();
    let frequency = 0.15f64.sqrt();
    assert_close([diagram.point("H").unwrap().parameter], [(-0.25f64).acos() / frequency], 1e-10);
    let doubling = diagram.point("PD").unwrap();
    let period = doubling.cycle.unwrap().period;
    for (shift, turns) in [(-0.1, 1.0), (0.1, 2.0)] {
        let cycle = blood.with("tau", doubling.parameter + shift).unwrap().cycle([0.5]).unwrap();
        assert_close([cycle.period], [turns * period], 0.02);
    }
}
