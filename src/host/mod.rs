//! The link between a running cell and the lotka kernel. Not part of the public interface: the
//! kernel carries this library's source, so the two always match.
//!
//! Messages go out as marked lines of JSON on standard output, which keeps them in order with
//! printed text. An interrupt comes in as a file that the kernel creates.

mod cell;
mod keep;
pub mod variables;

pub use crate::display::SLIDER_SCRIPT;
pub use cell::{Fallback, Running, attach, report_error};
pub use keep::{Cloneable, Keep, Uncloneable, kept};

use crate::{Error, ErrorKind, Result};
use std::io::Write;
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant};

/// Starts a message; the kernel looks for it anywhere in a line.
const MARKER: &str = "\u{1e}lotka:";
/// What the kernel answers to a request for input that nobody can or will answer.
pub(crate) const NO_ANSWER: &str = "\u{1e}";
const POLL_MILLISECONDS: u64 = 20;

struct Link {
    interrupt_file: PathBuf,
    opened: Instant,
    next_poll: AtomicU64,
    interrupted: AtomicBool,
}

static LINK: OnceLock<Link> = OnceLock::new();

pub(crate) fn is_attached() -> bool {
    LINK.get().is_some()
}

pub(crate) fn send(message: &serde_json::Value) {
    // evcxr acts on lines that mention its own markers, whoever wrote them.
    let text = message.to_string().replace("EVCXR_", r"EVCXR\u005f");
    // If the kernel has gone, there is nobody left to tell.
    _ = writeln!(std::io::stdout().lock(), "{MARKER}{text}");
}

/// Every long loop calls this; outside the kernel it costs one load.
pub(crate) fn check_interrupt() -> Result<()> {
    let Some(link) = LINK.get() else { return Ok(()) };
    let now = link.opened.elapsed().as_millis() as u64;
    if now >= link.next_poll.load(Relaxed) {
        link.next_poll.store(now + POLL_MILLISECONDS, Relaxed);
        link.interrupted.store(link.interrupt_file.exists(), Relaxed);
    }
    if link.interrupted.load(Relaxed) {
        return Err(Error::new(ErrorKind::Interrupted, "interrupted"));
    }
    Ok(())
}

/// Runs work that has no place for [`check_interrupt`]. If it is `long`, it gets a thread of its
/// own, which an interrupt leaves to finish unheeded.
pub(crate) fn interruptible<T: Send + 'static>(
    long: bool,
    work: impl FnOnce() -> T + Send + 'static,
) -> Result<T> {
    if !long || !is_attached() {
        return Ok(work());
    }
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || sender.send(work()).is_ok());
    loop {
        check_interrupt()?;
        match receiver.recv_timeout(Duration::from_millis(POLL_MILLISECONDS)) {
            Ok(value) => return Ok(value),
            Err(mpsc::RecvTimeoutError::Timeout) => {}
            Err(_) => return Err(Error::new(ErrorKind::Undecided, "a worker thread failed")),
        }
    }
}

/// A text file in any ordinary encoding.
pub fn read_text(path: &std::path::Path) -> Result<String> {
    crate::store::read_text(path, crate::store::LARGEST_RESULT)
}

/// The SHA-256 hash in hexadecimal digits.
pub fn sha256(bytes: &[u8]) -> String {
    use sha2::Digest;
    sha2::Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}
