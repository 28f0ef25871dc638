//! Curves of equilibria, cosymmetries, integrals and families of cycles.

use crate::*;
use std::f64::consts::TAU;

const COSYMMETRY: [&str; 3] = ["y*z", "-x*z/d1", "x*y/d2"];

fn family(model: &Model) -> EquilibriumFamily {
    model.equilibria().unwrap().family().unwrap()
}

#[test]
fn a_curve_comes_as_one_family_with_its_ends_and_its_change_of_stability() {
    let found = guilds::kolmogorov().equilibria().unwrap();
    assert_eq!((found.len(), found.families().len()), (4, 1));
    let curve = found.family().unwrap();
    assert_close(&curve.ends()[0], [0.406888, 1.182518, 0.0], 2e-6);
    assert_close(&curve.ends()[1], [0.602224, 0.0, 1.173796], 2e-6);
    assert_eq!(curve.changes().len(), 1);
    assert_close(&curve.changes()[0], [0.5, 0.675, 0.55], 1e-9);
    let member = curve.member("x", 0.55).unwrap();
    let [x, y, z] = member.state[..] else { panic!() };
    assert_close(
        member.coefficients(),
        [4.9 * x * (2.0 * x - 1.0), x * y * (5.0 + 2.0 * x) + x * z * (0.1 + 11.8 * x) + y * z],
        1e-10,
    );
    refused(curve.member("x", 0.7), &["0 members", "0.6022"]);
    assert_eq!(
        Equilibria::from_json(&found.to_json().unwrap()).unwrap().family().unwrap().table(),
        curve.table()
    );
}

#[test]
fn curves_may_be_closed_unbounded_or_on_an_axis() {
    let circle = family(&model("g = 1 - x^2 - y^2, x' = g*(x - 3), y' = g*y"));
    assert_eq!(circle.endings(), [Ending::Closed; 2]);
    assert!(circle.series("x^2 + y^2").unwrap().iter().all(|square| (square - 1.0).abs() < 1e-12));
    assert_close(
        [circle.changes()[0].state[0], circle.changes()[1].state[0]],
        [1.0 / 3.0; 2],
        1e-6,
    );
    let healthy = family(&model("s' = -0.002*s*i, i' = 0.002*s*i - 0.5*i, s, i >= 0"));
    assert_eq!(healthy.endings(), [Ending::Domain, Ending::Unbounded]);
    assert_close(&healthy.changes()[0], [250.0, 0.0], 1e-9);
    let hyperbola = family(&model("x' = 1 - x*y, y' = 2*(1 - x*y), x, y >= 0"));
    assert_close(hyperbola.member("x", 4.0).unwrap(), [4.0, 0.25], 1e-10);
}

#[test]
fn a_large_model_gives_its_curve_and_not_its_points() {
    let chain = (1..9).map(|k| format!("u{k}' = u{} - u{k}\n", k - 1)).collect::<String>();
    let found =
        model(&format!("u0' = u0*(1 - u0 - v), v' = 2*v*(1 - u0 - v), u0, v >= 0\n{chain}"))
            .equilibria()
            .unwrap();
    assert!(found.len() <= 3, "{found}");
    assert_close([found.family().unwrap().member("v", 0.25).unwrap().state[9]], [0.75], 1e-10);
}

#[test]
fn a_rounded_parameter_or_a_degenerate_point_makes_no_family() {
    let rounded = guilds::volterra().with("mu2", 2.00001).unwrap();
    for own in [
        rounded,
        model("x' = x^4, y' = -y"),
        model("x' = y^3, y' = x^3"),
        model("x' = 0*x, y' = 0*y"),
    ] {
        assert!(own.equilibria().unwrap().families().is_empty(), "{own}");
    }
}

#[test]
fn cosymmetries_and_integrals_are_checked_and_found() {
    let own = set(&guilds::volterra(), &[("d1", 2.0), ("d2", 0.8)]);
    assert!(own.cosymmetry(COSYMMETRY).unwrap().vanishes());
    let broken = own.with("mu2", 1.21).unwrap();
    let defect = broken.cosymmetry(COSYMMETRY).unwrap();
    assert_close([defect.absolute], [-0.01 / 0.8 * defect.state.iter().product::<f64>()], 1e-9);
    let integrals = own.log_integrals().unwrap();
    assert_eq!((integrals.len(), &integrals[0].coefficients[..]), (1, &[1.0, -0.5, 1.25][..]));
    assert!(own.first_integral(&integrals[0].formula).unwrap().vanishes());
    let delayed = own.with("tau1", 0.1).unwrap();
    assert!(!delayed.first_integral(&integrals[0].formula).unwrap().vanishes());
    assert!(
        broken.log_integrals().unwrap().is_empty() && delayed.log_integrals().unwrap().is_empty()
    );
    refused(own.cosymmetry(["x"]), &["x, y, z"]);
}

#[test]
fn critical_delays_along_a_family_are_those_of_table_3() {
    let tied = guilds::volterra().define("tau2 = tau1").unwrap();
    for (own, expected) in
        [(guilds::volterra(), [0.140064, 0.167357]), (tied, [0.132771, 0.163895])]
    {
        let curve = family(&own);
        let delays = curve.critical_delays("tau1", 0.0..0.3).unwrap();
        let at = |i: f64| {
            delays.at(curve.member("x", 0.1 + i * (2.0 / 11.0 - 0.1) / 7.0).unwrap()).unwrap().delay
        };
        assert_close([at(1.0), at(6.0)], expected, 5e-6);
        assert_close([delays.iter().next().unwrap().delay], [0.134183], 5e-6);
    }
    let curve = family(&guilds::volterra());
    let real = curve.critical_delays("tau2", 0.0..20.0).unwrap();
    assert_close(
        [(1600..1640)
            .map(|k| real.at(curve.member("x", 1e-4 * f64::from(k)).unwrap()).unwrap().delay)
            .fold(f64::INFINITY, f64::min)],
        [9.722],
        1e-4,
    );
    refused(curve.critical_delays("mu1", 1.0..2.0), &["not an equilibrium"]);
}

#[test]
fn the_selective_function_tells_which_members_survive() {
    let curve = family(&guilds::kolmogorov());
    for (eps, is_stable, rightmost) in [(-0.1, true, -0.048499), (0.1, false, 0.039030)] {
        let selection =
            curve.selective_function(&curve.model().with("eps", eps).unwrap(), COSYMMETRY).unwrap();
        assert_close(
            [selection.at([0.5, 0.675, 0.55]).unwrap()],
            [eps * 0.185625 * (2.5 + 0.05 - 3.0)],
            1e-10,
        );
        let [first, inner, last] = selection.zeros() else { panic!() };
        assert_eq!(
            [first, inner, last].map(|zero| zero.is_stable),
            [Some(false), Some(is_stable), Some(!is_stable)]
        );
        let end = inner.continued.as_ref().unwrap();
        assert_close(end, [0.542745, 0.407747, 0.808299], 2e-6);
        assert_close([end.eigenvalues[0].re], [rightmost], 2e-5);
    }
    refused(curve.selective_function(curve.model(), ["x", "y", "z"]), &["no cosymmetry"]);
}

#[test]
fn a_family_of_cycles_runs_from_its_hopf_point_to_the_boundary() {
    let found = guilds::kolmogorov().cycle_family([0.3095, 0.6303, 0.5659]).unwrap();
    assert_close(
        [found.reached.period, found.reached.transverse_multiplier()],
        [3.469233, 0.751270],
        1e-6,
    );
    assert_close(
        [found.reached.multipliers[0].re, found.reached.multipliers[1].re],
        [1.0; 2],
        1e-8,
    );
    assert_eq!(found.endings, [Ending::Hopf, Ending::Domain]);
    assert_close(
        [found.cycles[0].period, found.cycles[found.cycles.len() - 1].period],
        [3.123586, 5.794374],
        1e-4,
    );
}

#[test]
fn centres_have_families_and_limit_cycles_have_none() {
    let turning =
        model("w = 1/(1 + x^2 + y^2), x' = -w*y, y' = w*x").cycle_family([1.0, 0.0]).unwrap();
    assert!(turning.cycles.len() > 10);
    for cycle in turning.cycles {
        assert_close(
            [cycle.period],
            [TAU * (1.0 + cycle.state[0].powi(2) + cycle.state[1].powi(2))],
            1e-6,
        );
    }
    assert_close(
        [model("x' = y, y' = -4*x").neutral_cycle([1.0, 0.0]).unwrap().period],
        [0.5 * TAU],
        1e-9,
    );
    refused(model("x' = v, v' = (1 - x^2)*v - x").cycle_family([1.0, 0.0]), &["no family"]);
}
