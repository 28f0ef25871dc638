//! Our side of `benches/peers.py`: does one named piece of work, and prints its time and result as JSON.

use lotka::Result;
use lotka::prelude::*;
use lotka::serde_json::json;
use std::time::Instant;

const MACKEY_GLASS: &str = "x' = 0.2*x(t - 17)/(1 + x(t - 17)^10) - 0.1*x";

/// The median time of some repeats, in seconds.
fn timed<T>(repeats: usize, mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    let once = |_| {
        let started = Instant::now();
        std::hint::black_box(work()?);
        Ok(started.elapsed().as_secs_f64())
    };
    let mut times = (0..repeats).map(once).collect::<Result<Vec<f64>>>()?;
    times.sort_by(f64::total_cmp);
    Ok(times[repeats / 2])
}

fn mackey_glass() -> Result<(f64, Vec<f64>)> {
    let model = Model::parse(MACKEY_GLASS)?.tolerance(1e-8);
    Ok((timed(21, || model.simulate([1.2], 1e4))?, model.simulate([1.2], 300.0)?.last()))
}

fn main() -> Result<()> {
    let (seconds, values) = match std::env::args().nth(1).as_deref() {
        Some("mackey-glass") => mackey_glass()?,
        _ => return Ok(()),
    };
    println!("{}", json!({"seconds": seconds, "values": values}));
    Ok(())
}
