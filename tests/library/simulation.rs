use crate::*;

#[test]
fn the_error_follows_the_tolerance_between_steps_too() {
    for tolerance in [1e-4, 1e-7, 1e-10, 1e-13] {
        let run = model("x' = x*(1 - x)").tolerance(tolerance).simulate([0.01], 20.0).unwrap();
        for t in (0..=400).map(|k| f64::from(k) / 20.0) {
            assert_close(run.at(t).unwrap(), [1.0 / (1.0 + 99.0 * (-t).exp())], 10.0 * tolerance);
        }
    }
}

#[test]
fn both_ends_of_the_range_of_tolerances_work() {
    for (tolerance, error) in [(1e-15, 1e-13), (0.1, 0.1)] {
        for rate in ["-1", "-1e6"] {
            let model =
                model(&format!("x' = {rate}*(x - 2 - sin(t)) + cos(t)")).tolerance(tolerance);
            assert_close(model.simulate([2.0], 9.0).unwrap().last(), [2.0 + 9f64.sin()], error);
        }
    }
}

#[test]
fn the_lotka_volterra_integral_is_kept() {
    let model = model("x' = x*(1 - y), y' = y*(x - 1), H = x - ln(x) + y - ln(y), x, y >= 0");
    let integral = model.simulate([3.0, 0.2], 500.0).unwrap().series("H").unwrap();
    assert_close(&integral, vec![model.eval("H", [3.0, 0.2]).unwrap(); integral.len()], 1e-8);
}

/// On the orbit x - ln x + y - ln y = H, the prey is least where y = 1, at about exp(1 - H).
#[test]
fn a_density_recovers_from_any_depth() {
    let model = model("x' = x*(1 - y), y' = y*(x - 1), x, y >= 0");
    let dip = model.simulate([115.0, 1.0], 130.0).unwrap();
    assert_close([dip.min("x").unwrap().value], [115.0 * (-115f64).exp()], 1e-6);
    // Here it falls to 1e-866, far below the smallest f64.
    let deep = model.simulate([2000.0, 1.0], 2100.0).unwrap();
    assert_close([deep.between(100.0..2100.0).unwrap().max("x").unwrap().value], [2000.0], 1e-6);
    assert!(deep.events().is_empty());
}

#[test]
fn zero_stays_zero_on_an_invariant_axis() {
    for text in [
        "x' = x*(5 - y), y' = -1e6*(y - cos(t)) + x",
        "x' = -x*ln(x), y' = 1 - y, x >= 0",
        "x' = x*y/(x + y), y' = x*y/(x + y) - y",
    ] {
        let series = model(text).simulate([0.0, 0.0], 50.0).unwrap().series("x").unwrap();
        assert!(series.iter().all(|&x| x == 0.0), "{text}");
    }
}

/// The reference values are those of the Test Set for IVP Solvers (Mazzia and Magherini, 2008).
#[test]
fn stiff_problems_need_no_option() {
    let robertson = "a' = -0.04*a + 1e4*b*c, b' = 0.04*a - 1e4*b*c - 3e7*b^2, c' = 3e7*b^2";
    for domain in ["", "\na, b, c >= 0"] {
        let run = model(&format!("{robertson}{domain}")).simulate([1.0, 0.0, 0.0], 1e11).unwrap();
        assert_close(
            run.last(),
            [2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505],
            1e-8,
        );
        assert!(run.times().len() < 10_000);
        let total = run.series("a + b + c").unwrap();
        assert_close(&total, vec![1.0; total.len()], 1e-12);
    }
    let van_der_pol =
        model("x' = v, v' = 1000*(1 - x^2)*v - x").simulate([2.0, 0.0], 2000.0).unwrap();
    assert_close(van_der_pol.last(), [1.706167732170469, -0.8928097010248125e-3], 1e-8);
    assert!(van_der_pol.times().len() < 20_000);
}

#[test]
fn stiff_dense_output_is_accurate() {
    let run = model("x' = -1e7*(x - 2 - sin(t)) + cos(t)").simulate([2.0], 30.0).unwrap();
    for t in (0..3000).map(|k| f64::from(k) / 100.0) {
        assert_close(run.at(t).unwrap(), [2.0 + t.sin()], 1e-9);
    }
    assert!(run.times().len() < 10_000);
}

#[test]
fn units_do_not_matter() {
    for (size, rate) in [(1e-30, 1e-9), (1e30, 1e9)] {
        let scaled = model("x' = r*x*(1 - x/K), r = 1, K = 1")
            .with("K", size)
            .unwrap()
            .with("r", rate)
            .unwrap();
        let end = scaled.simulate([0.5 * size], 2.0 / rate).unwrap().last();
        assert_close(end, [size / (1.0 + (-2f64).exp())], 1e-9);
    }
}

/// Stage k of a chain holds the Poisson probability t^k exp(-t)/k!.
#[test]
fn states_that_start_from_nothing_get_their_digits() {
    let chain: String =
        (1..20).map(|k| format!("\nx{k}' = x{} - x{k}, x{k} >= 0", k - 1)).collect();
    let start: Vec<f64> = (0..20).map(|k| f64::from(k == 0)).collect();
    let end = model(&format!("x0' = -x0{chain}")).simulate(start, 2.0).unwrap().last();
    let poisson = (0..20).map(|k| (1..=k).fold((-2f64).exp(), |p, j| p * 2.0 / f64::from(j)));
    assert_close(end, poisson.collect::<Vec<_>>(), 1e-8);
}

#[test]
fn a_state_made_of_rounding_errors_does_not_stall_the_run() {
    let run = model("x' = cos(t), z' = (x + 0.1)^2 - x^2 - 0.2*x - 0.01")
        .simulate([1.0, 0.0], 50.0)
        .unwrap();
    assert!(run.last()[1].abs() < 1e-12 && run.times().len() < 10_000, "{run}");
}

#[test]
fn extinction_in_finite_time_is_an_event() {
    for (rate, time) in
        [("-sqrt(x)", 2.0), ("-1", 1.0), ("-x^0.9", 10.0), ("-x - sqrt(x)", 2.0 * 2f64.ln())]
    {
        let run = model(&format!("x' = {rate}, x >= 0")).simulate([1.0], 20.0).unwrap();
        assert_close([run.extinction_time("x").unwrap().expect(rate)], [time], 1e-9);
        assert_eq!(run.last(), [0.0]);
        assert_eq!(run.min("x").unwrap().value, 0.0);
    }
    for rate in ["-x", "-1e6*x", "-x^2"] {
        let run = model(&format!("x' = {rate}, x >= 0")).simulate([1.0], 1e11).unwrap();
        assert!(run.events().is_empty(), "{run}");
    }
}

#[test]
fn an_extinct_density_returns_when_it_is_fed() {
    let run = model("x' = t - 2, x >= 0").simulate([1.5], 4.0).unwrap();
    assert_close([run.extinction_time("x").unwrap().unwrap()], [1.0], 1e-9);
    assert_eq!(run.at(1.5).unwrap(), [0.0]);
    assert_close(run.last(), [2.0], 1e-9);
}

#[test]
fn a_blow_up_is_named_with_its_time() {
    for (rate, time) in [
        ("x^2", 1.0),
        ("exp(x)", (-1f64).exp()),
        ("x^5", 0.25),
        ("1 + x^2", std::f64::consts::FRAC_PI_4),
    ] {
        let error =
            refused(model(&format!("x' = {rate}")).simulate([1.0], 10.0), &["blows up", "`x`"]);
        assert_eq!(error.kind(), ErrorKind::BlowUp);
        assert_close([error.time_reached().unwrap()], [time], 1e-8);
    }
    refused(model("x' = x").simulate([1.0], 1000.0), &["blows up", "t = 69"]);
}

#[test]
fn a_singular_equation_is_not_passed_over() {
    let error =
        refused(model("x' = -1, y' = sqrt(x)").simulate([1.0, 0.0], 3.0), &["`y`", "undefined"]);
    assert_close([error.time_reached().unwrap()], [1.0], 1e-9);
    let error = model("x' = -1/x").simulate([1.0], 3.0).unwrap_err();
    assert_close([error.time_reached().unwrap()], [0.5], 1e-8);
    let error = model("x' = 1/(1 - t)").simulate([1.0], 3.0).unwrap_err();
    assert_close([error.time_reached().unwrap()], [1.0], 1e-8);
}

#[test]
fn run_uses_the_models_own_start_and_span() {
    let run = model("x' = t, x(0) = 2*a, a = 1, t in 1..3").run().unwrap();
    assert_close(run.last(), [6.0], 1e-12);
    assert_eq!(run.times().len(), run.series("x").unwrap().len());
    refused(run.at(0.5), &["outside", "from 1 to 3"]);
    refused(run.series("y"), &["`y`"]);
}

#[test]
fn extremes_are_found_between_rows() {
    let peak = model("x' = 1 - t - x").simulate([0.0], 9.0).unwrap().max("x").unwrap();
    assert_close([peak.value], [1.0 - 2f64.ln()], 1e-9);
    assert_close([peak.time], [2f64.ln()], 1e-6);
}

/// The mean of cos^(2k) is the product of (2j - 1)/(2j) up to k.
#[test]
fn smooth_pulses_are_not_stepped_over() {
    let mean: f64 = (1..=1000).map(|j| 1.0 - 0.5 / f64::from(j)).product();
    assert_close(
        model("x' = cos(pi*t)^2000").simulate([1.0], 1000.0).unwrap().last(),
        [1.0 + 1000.0 * mean],
        1e-8,
    );
    let bell = model("x' = 1, y' = exp(-(x - 500)^2)").simulate([0.0, 1.0], 1e6).unwrap();
    assert_close(bell.last(), [1e6, 1.0 + std::f64::consts::PI.sqrt()], 1e-9);
}

/// Here x falls like exp(-t) and y like exp(-t/2), so their product underflows before either does.
#[test]
fn underflow_in_a_product_revives_nobody() {
    let model = model("x' = x*(1 - x) - 2*x*y/(x + y), y' = x*y/(x + y) - y/2, x, y >= 0");
    let run = model.simulate([0.1, 1.0], 5000.0).unwrap();
    assert_close([run.at(600.0).unwrap()[0] / run.at(100.0).unwrap()[0]], [(-500f64).exp()], 1e-7);
    assert_eq!((run.last(), run.events().len()), (vec![0.0; 2], 0));
}

#[test]
fn saturated_uptake_ends_in_a_decay_and_not_an_extinction() {
    let run = model("S' = -S/(1e-6 + S), S >= 0").simulate([1e9], 2e9).unwrap();
    assert_eq!(run.extinction_time("S").unwrap(), None);
}

#[test]
fn what_the_solver_cannot_vouch_for_is_an_event() {
    for (text, kind) in [
        ("x' = 1, 0 <= x <= 1", EventKind::LeftDomain),
        ("x' = x*(1 - x)*cos(t/50), 0 <= x <= 1", EventKind::AtBound),
        ("x' = 1\nwhen x > 0: x = 0", EventKind::Skipped),
    ] {
        let run = model(text).simulate([0.5], 235.0).unwrap();
        assert_eq!(run.events().iter().map(|event| event.kind).collect::<Vec<_>>(), [kind]);
    }
}
