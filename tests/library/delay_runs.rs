//! Simulation with delays.

use crate::*;
use std::f64::consts::{E, FRAC_PI_2};

/// The solution of `x' = -x(t - tau)` from the history 1, by the method of steps.
fn by_steps(tau: f64, t: f64) -> f64 {
    let term = |k: i32| {
        (1..=k).map(|j| -(t - f64::from(k - 1) * tau).max(0.0) / f64::from(j)).product::<f64>()
    };
    (0..120).map(term).sum()
}

#[test]
fn a_delay_of_any_length_gives_the_closed_form() {
    let linear = model("x' = -x(t - tau), tau = 1");
    for tau in [0.0, 1e-13, 1e-7, 1e-3, 0.03, 0.1, 1.0 / 3.0, 1.0, 2.5, 1e6] {
        let run = linear.with("tau", tau).unwrap().simulate([1.0], 3.0).unwrap();
        for t in [0.05, 0.99, 1.0, 2.2, 3.0] {
            let error = run.at(t).unwrap()[0] - by_steps(tau, t);
            assert!(error.abs() < 1e-9, "tau = {tau}, t = {t}: {error}");
        }
    }
}

#[test]
fn a_tiny_delay_does_not_limit_the_step() {
    let run = model("x' = -x(t - 1e-6)").simulate([1.0], 20.0).unwrap();
    assert!(run.times().len() < 2000, "{run}");
}

#[test]
fn jumps_in_derivatives_are_stepped_onto() {
    let run = model("x' = -x(t - 1) - x(t - 0.7)").simulate([1.0], 3.0).unwrap();
    for jump in [0.7, 1.0, 1.4, 1.7, 2.0, 2.1, 2.4, 2.7] {
        assert!(run.times().iter().any(|t| (t - jump).abs() < 1e-14), "{jump}");
    }
}

#[test]
fn the_order_stays_high_across_jumps() {
    // From the history 1, each delay adds a term: a polynomial times an exponential.
    let exact = |t: f64| {
        let tail = |k: i32| {
            let s = 5.0 * (t - f64::from(k)).max(0.0);
            let below: f64 =
                (0..=k).map(|j| (1..=j).map(|i| s / f64::from(i)).product::<f64>()).sum();
            (-1f64).powi(k) * (1.0 - (-s).exp() * below)
        };
        1.0 - 2.0 * (0..8).map(tail).sum::<f64>()
    };
    let [coarse, fine] = [1e-5, 1e-12].map(|tolerance| {
        let run =
            model("x' = -5*x - 5*x(t - 1)").tolerance(tolerance).simulate([1.0], 6.0).unwrap();
        let error =
            |k: i32| (run.at(0.01 * f64::from(k)).unwrap()[0] - exact(0.01 * f64::from(k))).abs();
        let worst = (0..600).map(error).fold(0.0, f64::max);
        assert!(worst < 5.0 * tolerance, "{worst} at {tolerance}");
        [worst, run.times().len() as f64]
    });
    let order = (coarse[0] / fine[0]).ln() / (fine[1] / coarse[1]).ln();
    assert!(order > 7.0, "{order}");
}

#[test]
fn a_history_may_be_a_formula_and_may_jump() {
    let wave = model("x' = -x(t - pi/2), x(0) = sin(t), t in 0..30").run().unwrap();
    assert!((wave.last()[0] - 30f64.sin()).abs() < 1e-8);
    assert!((wave.series("x(t - 1)").unwrap()[0] + 1f64.sin()).abs() < 1e-14);
    let later = model("x' = -x(t - pi/2), x(0) = sin(t), t in 2..9").run().unwrap();
    assert!((later.last()[0] - 9f64.sin()).abs() < 1e-8);
    let kicked = model("x' = -x(t - 1), x(0) = if(t < 0, 0, 1), t in 0..4").run().unwrap();
    assert_close(kicked.last(), [by_steps(1.0, 3.0)], 1e-10);
    let pulse =
        model("x' = x(t - 1), x(0) = if(-0.5 < t < -0.499, 1000, 0), t in 0..1").run().unwrap();
    assert_close(pulse.last(), [1.0], 1e-9);
    refused(model("x' = -x(t - 2), x(0) = 1 + t, x >= 0, t in 0..1").run(), &["history of `x`"]);
}

#[test]
fn equal_and_zero_delays_need_no_care() {
    let two = model("x' = -0.5*x(t - a) - 0.5*x(t - b), a = 1, b = 1");
    assert_close(two.simulate([1.0], 3.0).unwrap().last(), [by_steps(1.0, 3.0)], 1e-10);
    // On the first interval x' = -x/2 - 1/2.
    let one = two.with("a", 0.0).unwrap().simulate([1.0], 1.0).unwrap();
    assert_close(one.last(), [2.0 / E.sqrt() - 1.0], 1e-9);
}

#[test]
fn a_named_formula_has_a_past_too() {
    let [named, plain] = ["g = x*(1 - x), x' = g(t - 1)", "x' = x(t - 1)*(1 - x(t - 1))"]
        .map(|text| model(text).simulate([0.1], 5.0).unwrap().last());
    assert_eq!(named, plain);
}

#[test]
fn a_stiff_equation_with_a_delay_takes_few_steps() {
    let stiff =
        model("x' = -1e6*(x - sin(t)) - x(t - pi/2), x(0) = sin(t), t in 0..10").run().unwrap();
    assert!(
        (stiff.last()[0] - 10f64.sin()).abs() < 1e-8 && stiff.times().len() < 20_000,
        "{stiff}"
    );
}

#[test]
fn switches_and_resets_see_the_past() {
    // A relay with a delay of 1 makes a triangle wave of period 4.
    let relay = model("x' = if(x(t - 1) > 0, -1, 1)").simulate([0.5], 42.0).unwrap();
    assert_close(relay.last(), [-0.5], 1e-9);
    let reset =
        model("x' = 1, y' = x(t - 0.5), when x > 1: x = 0").simulate([0.0, 0.0], 2.0).unwrap();
    assert_close([reset.last()[1]], [0.625], 1e-10);
}

#[test]
fn a_population_returns_from_any_depth() {
    // While the past is 1 + 80, the logarithm falls by 80 per unit of time.
    let run = model(HUTCHINSON).simulate([81.0], 200.0).unwrap();
    assert_close(run.at(1.0).unwrap(), [81.0 * (-80f64).exp()], 1e-8);
    assert_close(run.last(), [1.0], 1e-9);
    let deep = model(HUTCHINSON).simulate([1001.0], 1200.0).unwrap();
    assert_close(deep.last(), [1.0], 1e-9);
}

#[test]
fn a_population_that_its_own_past_feeds_keeps_its_rate_at_any_depth() {
    // The season turns at t = 800, from the root -1 to the root 1, far below the smallest number.
    for tau in [0.01, 1f64] {
        let seasons = model(
            "x' = if(t < 800, -1 - exp(tau), 1 - exp(-tau))*x + x(t - tau), x(0) = exp(-t)
tau = 1, x >= 0, t in 0..1600",
        );
        let run = seasons.with("tau", tau).unwrap().run().unwrap();
        // The adjoint solution gives the share of the history that the growing mode inherits.
        let share = (1.0 + tau.sinh()) / (1.0 + tau * (-tau).exp());
        assert_close(run.last(), [share], 1e-6);
        assert!(run.events().is_empty() && run.times().len() < 100_000, "{run}");
    }
}

#[test]
fn the_tail_of_a_run_is_the_same_and_small() {
    let cycling = model(HUTCHINSON).with("tau", 1.2 * FRAC_PI_2).unwrap();
    let tail = |t_end: f64| {
        cycling.simulate_with([0.5], t_end, SimulationOptions::new().keep_last(5.0)).unwrap()
    };
    assert_eq!(
        tail(500.0).at(497.0).unwrap(),
        cycling.simulate([0.5], 500.0).unwrap().at(497.0).unwrap()
    );
    let long = tail(20_000.0);
    assert!(long.to_json().unwrap().len() < 30_000);
    assert_eq!(
        Trajectory::from_json(&long.to_json().unwrap()).unwrap().at(19_999).unwrap(),
        long.at(19_999).unwrap()
    );
    refused(long.at(100.0), &["outside"]);
    refused(
        cycling.simulate_with([0.5], 9.0, SimulationOptions::new().keep_last(0.0)),
        &["above zero"],
    );
}

#[test]
fn a_negative_delay_is_refused_by_every_call() {
    let advanced = model(HUTCHINSON).with("tau", -1.0).unwrap();
    let phrases = ["`tau`", "not negative"];
    refused(advanced.simulate([0.5], 1.0), &phrases);
    refused(advanced.equilibria(), &phrases);
    refused(advanced.cycle([0.5]), &phrases);
    refused(model(HUTCHINSON).bifurcations("tau", -1.0..1.0), &phrases);
    refused(model("x' = y(t - 1), y' = -x").portrait(), &["delay"]);
}

#[test]
fn runs_agree_with_jitcdde() {
    let cases: Vec<lotka::serde_json::Value> =
        lotka::serde_json::from_str(include_str!("../jitcdde/runs.json")).unwrap();
    assert_eq!(cases.len(), 3);
    for case in cases {
        let numbers =
            |key: &str| lotka::serde_json::from_value::<Vec<f64>>(case[key].clone()).unwrap();
        let run = model(case["text"].as_str().unwrap())
            .simulate(numbers("start"), case["end"].as_f64().unwrap());
        assert_close(run.unwrap().last(), numbers("last"), 1e-6);
    }
}
