use crate::*;
use EquilibriumKind::*;

#[track_caller]
fn assert_all(text: &str, expected: &[(&[f64], EquilibriumKind)]) -> Equilibria {
    let found = model(text).equilibria().unwrap();
    assert_eq!(found.len(), expected.len(), "{found}");
    for (point, (state, kind)) in found.iter().zip(expected) {
        assert_close(point, state, if point.certified { 1e-12 } else { 1e-6 });
        assert_eq!(point.kind(), *kind, "{found}");
    }
    found
}

#[test]
fn boundary_states_say_who_can_invade() {
    let text = "x' = x*(1 - x/3) - x*y/(1 + x), y' = 2*x*y/(1 + x) - 1.2*y, x, y >= 0";
    let found = assert_all(
        text,
        &[(&[0.0, 0.0], Saddle), (&[1.5, 1.25], StableFocus), (&[3.0, 0.0], Saddle)],
    );
    assert!(found.is_complete());
    assert_eq!(found[0].invasion_rates, [Some(1.0), Some(-1.2)]);
    assert_close([found[2].invasion_rates[1].unwrap()], [0.3], 1e-14);
}

#[test]
fn lorenz_has_three_with_the_known_polynomial() {
    let c = 72f64.sqrt();
    let found = assert_all(
        LORENZ,
        &[(&[-c, -c, 27.0], SaddleFocus), (&[0.0; 3], Saddle), (&[c, c, 27.0], SaddleFocus)],
    );
    assert!(found.is_complete());
    assert_close(found[2].coefficients(), [41.0 / 3.0, 304.0 / 3.0, 1440.0], 1e-12);
    assert!(found[2].eigenvalues.is_sorted_by(|a, b| a.re >= b.re));
}

#[test]
fn an_epidemic_model_has_an_exact_disease_free_state() {
    let text = "S' = 1 - S*I - S/10, E' = S*I - E, I' = E/2 - I, R' = I - R/10, S, E, I, R >= 0";
    let found =
        assert_all(text, &[(&[2.0, 0.8, 0.4, 4.0], StableFocus), (&[10.0, 0.0, 0.0, 0.0], Saddle)]);
    assert!(found.is_complete());
}

#[test]
fn close_roots_and_distant_scales_are_told_apart() {
    for (text, roots) in [
        ("x' = (x - 1)*(x - 1.000001)", &[1.0, 1.000001][..]),
        ("x' = (x - 1e-12)*(x - 1)*(x - 1e15)", &[1e-12, 1.0, 1e15]),
        ("x' = x^2 + 1e-10", &[]),
        ("x' = 1/x", &[]),
        ("x' = exp(-x)", &[]),
        ("x' = x*(exp(2 - x) - 1)", &[0.0, 2.0]),
        ("x' = x*(1 - x), x > 0", &[1.0]),
        ("x' = sin(pi*x), 0 <= x <= 3", &[0.0, 1.0, 2.0, 3.0]),
        ("x' = x^(2/3) - x/2, x >= 0", &[0.0, 8.0]),
        ("x' = if(x > 1, 3 - x, x + 1)", &[-1.0, 3.0]),
    ] {
        let found = model(text).equilibria().unwrap();
        assert_close(found.iter().map(|point| point.state[0]).collect::<Vec<_>>(), roots, 1e-12);
        assert!(found.is_complete(), "{text}\n{found}");
    }
}

#[test]
fn degenerate_points_are_listed_once_and_not_called_stable() {
    let fold = assert_all("x' = x^2 - 2*x + 1, y' = x - y", &[(&[1.0, 1.0], NonHyperbolic)]);
    assert!(!fold.is_complete() && fold[0].is_stable().is_none());
    let transcritical = "x' = x*(1 - x - y), y' = y*(x - 1), x, y >= 0";
    assert_all(transcritical, &[(&[0.0, 0.0], Saddle), (&[1.0, 0.0], NonHyperbolic)]);
    let centre = "x' = x*(0.7 - 0.3*y), y' = y*(0.9*x - 0.2), x, y > 0";
    assert_all(centre, &[(&[2.0 / 9.0, 7.0 / 3.0], LinearCentre)]);
    assert_all("x' = -abs(x)", &[(&[0.0], NotLinearisable)]);
    assert_all("x' = -x*ln(x), x >= 0", &[(&[0.0], NotLinearisable), (&[1.0], StableNode)]);
}

#[test]
fn a_ratio_dependent_origin_is_not_linearisable() {
    let text = "x' = x*(1 - x) - x*y/(x + y), y' = 2*x*y/(x + y) - y, x, y >= 0";
    assert_all(
        text,
        &[(&[0.0, 0.0], NotLinearisable), (&[0.5, 0.5], StableFocus), (&[1.0, 0.0], Saddle)],
    );
}

#[test]
fn a_curve_of_equilibria_is_undecided_and_not_a_crowd_of_points() {
    for (text, isolated) in [
        ("x' = x*(1 - x - y), y' = 2*y*(1 - x - y), x, y >= 0", 3),
        ("S' = -S*I, I' = S*I - I, R' = I, S, I, R >= 0", 1),
        ("x' = x^2 + y^2 - 1, y' = 2*(x^2 + y^2 - 1)", 0),
    ] {
        let found = model(text).equilibria().unwrap();
        assert!(
            !found.is_complete() && found.len() <= isolated && found.undecided().len() <= 3,
            "{found}"
        );
    }
}

fn competition(n: usize, rng: &mut fastrand::Rng) -> (Model, DMatrix<f64>) {
    let effects = DMatrix::from_fn(n, n, |i, j| if i == j { 1.0 } else { 1.5 * rng.f64() });
    let line = |i: usize| {
        let terms: String = (0..n).map(|j| format!(" - {}*x{j}", effects[(i, j)])).collect();
        format!("x{i}' = x{i}*(1{terms}), x{i} >= 0\n")
    };
    (model(&(0..n).map(line).collect::<String>()), effects)
}

/// Each set of survivors gives a linear system, so the true list can be written down.
#[test]
fn random_communities_have_the_equilibria_of_linear_algebra() {
    let mut rng = fastrand::Rng::with_seed(7);
    for n in [2, 3, 4, 5, 6, 8, 10] {
        let (model, effects) = competition(n, &mut rng);
        let found = model.equilibria().unwrap();
        let mut expected = 1;
        for set in 1..1usize << n {
            let present: Vec<usize> = (0..n).filter(|i| set >> i & 1 == 1).collect();
            let block = effects.select_rows(&present).select_columns(&present);
            let sizes = block.lu().solve(&DVector::repeat(present.len(), 1.0)).unwrap();
            if sizes.iter().all(|&size| size > 0.0) {
                let mut state = vec![0.0; n];
                present.iter().zip(&sizes).for_each(|(&i, &size)| state[i] = size);
                assert_close(found.nearest(&state).unwrap(), state, 1e-9);
                expected += 1;
            }
        }
        assert_eq!((found.len(), found.is_complete()), (expected, n <= 8));
        assert_eq!(found.to_string().contains("Newton"), n > 8);
    }
}

#[test]
fn a_food_chain_with_saturating_responses_is_certified() {
    let found = model(
        "x' = x*(1 - x) - f(x, 5, 3)*y, y' = f(x, 5, 3)*y - f(y, 0.1, 2)*z - 0.4*y
         z' = f(y, 0.1, 2)*z - 0.01*z, f(u, a, b) = a*u/(1 + b*u), x, y, z >= 0",
    );
    let found = found.equilibria().unwrap();
    assert!(found.is_complete() && found.len() == 4, "{found}");
    assert_close(&found.interior()[0].state[..2], [(2.0 + 8.5f64.sqrt()) / 6.0, 0.125], 1e-12);
}

/// The Jacobian of a ring is circulant, so its eigenvalues lie on a circle.
#[test]
fn a_cyclic_jacobian_has_its_eigenvalues_on_a_circle() {
    let ring: String = (0..6).map(|k| format!("x{k}' = x{} - 2*x{k}\n", (k + 1) % 6)).collect();
    let found = model(&ring).equilibria().unwrap();
    assert_close(
        found[0].eigenvalues.iter().map(|value| (value + 2.0).norm()).collect::<Vec<_>>(),
        [1.0; 6],
        1e-12,
    );
}

#[test]
fn a_root_in_a_box_that_shrinks_slowly_is_still_exact() {
    let mut rng = fastrand::Rng::with_seed(8);
    for _ in 0..200 {
        let [a, b] = [(); 2].map(|()| 0.5 + 1.5 * rng.f64());
        let found = model(&format!("x' = {a}/x - {b}/(1 - x), 0 <= x <= 1")).equilibria().unwrap();
        assert_close(
            [found[0].state[0], found[0].eigenvalues[0].re],
            [a / (a + b), -(a + b).powi(3) / (a * b)],
            1e-12,
        );
    }
}

/// With n equal competitors, the eigenvalues are -1 and, n - 1 times, -1/(n + 1).
#[test]
fn repeated_eigenvalues_are_no_obstacle() {
    for n in [4, 5, 7, 12, 25] {
        let total: String = (0..n).map(|j| format!(" + x{j}")).collect();
        let line = |i: usize| format!("x{i}' = x{i}*(1 - (x{i}{total})/2), x{i} > 0\n");
        let found = model(&(0..n).map(line).collect::<String>()).equilibria().unwrap();
        let expected: Vec<f64> =
            (1..=n).map(|k| if k == n { -1.0 } else { -1.0 / (n + 1) as f64 }).collect();
        assert_close(found[0].eigenvalues.iter().map(|z| z.re).collect::<Vec<_>>(), expected, 1e-9);
        assert_eq!(found[0].kind(), StableNode);
    }
}

#[test]
fn roots_and_logarithms_hide_no_equilibrium() {
    assert_all(
        "m' = 3*m^0.75 - 0.001*m, m >= 0",
        &[(&[0.0], NotLinearisable), (&[8.1e13], StableNode)],
    );
    assert_all(
        "x' = x*sqrt(1 - x), 0 <= x <= 1",
        &[(&[0.0], UnstableNode), (&[1.0], NotLinearisable)],
    );
    let logit = "x' = -x*(1 - x)*ln(x/(1 - x)), 0 <= x <= 1";
    assert_all(
        logit,
        &[(&[0.0], NotLinearisable), (&[0.5], StableNode), (&[1.0], NotLinearisable)],
    );
    let herd = model("x' = x*(1 - x) - sqrt(x)*y, y' = sqrt(x)*y - y/2, x, y >= 0");
    assert_eq!(herd.equilibria().unwrap()[0].kind(), NotLinearisable);
}
