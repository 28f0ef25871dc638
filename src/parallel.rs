//! Spreads numbered tasks over threads, while the calling thread collects their results.

use crate::host;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError, mpsc};
use std::time::Duration;

/// Set this variable of the environment to choose the number of threads.
const THREADS_VARIABLE: &str = "LOTKA_THREADS";
const MOST_THREADS: usize = 1024;

pub(crate) type Tasks<'a> = &'a mut dyn Iterator<Item = usize>;
pub(crate) type Worker<'a, T> = &'a (dyn Fn(Tasks, &mut dyn FnMut(usize, T)) + Sync);

pub(crate) fn thread_count(chosen: Option<usize>) -> usize {
    let named = || std::env::var(THREADS_VARIABLE).ok()?.parse().ok();
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    chosen.or_else(named).filter(|&count| count > 0).unwrap_or_else(cores).min(MOST_THREADS)
}

/// Each thread runs `worker` on its share of the tasks below `count`, which are given out in
/// rising order until an interrupt. `collect` gets the results as they come, several times a second.
pub(crate) fn spread<T: Send>(
    count: usize,
    threads: usize,
    worker: Worker<T>,
    collect: &mut dyn FnMut(Vec<(usize, T)>),
) {
    let (next, results) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let chunk = (count / (256 * threads)).clamp(1, 64);
    let lock = || results.lock().unwrap_or_else(PoisonError::into_inner);
    let work = || {
        let chunks = std::iter::repeat_with(|| next.fetch_add(chunk, Relaxed));
        let own = chunks
            .take_while(|&first| first < count)
            .flat_map(|first| first..count.min(first + chunk));
        let mut finished = Vec::new();
        worker(
            &mut own.take_while(|_| host::check_interrupt().is_ok()).fuse(),
            &mut |task, result| {
                finished.push((task, result));
                if finished.len() >= chunk {
                    lock().append(&mut finished);
                }
            },
        );
        lock().append(&mut finished);
    };
    std::thread::scope(|scope| {
        // Nothing is sent: the channel closes when the last worker has ended.
        let (running, all_ended) = mpsc::channel::<()>();
        let start = |_: &usize| {
            let running = running.clone();
            std::thread::Builder::new()
                .stack_size(8 << 20)
                .spawn_scoped(scope, || (work(), drop(running)))
                .is_ok()
        };
        if (0..threads.min(count)).filter(start).count() == 0 {
            work();
        }
        drop(running);
        while all_ended.recv_timeout(Duration::from_millis(40))
            == Err(mpsc::RecvTimeoutError::Timeout)
        {
            let ready = std::mem::take(&mut *lock());
            collect(ready);
        }
    });
    collect(std::mem::take(&mut *lock()));
}

/// The results of all tasks, in order; `None` for those that an interrupt left undone.
pub(crate) fn each<T: Send>(
    count: usize,
    threads: usize,
    task: &(dyn Fn(usize) -> T + Sync),
) -> Vec<Option<T>> {
    let mut all: Vec<Option<T>> = (0..count).map(|_| None).collect();
    spread(count, threads, &|tasks, finish| tasks.for_each(|k| finish(k, task(k))), &mut |ready| {
        ready.into_iter().for_each(|(k, result)| all[k] = Some(result))
    });
    all
}
