//! What the code that the kernel generates around a cell calls.

use super::{LINK, Link, MARKER, send};
use serde_json::json;
use std::fmt::{Debug, Display};
use std::io::Write;
use std::panic::Location;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

static FAILED: AtomicBool = AtomicBool::new(false);

/// Connects this process to the kernel that started it, and sends panics there.
pub fn attach() {
    let Some(file) = std::env::var_os("LOTKA_INTERRUPT_FILE") else { return };
    LINK.get_or_init(|| Link {
        interrupt_file: file.into(),
        opened: std::time::Instant::now(),
        next_poll: 0.into(),
        interrupted: false.into(),
    });
    std::panic::set_hook(Box::new(|panic| {
        let message = panic.payload_as_str().unwrap_or("a panic without a message");
        report("panic", message, panic.location());
    }));
}

/// Reports an error that `?` passed out of the cell.
#[track_caller]
pub fn report_error(error: &dyn Display) {
    report("error", &error.to_string(), Some(Location::caller()));
}

fn report(kind: &str, message: &str, place: Option<&Location>) {
    FAILED.store(true, Relaxed);
    let (file, line) = place.map(|place| (place.file(), place.line())).unzip();
    send(&json!({"type": kind, "message": message, "file": file, "line": line}));
}

/// Marks the start and the end of a cell's run on both output streams.
pub struct Running(());

impl Running {
    /// Marks the start, and forgets the last cell's interrupt.
    pub fn begin() -> Self {
        if let Some(link) = LINK.get() {
            link.next_poll.store(0, Relaxed);
        }
        send(&json!({"type": "begin"}));
        Self(())
    }

    /// Says that a panic was not caught by the cell's own code.
    pub fn unwound() {
        send(&json!({"type": "unwound"}));
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if !FAILED.swap(false, Relaxed) {
            super::keep::forget_all();
        }
        let end = json!({"type": "end"});
        _ = writeln!(std::io::stderr().lock(), "{MARKER}{end}");
        send(&end);
    }
}

/// Shows a last expression that has no richer form. Method lookup tries `&mut self` last, so any
/// other `evcxr_display` wins, and the cell needs no second compilation to find out.
pub trait Fallback {
    /// Sends the debug form.
    fn evcxr_display(&mut self);
}

impl<T: Debug + ?Sized> Fallback for &T {
    fn evcxr_display(&mut self) {
        if std::any::type_name::<T>() != "()" {
            send(&json!({"type": "result", "data": {"text/plain": format!("{self:?}")}}));
        }
    }
}
