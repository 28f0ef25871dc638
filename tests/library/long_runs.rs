//! Runs that are long enough for the Taylor method, and what may come up in them.

use crate::*;
use std::f64::consts::PI;

/// Keeps the steps short, whatever else is in the model. From (0, 1) it gives sin t and cos t.
const CLOCK: &str = "s' = c, c' = -s";

fn beside_clock(text: &str, start: f64, end: f64) -> lotka::Result<Trajectory> {
    model(&format!("{CLOCK}\n{text}")).simulate([0.0, 1.0, start], end)
}

/// Each rate is that of x = 1/(2 + sin t), written with other operations.
#[test]
fn a_long_run_keeps_to_the_tolerance_between_steps_too() {
    for rate in
        ["-c*x^2", "-c/(2 + s)^2", "-c*(2 + s)^-5/x^3", "-x*c/(s + sqrt(k))", "-c*sqrt(x^4)"]
    {
        for tolerance in [1e-7, 1e-10, 1e-13] {
            let model = model(&format!("{CLOCK}, x' = {rate}, k = 4")).tolerance(tolerance);
            let run = model.simulate([0.0, 1.0, 0.5], 2e4).unwrap();
            // Taken from a nearby time, the exact solution is free of the errors of earlier steps.
            for t in (0..400).map(|k| 100.0 + 49.37 * f64::from(k)) {
                let [here, there] = [t, t + 0.25].map(|t| run.at(t).unwrap());
                let (sin, cos) = (t + 0.25 - t).sin_cos();
                let gap = there[0] - (here[0] * cos + here[1] * sin);
                assert!(gap.abs() < 3.0 * tolerance, "{gap} at {t}");
            }
            for t in (0..400).map(|k| 0.25 * f64::from(k)) {
                assert_close([run.at(t).unwrap()[2]], [1.0 / (2.0 + t.sin())], 1e3 * tolerance);
            }
        }
    }
}

#[test]
fn the_integral_is_kept_in_any_units_and_an_absent_species_stays_away() {
    for (rate, size) in [(1.0, 1.0), (1e40, 1e-50), (1e-40, 1e50)] {
        let text = "x' = r*x*(1 - y/K - z), y' = r*y*(x/K - 1), z' = r*z*x/K, r = 1, K = 1
            H = x/K - ln(x/K) + y/K - ln(y/K), x, y, z >= 0";
        let model = set(&model(text), &[("r", rate), ("K", size)]);
        let run = model.simulate([3.0 * size, 0.2 * size, 0.0], 5e3 / rate).unwrap();
        let integral = run.series("H").unwrap();
        assert_close(&integral, vec![3.2 - 0.6f64.ln(); integral.len()], 1e-7);
        assert!(run.series("z").unwrap().iter().all(|&z| z == 0.0));
    }
}

#[test]
fn a_late_extinction_is_found() {
    let run = beside_clock("x' = -1e-4, x >= 0", 1.0, 2e4).unwrap();
    assert_close([run.extinction_time("x").unwrap().unwrap()], [1e4], 1e-9);
    assert_eq!(run.last()[2], 0.0);
}

#[test]
fn a_late_blow_up_is_found() {
    let error = beside_clock("x' = x^2", 1e-4, 2e4).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::BlowUp);
    assert_close([error.time_reached().unwrap()], [1e4], 1e-7);
}

/// The logarithm of x is -t + t^2/2e4, which falls to -5000.
#[test]
fn a_density_returns_from_below_the_smallest_number() {
    let model = model(&format!("{CLOCK}, x' = x*(u - 1), u' = 1e-4, x >= 0"));
    assert_close([model.simulate([0.0, 1.0, 1.0, 0.0], 2e4).unwrap().last()[2]], [1.0], 1e-5);
}

#[test]
fn a_narrow_pulse_is_not_stepped_over() {
    for (power, area) in [(2, PI), (8, PI / 4.0 / (PI / 8.0).sin())] {
        let text = format!("{CLOCK}, u' = 1, x' = 20/(1 + (20*u)^{power})");
        let run = model(&text).simulate([0.0, 1.0, -1e4, 1.0], 2e4).unwrap();
        let tails = if power == 2 { 2.0 * 5e-6f64.atan() } else { 0.0 };
        assert_close([run.last()[3]], [1.0 + area - tails], 1e-8);
    }
}

/// The rate k = exp(t/500) grows to 2e17, which no explicit method survives.
#[test]
fn stiffness_that_sets_in_late_is_noticed() {
    let model = model(&format!("{CLOCK}, k' = k/500, x' = c - k*(x - 2 - s)"));
    let end = model.simulate([0.0, 1.0, 1e-6, 2.0], 2e4).unwrap().last();
    assert_close([end[3]], [2.0 + 2e4f64.sin()], 1e-6);
}

#[test]
fn a_kept_tail_is_that_of_the_whole_run() {
    let (lorenz, tail) = (model(LORENZ), SimulationOptions::new().keep_last(5.0));
    let whole = lorenz.simulate([1.0; 3], 500.0).unwrap();
    let kept = lorenz.simulate_with([1.0; 3], 500.0, tail).unwrap();
    assert_eq!(kept.at(496.0).unwrap(), whole.at(496.0).unwrap());
}
