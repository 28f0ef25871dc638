use crate::*;

fn reset_times(run: &Trajectory) -> Vec<f64> {
    run.events()
        .iter()
        .filter(|event| event.kind == EventKind::Reset)
        .map(|event| event.time)
        .collect()
}

#[test]
fn a_threshold_harvest_repeats_at_the_doubling_time() {
    let run = model("x' = x\nwhen x > 1: x = x/2").simulate([0.5], 10.0).unwrap();
    let doubling = 2f64.ln();
    assert_close(
        reset_times(&run),
        (1..=14).map(|k| f64::from(k) * doubling).collect::<Vec<_>>(),
        1e-9,
    );
    assert_close([run.max("x").unwrap().value, run.min("x").unwrap().value], [1.0, 0.5], 1e-9);
    assert_close(run.at(run.events()[0].time).unwrap(), [0.5], 1e-9);
}

#[test]
fn resets_on_one_line_are_simultaneous_and_may_set_off_others() {
    let text = "x' = 0, y' = 0, z' = 0\nwhen t >= 1: x = y, y = x\nwhen x > 1.5: z = 7";
    assert_eq!(model(text).simulate([1.0, 2.0, 0.0], 2.0).unwrap().last(), [2.0, 1.0, 7.0]);
}

#[test]
fn a_periodic_pulse_fires_once_in_each_period() {
    let run = model("x' = 0\nwhen mod(t, 0.7) < 0.1: x = x + 1").simulate([0.0], 70.3).unwrap();
    assert_close(
        reset_times(&run),
        (1..=100).map(|k| 0.7 * f64::from(k)).collect::<Vec<_>>(),
        1e-12,
    );
}

#[test]
fn a_bouncing_ball_bounces_until_its_bounces_pile_up() {
    let ball = model("h' = v, v' = -2\nwhen h < 0: v = -v/2");
    assert_close(
        reset_times(&ball.simulate([1.0, 0.0], 2.8).unwrap()),
        [1.0, 2.0, 2.5, 2.75],
        1e-9,
    );
    let error = refused(ball.simulate([1.0, 0.0], 5.0), &["undecided"]);
    assert_close([error.time_reached().unwrap()], [3.0], 1e-6);
}

#[test]
fn a_pulse_far_shorter_than_a_step_is_not_missed() {
    for (rate, area) in [
        ("heav(t - 50)*heav(50.001 - t)", 0.001),
        ("if(abs(t - 50) < 1e-4, 1, 0)", 2e-4),
        ("heav(sin(t) - 0.999999)", 16.0 * 2.0 * 0.999999f64.acos()),
        ("floor(t)", 4950.0),
        ("abs(sin(pi*t))", 200.0 / std::f64::consts::PI),
        ("sqrt(max(t - 96, 0))", 16.0 / 3.0),
        ("exp(-(10*(t - 70))^2)", 0.1 * std::f64::consts::PI.sqrt()),
    ] {
        assert_close(
            model(&format!("x' = {rate}")).simulate([0.0], 100.0).unwrap().last(),
            [area],
            1e-8,
        );
    }
}

#[test]
fn a_brief_excursion_of_a_state_sets_off_its_event() {
    let run = model("x' = y, y' = -x, n' = 0\nwhen x > 0.999999: n = n + 1")
        .simulate([0.0, 1.0, 0.0], 60.0);
    assert_eq!(run.unwrap().last()[2], 10.0);
}

#[test]
fn an_orbit_slides_along_a_surface_and_leaves_it() {
    let held = model("x' = x*(1 - x) - if(x > 0.5, 2*x, 0), y' = if(x > 0.5, 2*x, 0)");
    assert_close(held.simulate([0.5, 0.0], 8.0).unwrap().last(), [0.5, 2.0], 1e-9);
    // Friction holds x at 0 from t = 1 until the force t/2 exceeds it, at t = 2.
    let friction = model("x' = t/2 - sign(x)").simulate([0.75], 4.0).unwrap();
    assert!(friction.at(1.5).unwrap()[0].abs() < 1e-12);
    assert_close(friction.last(), [1.0], 1e-9);
}

#[test]
fn sliding_on_two_surfaces_is_undecided() {
    let error = refused(
        model("x' = -sign(x), y' = -sign(y)").simulate([1.0, 2.0], 5.0),
        &["two switching"],
    );
    assert_eq!(error.kind(), ErrorKind::Undecided);
}

#[test]
fn a_state_resting_on_a_surface_keeps_its_branch() {
    let run = model("x' = x, y' = if(x > 0, 1, 2) + heav(x)").simulate([0.0, 0.0], 1.0).unwrap();
    assert_close(run.last(), [0.0, 3.0], 1e-12);
}

#[test]
fn a_reset_out_of_the_domain_is_refused() {
    refused(
        model("x' = 1, x >= 0\nwhen x > 1: x = x - 2").simulate([0.0], 3.0),
        &["t = 1", "`x`", "domain"],
    );
}

#[test]
fn a_condition_that_holds_for_an_instant_fires() {
    assert_eq!(
        model("x' = 0\nwhen mod(t, 0.7) <= 0: x = x + 1").simulate([0.0], 7.3).unwrap().last(),
        [10.0]
    );
}

#[test]
fn an_orbit_that_spirals_onto_two_switches_is_undecided() {
    let genes = model("x' = 2*heav(1 - y) - x, y' = 2*heav(x - 1) - y");
    refused(genes.simulate([0.2, 0.2], 50.0), &["undecided", "pile up"]);
}

#[test]
fn an_event_that_sets_off_another_fires_once() {
    let chain = "x' = 1, y' = 0, z' = 0\nwhen x > 1: x = 0, y = y + 1\nwhen y > 0.5: z = z + 1";
    assert_close(model(chain).simulate([0.0; 3], 1.5).unwrap().last(), [0.5, 1.0, 1.0], 1e-12);
    // The flow takes x through 0.5 twice, and a reset once.
    let jumps = model("x' = 1, n' = 0\nwhen x > 1: x = 0\nwhen jumped(x > 0.5): n = n + 1");
    assert_close(jumps.simulate([0.0; 2], 1.75).unwrap().last(), [0.75, 1.0], 1e-12);
}

#[test]
fn an_orbit_leaves_a_surface_that_it_touches_to_third_order() {
    // Until x returns to zero, abs(x) is -x. The first step, and so its rounding, depends on the span.
    let [bent, straight] =
        ["abs(x)", "-x"].map(|term| model(&format!("x' = y, y' = z, z' = {term} - 0.6*z - y - 1")));
    let exact = straight.simulate([0.0; 3], 1.0).unwrap().last();
    for span in (1..=12).map(|k| 100.0 * f64::from(k)) {
        assert_close(bent.simulate([0.0; 3], span).unwrap().at(1.0).unwrap(), &exact, 1e-8);
    }
}
