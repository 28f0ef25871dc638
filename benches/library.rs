//! Median times of the library's main calls: `cargo bench -p lotka`.

#[allow(dead_code)]
mod models;

use lotka::Result;
use lotka::prelude::*;
use models::{FOOD_CHAIN, HERDS, START};
use std::hint::black_box;
use std::time::Instant;

/// Wang and Hu (2021).
const REFUGE: &str = "
    eaten = 0.95*x*z/((1 + 0.95*x)*(1 + z))
    x' = 0.3*x/(1 + 0.1*z) - 0.1*x - 0.3*x^2 - eaten
    y' = 0.8*eaten(t - tau) - 0.9*y
    z' = 0.8*y - 0.1*z
    tau = 20
    x, y, z >= 0";
/// Gaiko (2025), at parameters with four limit cycles.
const LESLIE_GOWER: &str = "
    x' = (11*(1 - x/16) - 79/(x + 7))*x - 8.2*x^2*y/(x^2 + 19)
    y' = 0.13528*y*(1 - y/x)
    x > 0, y >= 0";

fn measure<T>(label: &str, mut work: impl FnMut() -> Result<T>) -> Result<()> {
    let mut once = |_| {
        let started = Instant::now();
        black_box(work()?);
        Ok(1e3 * started.elapsed().as_secs_f64())
    };
    let mut times = (0..51).map(&mut once).collect::<Result<Vec<f64>>>()?;
    let first = times[0];
    times.sort_by(f64::total_cmp);
    println!("{label}: {:.2} ms (the first time {first:.2} ms)", times[times.len() / 2]);
    Ok(())
}

fn main() -> Result<()> {
    // Native code is made after a thousand evaluations, so a run of that length belongs to the cost.
    measure("text to a running food chain", || Model::parse(FOOD_CHAIN)?.simulate(START, 100.0))?;
    let chain = Model::parse(FOOD_CHAIN)?;

    measure("its certified equilibria", || chain.equilibria())?;
    let herds = Model::parse(HERDS)?;
    measure("the herds' diagram, with its cycles", || herds.bifurcations("r", 0.0..0.1))?;
    measure("the herds' chart", || herds.bifurcation_curves(("r", 0.0..0.2), ("d", 0.12..0.3)))?;
    measure("food chain's diagram, two doublings deep", || chain.bifurcations("b1", 0.5..2.4))?;
    let (refuge, quick) = (Model::parse(REFUGE)?, BifurcationOptions::new().cycles(false));
    measure("a critical delay", || refuge.bifurcations_with("tau", 0.0..40.0, quick.clone()))?;
    measure("that delay's diagram with its cycles", || refuge.bifurcations("tau", 0.0..40.0))?;
    let nested = Model::parse(LESLIE_GOWER)?;
    measure("four nested cycles", || nested.cycles())
}
