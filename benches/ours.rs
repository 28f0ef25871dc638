//! Our side of `benches/solvers.py`: does one named piece of work, and prints its time and result as JSON.

mod models;

use lotka::Result;
use lotka::prelude::*;
use lotka::serde_json::json;
use models::{FOOD_CHAIN, HERDS, ROBERTSON, START};
use std::time::Instant;

const MACKEY_GLASS: &str = "x' = 0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x";

/// The least time of some repeats, in seconds.
fn timed<T>(repeats: usize, mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    let once = |_| {
        let started = Instant::now();
        std::hint::black_box(work()?);
        Ok(started.elapsed().as_secs_f64())
    };
    let mut times = (0..repeats).map(once).collect::<Result<Vec<f64>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[0])
}

fn mackey_glass() -> Result<(f64, Vec<f64>)> {
    let model = Model::parse(MACKEY_GLASS)?.tolerance(1e-8);
    Ok((timed(21, || model.simulate([1.2], 1e4))?, model.simulate([1.2], 300.0)?.last()))
}

/// The values are what a first run takes longer, the steps, and the state at t = 100.
fn food_chain() -> Result<(f64, Vec<f64>)> {
    let first = timed(11, || Model::parse(FOOD_CHAIN)?.simulate(START, 1e4))?;
    let chain = Model::parse(FOOD_CHAIN)?;
    let (seconds, run) = (timed(101, || chain.simulate(START, 1e4))?, chain.simulate(START, 1e4)?);
    let steps = run.times().len() as f64 / 4.0;
    Ok((seconds, [vec![first - seconds, steps], run.at(100.0)?].concat()))
}

/// The time includes the equilibria. The values are the parameters of its points.
fn cycles() -> Result<(f64, Vec<f64>)> {
    let chain = Model::parse(FOOD_CHAIN)?;
    let work = || {
        chain.bifurcations_with(
            "b1",
            2.0..3.0,
            BifurcationOptions::new().doublings(0).born_in_range(true),
        )
    };
    Ok((timed(5, work)?, work()?.points().iter().map(|point| point.parameter).collect()))
}

fn robertson() -> Result<(f64, Vec<f64>)> {
    let model = Model::parse(ROBERTSON)?.tolerance(1e-8);
    let work = || model.simulate([1.0, 0.0, 0.0], 1e11);
    Ok((timed(51, work)?, work()?.last()))
}

fn scan() -> Result<(f64, Vec<f64>)> {
    let chain = Model::parse(FOOD_CHAIN)?.tolerance(1e-8);
    let work = || chain.scan(START, 1000.0, ("b1", 2.0..6.0), ("d2", 0.005..0.015), 64);
    let scan = work()?;
    Ok((timed(11, work)?, (0..64 * 64).flat_map(|cell| scan.state(cell / 64, cell % 64)).collect()))
}

/// The basins of Biswas et al.; the value is the process's peak memory in MB, where Linux tells it.
fn basins(n: usize) -> Result<(f64, Vec<f64>)> {
    let herds = Model::parse(HERDS)?.with("d", 0.21)?;
    let seconds = timed(3, || {
        herds.basins(("m", 0.0..1.05), ("n", 0.0..1.3), n).map(|own| own.plot().to_svg())
    })?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status.lines().find_map(|line| {
        line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")?.parse::<f64>().ok()
    });
    Ok((seconds, peak.map(|kilobytes| kilobytes / 1e3).into_iter().collect()))
}

/// The time includes reading the model. The values are the last state.
fn ring(points: usize) -> Result<(f64, Vec<f64>)> {
    let work = || Model::parse(models::ring(points))?.tolerance(1e-8).run();
    Ok((timed(3, work)?, work()?.last()))
}

fn main() -> Result<()> {
    let (seconds, values) = match std::env::args().nth(1).as_deref() {
        Some("mackey-glass") => mackey_glass()?,
        Some("food-chain") => food_chain()?,
        Some("cycles") => cycles()?,
        Some("robertson") => robertson()?,
        Some("scan") => scan()?,
        Some("basins-500") => basins(500)?,
        Some("basins-1000") => basins(1000)?,
        Some(name) if let Some(Ok(points)) = name.strip_prefix("ring-").map(str::parse) => {
            ring(points)?
        }
        _ => return Ok(()),
    };
    println!("{}", json!({"seconds": seconds, "values": values}));
    Ok(())
}
