//! The model of Biswas, Pal, Mahapatra and Samanta (2020), whose square roots make it a hard case.
//! The expected values were computed independently, in the variables sqrt(m) and sqrt(n).

use crate::*;

pub fn herd(d: f64) -> Model {
    let text = "m' = m*(1 - m)*(m - r) - a*sqrt(m)*sqrt(n)
                n' = -d*n + b*sqrt(m)*sqrt(n)
                r = 0.05, a = 0.2, b = 0.22, d = 0.21, m, n >= 0";
    model(text).with("d", d).unwrap()
}

#[test]
fn trajectories_match() {
    for (d, start, t, expected) in [
        (0.21, [0.04, 0.01], 10.0, [0.003582717242, 0.01345087834]),
        (0.21, [0.04, 0.01], 20.0, [0.0, 0.002309225591]),
        (2.3, [0.22, 0.09], 10.0, [0.9221927811, 0.007828723548]),
        (0.21, [0.6, 0.8], 20.0, [0.626703042, 0.6759280185]),
        (0.21, [0.66, 0.7], 20.0, [0.6537678359, 0.7186389212]),
        (2.3, [0.04, 0.01], 100.0, [7.815527509e-5, 7.60420461e-7]),
        (0.21, [1.0, 1e-20], 10.0, [0.8425464792, 0.4211504477]),
        (0.21, [1.0, 0.0], 10.0, [1.0, 0.0]),
    ] {
        assert_close(herd(d).simulate(start, 150.0).unwrap().at(t).unwrap(), expected, 3e-9);
    }
}

#[test]
fn the_prey_dies_out_on_time_and_stays_dead() {
    for (d, start, time) in [
        (0.21, [0.04, 0.01], 15.81726246),
        (0.21, [0.8, 1.2], 36.11689888),
        (0.21, [0.2, 0.05], 22.71415933),
        (0.21, [0.5, 0.8], 24.42787949),
        (0.21, [0.3, 0.5], 12.76311905),
        (0.21, [0.6, 1.2], 19.29655778),
        (2.3, [0.1, 20.0], 1.436739877),
    ] {
        let run = herd(d).simulate(start, 200.0).unwrap();
        assert_close([run.extinction_time("m").unwrap().unwrap()], [time], 3e-9);
        assert_eq!((run.last()[0], run.events().len()), (0.0, 1));
    }
}

#[test]
fn an_endless_decay_is_no_extinction() {
    for t_end in [1e3, 1e5] {
        let run = herd(2.3).simulate([0.04, 0.01], t_end).unwrap();
        assert!(run.events().iter().all(|event| event.kind == EventKind::Underflow), "{run}");
        assert!(run.at(1e3).unwrap()[0] > 0.0);
    }
}

#[test]
fn all_five_equilibria_are_certified() {
    let found = herd(0.21).equilibria().unwrap();
    assert!(found.is_complete() && found.len() == 5, "{found}");
    for (k, m) in [(0, 0.0), (1, 0.05), (4, 1.0)] {
        assert_eq!(
            (&found[k].state[..], found[k].kind()),
            (&[m, 0.0][..], EquilibriumKind::NotLinearisable)
        );
    }
    assert_close(&found[2], [0.3981095335, 0.4369274699], 1e-9);
    assert_close(found[2].coefficients(), [-0.1007945136, -0.01060842393], 1e-9);
    assert_close(&found[3], [0.6518904665, 0.7154534825], 1e-9);
    assert_close(
        [found[3].eigenvalues[0].re, found[3].eigenvalues[0].im],
        [-0.08283773298, 0.1025126037],
        1e-9,
    );

    let inner = herd(2.3).equilibria().unwrap().interior();
    assert_close(&inner[0], [0.07058326921, 0.0006457902136], 1e-9);
    assert_close(
        inner[1].eigenvalues.iter().map(|value| value.re).collect::<Vec<_>>(),
        [-0.9307273312, -1.099834149],
        1e-9,
    );
}

#[test]
fn the_interior_pair_exists_exactly_up_to_the_fold() {
    for (d, count) in [(0.1950138505, 2), (0.1950138503, 0)] {
        let found = herd(d).equilibria().unwrap();
        assert_eq!((found.interior().len(), found.is_complete()), (count, true), "{found}");
    }
}

/// Near the origin the model is homogeneous, so a smaller start changes the time of extinction no more.
#[test]
fn a_population_too_small_to_write_still_dies_out_on_time() {
    let times = [1e-30, 1e-150].map(|size| {
        herd(0.21).simulate([size, size], 100.0).unwrap().extinction_time("m").unwrap().unwrap()
    });
    assert_close([times[1]], [times[0]], 1e-8);
}
