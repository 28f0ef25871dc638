//! The library as a user calls it. One binary, because each further one is linked anew.

mod attractors;
mod bifurcations;
mod biswas;
mod charts;
mod claims;
mod cycles;
mod data;
mod delay_articles;
mod delay_runs;
mod delay_stability;
mod discontinuities;
mod equilibria;
mod exercises;
mod families;
mod figures;
mod guilds;
mod jobs;
mod language;
mod long_runs;
mod maps;
mod plane;
mod simulation;
mod sliders;
mod space;
mod storage;
mod xppaut;

use lotka::prelude::*;

const LORENZ: &str = "x' = 10*(y - x), y' = x*(28 - z) - y, z' = x*y - 8/3*z";

const HUTCHINSON: &str = "x' = r*x*(1 - x(t - tau)), r = 1, tau = 1, x >= 0";

#[track_caller]
fn set(model: &Model, values: &[(&str, f64)]) -> Model {
    values.iter().fold(model.clone(), |model, &(name, value)| model.with(name, value).unwrap())
}

#[track_caller]
fn model(text: &str) -> Model {
    Model::parse(text).unwrap()
}

/// Each value is within a relative tolerance of the expected one; an expected zero must be exact.
#[track_caller]
fn assert_close(found: impl AsRef<[f64]>, expected: impl AsRef<[f64]>, relative: f64) {
    let (found, expected) = (found.as_ref(), expected.as_ref());
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= relative * b.abs());
    assert!(close && found.len() == expected.len(), "{found:?} is not {expected:?}");
}

/// The call fails, and its message has each of the phrases.
#[track_caller]
fn refused<T: std::fmt::Debug>(result: lotka::Result<T>, phrases: &[&str]) -> Error {
    let error = result.unwrap_err();
    for phrase in phrases {
        assert!(error.to_string().contains(phrase), "`{phrase}` is not in: {error}");
    }
    error
}
