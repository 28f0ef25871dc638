//! The two delay articles, against values that were recomputed independently.

use crate::*;

fn wang() -> Model {
    model(
        "
        eaten = alpha*(1 - m)*x*y2/((1 + a*(1 - m)*x)*(1 + b*y2))
        x' = r*x/(1 + k*y2) - d0*x - c*x^2 - eaten
        y1' = beta*eaten(t - tau) - n*y1 - d1*y1
        y2' = n*y1 - d2*y2
        r = 0.3, a = 1, b = 1, c = 0.3, alpha = 1, beta = 0.8, n = 0.8, d0 = 0.1, d1 = 0.1, d2 = 0.1
        k = 0.1, m = 0.05, tau = 23.77
        x, y1, y2 >= 0",
    )
}

fn mondal(tau1: f64, tau2: f64) -> Model {
    let text = "
        D = 1 + alpha*eta*A + b*(1 - m)*x + e*y
        gain = c*a2*((1 - m)*x + eta*A)*y/D
        x' = r*x/(1 + k*y(t - tau1)) - d1*x - a1*x^2 - a2*(1 - m)*x*y/D
        y' = gain(t - tau2) - d2*y
        r = 1.5, d1 = 0.05, k = 0.2, d2 = 0.1, a1 = 0.1, a2 = 2, b = 2, c = 0.35
        A = 3, alpha = 0.3, eta = 0.4, e = 3, m = 0.1, tau1 = 0, tau2 = 0
        x, y >= 0";
    set(&model(text), &[("tau1", tau1), ("tau2", tau2)])
}

fn interior(model: &Model, name: &str, end: f64) -> Diagram {
    model
        .bifurcations_with(name, 0.0..end, BifurcationOptions::new().cycles(false))
        .unwrap()
        .interior()
}

fn rightmost(model: &Model) -> [f64; 2] {
    let root = model.equilibria().unwrap().interior()[0].eigenvalues[0];
    [root.re, root.im]
}

#[test]
fn runs_meet_their_check_values() {
    let run = wang().simulate([0.3, 0.05, 0.2], 95.08).unwrap();
    assert_close(run.last(), [0.3504818569, 0.01650847152, 0.1250059705], 2e-9);
    for (tau1, tau2, expected) in [
        (0.0, 30.0, [1.032097294, 5.849046612]),
        (45.0, 0.0, [0.003877839509, 2.675389633]),
        (35.5, 2.5, [0.01234855645, 2.638542499]),
    ] {
        assert_close(
            mondal(tau1, tau2).simulate([1.0, 1.0], 100.0).unwrap().last(),
            expected,
            5e-9,
        );
    }
}

#[test]
fn roots_and_coefficients_are_the_known_ones() {
    assert_close(rightmost(&wang()), [0.0001654254983, 0.04916470192], 1e-9);
    assert_close(
        rightmost(&set(&wang(), &[("m", 0.2), ("tau", 100.0)])),
        [-0.002836023533, 0.02119498846],
        1e-9,
    );
    let hidden = set(&wang(), &[("k", 0.5), ("m", 0.95), ("tau", 20.0)]).equilibria().unwrap();
    assert_close(
        [hidden[1].eigenvalues[0].re, hidden[1].eigenvalues[0].im],
        [-0.04303236245, 0.0],
        1e-9,
    );
    let model = mondal(5.5, 2.5);
    assert_close(rightmost(&model), [-0.0307984966, 0.1342936815], 2e-9);
    let equation = model.characteristic(&model.equilibria().unwrap().interior()[0]).unwrap();
    let terms = ["0", "tau2", "tau1 + tau2"].map(|delay| equation.term(delay).unwrap()).concat();
    assert_close(
        terms,
        [1.0, 0.2287633905, 0.01287633905, -0.02374219732, 0.00167569761, 0.01630437509],
        3e-9,
    );
}

#[test]
fn critical_delays_are_the_true_ones() {
    for (model, name, expected, kind) in [
        (wang(), "tau", [22.76513986, 0.05009877943, 1.725385e-4], "supercritical Hopf"),
        (mondal(0.0, 0.0), "tau2", [27.03426999, 0.07117970178, 3.232266e-4], "supercritical Hopf"),
        (mondal(0.0, 0.0), "tau1", [40.40386595, 0.05767356259, 8.292161e-5], "subcritical Hopf"),
        (mondal(5.5, 0.0), "tau2", [20.26844701, 0.07464530844, 3.574459e-4], "supercritical Hopf"),
        (mondal(0.0, 2.5), "tau1", [33.77320474, 0.06239336726, 1.052878e-4], "supercritical Hopf"),
    ] {
        let hopf = interior(&model, name, 50.0).point("H").unwrap();
        assert_close([hopf.parameter, hopf.frequency.unwrap()], &expected[..2], 1e-9);
        assert_close([hopf.crossing_speed.unwrap()], [expected[2]], 1e-6);
        assert_eq!(hopf.description(), kind);
    }
}

#[test]
fn no_critical_delay_is_an_answer() {
    let sheltered = interior(&wang().with("m", 0.2).unwrap(), "tau", 500.0);
    assert!(
        sheltered.points().is_empty() && sheltered.stable_ranges() == [[0.0, 500.0]],
        "{sheltered}"
    );
    let hungry = interior(&set(&wang(), &[("alpha", 5.0), ("b", 0.1)]), "tau", 50.0);
    assert!(
        hungry.stable_ranges().is_empty()
            && hungry.to_string().contains("Unstable already at tau = 0")
    );
    assert_close([hungry.points()[0].parameter], [46.38041459], 1e-9);
}

#[test]
fn cycles_have_their_periods_and_ranges() {
    let cycle = wang().cycle([0.3, 0.05, 0.2]).unwrap();
    assert_close([cycle.period, cycle.min("x").unwrap().value], [128.191938, 0.1801418], 5e-7);
    for (tau1, tau2, expected) in [
        (0.0, 30.0, [94.971552, 1.2804662]),
        (40.3, 0.0, [109.871245, 0.9433602]),
        (50.0, 2.5, [141.536071, 0.0909733]),
    ] {
        let cycle = mondal(tau1, tau2).cycle([1.0, 1.0]).unwrap();
        assert_close([cycle.period, cycle.min("x").unwrap().value], expected, 1e-6);
    }
    refused(mondal(32.0, 0.0).cycle([1.0, 1.0]), &["comes to rest"]);
}

#[test]
fn the_subcritical_branch_turns_at_its_fold() {
    let diagram = mondal(0.0, 0.0).bifurcations("tau1", 0.0..50.0).unwrap();
    assert!(diagram.is_complete(), "{diagram}");
    let other = mondal(0.0, 0.0).bifurcations("tau2", 0.0..40.0).unwrap();
    assert!(other.is_complete() && other.points().len() == 1, "{other}");
    assert_close([diagram.point("LPC").unwrap().parameter], [40.194530], 5e-8);
}
