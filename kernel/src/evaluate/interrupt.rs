//! Interrupts, shared between the thread that hears of them and the one that runs the cell.

use crate::{launch, processes};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

#[derive(Default)]
struct State {
    count: usize,
    first: Option<Instant>,
    /// The process in which cells run.
    process: Option<u32>,
}

#[derive(Clone, Default)]
pub struct Interrupts(Arc<Mutex<State>>);

fn flag_file() -> PathBuf {
    std::env::var_os(launch::INTERRUPT_FILE).unwrap_or_default().into()
}

impl Interrupts {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(|poisoned| poisoned.into_inner())
    }

    /// Asks the library and the compiler to stop. Both watch for the file.
    pub fn raise(&self) {
        let mut state = self.state();
        state.count += 1;
        state.first.get_or_insert_with(Instant::now);
        _ = std::fs::write(flag_file(), "");
    }

    pub fn clear(&self) {
        let mut state = self.state();
        (state.count, state.first) = (0, None);
        _ = std::fs::remove_file(flag_file());
    }

    pub fn count(&self) -> usize {
        self.state().count
    }

    /// How long the first interrupt has gone unanswered.
    pub fn age(&self) -> Duration {
        self.state().first.map_or(Duration::ZERO, |first| first.elapsed())
    }

    pub(super) fn watch(&self, process: u32) {
        self.state().process = Some(process);
    }

    /// Kills the process in which cells run, with all that it has started.
    pub fn kill(&self) {
        self.state().process.take().into_iter().for_each(processes::kill_group);
    }
}
