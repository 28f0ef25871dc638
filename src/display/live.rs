//! Outputs that change while a cell runs, and questions to the user.

use super::{Bundle, Show};
use crate::{Error, Result, escape, host};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

/// An output that can be replaced where it stands, from a later cell too.
///
/// ```
/// use lotka::prelude::*;
/// let status = Live::new("working");
/// status.update("done");
/// ```
#[derive(Clone, Debug)]
pub struct Live {
    id: String,
}

impl Live {
    /// Shows a first value.
    pub fn new(value: impl Show) -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        let id = format!("lotka-{}-{}", std::process::id(), COUNT.fetch_add(1, Relaxed));
        value.bundle().send("display", Some(&id));
        Self { id }
    }

    /// Shows another value in its place.
    pub fn update(&self, value: impl Show) {
        value.bundle().send("update", Some(&self.id));
    }
}

/// A progress bar with the time left. It shows in the lotka kernel only.
///
/// ```
/// use lotka::prelude::*;
/// let mut progress = Progress::new("rows", 10);
/// for _ in 0..10 {
///     progress.advance()?;
/// }
/// # Ok::<(), lotka::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Progress {
    label: String,
    done: usize,
    total: usize,
    started: Instant,
    next_drawing: Instant,
    output: Option<Live>,
}

impl Progress {
    const PAUSE: Duration = Duration::from_millis(100);

    /// Shows an empty bar for a job of `total` parts.
    pub fn new(label: impl Into<String>, total: usize) -> Self {
        let mut progress = Self::if_slow(label.into(), total);
        progress.draw();
        progress
    }

    /// A bar that appears only if the job turns out to take a while.
    pub(crate) fn if_slow(label: String, total: usize) -> Self {
        let started = Instant::now();
        Self {
            label,
            done: 0,
            total,
            started,
            next_drawing: started + 20 * Self::PAUSE,
            output: None,
        }
    }

    /// Counts one part as done. After an interrupt it gives an error, so `?` ends the loop.
    pub fn advance(&mut self) -> Result<()> {
        self.set(self.done + 1, self.total);
        host::check_interrupt()
    }

    /// For a job whose size is found out on the way.
    pub(crate) fn set(&mut self, done: usize, total: usize) {
        (self.done, self.total) = (done, total);
        if Instant::now() >= self.next_drawing || done == total && self.output.is_some() {
            self.draw();
        }
    }

    /// Takes the bar away.
    pub(crate) fn clear(&self) {
        self.output.iter().for_each(|output| output.update(""));
    }

    fn draw(&mut self) {
        self.next_drawing = Instant::now() + Self::PAUSE;
        let Self { label, done, total, .. } = &*self;
        let mut text = format!("{label}: {done} of {total}");
        if (1..*total).contains(done) {
            let left = self.started.elapsed().as_secs_f64() * (total - done) as f64 / *done as f64;
            let (amount, unit) = if left < 180.0 { (left, "s") } else { (left / 60.0, "min") };
            text += &format!(", {} {unit} left", amount.ceil());
        }
        let bar = format!(r#"<progress value="{done}" max="{total}"></progress>"#);
        let html = format!(
            r#"<div class="{}">{bar} {}</div>"#,
            super::table::NO_MATH,
            escape::markup(&text)
        );
        let bundle = Bundle::new(text).with("text/html", html);
        match &self.output {
            Some(output) => output.update(bundle),
            None => self.output = host::is_attached().then(|| Live::new(bundle)),
        }
    }
}

/// A progress bar, and below it the picture so far. Both show only while slow work is under way.
pub(crate) struct Preview {
    progress: Progress,
    picture: Option<Live>,
    next_picture: Instant,
}

impl Preview {
    const PAUSE: Duration = Duration::from_millis(700);

    pub fn new(label: &str) -> Self {
        let mut progress = Progress::if_slow(label.to_owned(), 1);
        progress.next_drawing = progress.started + Self::PAUSE;
        Self { next_picture: progress.next_drawing, progress, picture: None }
    }

    pub fn offer(&mut self, done: usize, total: usize, so_far: &dyn Show) {
        self.progress.set(done, total);
        let started = Instant::now();
        if host::is_attached() && started >= self.next_picture && (1..total).contains(&done) {
            let mut bundle = so_far.bundle();
            bundle.data.remove("text/html");
            match &self.picture {
                Some(picture) => picture.update(bundle),
                None => self.picture = Some(Live::new(bundle)),
            }
            // Drawing must not take much from the work.
            self.next_picture = Instant::now() + Self::PAUSE.max(15 * started.elapsed());
        }
    }
}

impl Drop for Preview {
    fn drop(&mut self) {
        self.progress.clear();
        self.picture.iter().for_each(|output| output.update(""));
    }
}

/// Asks the user for a line of text, in a notebook or a terminal.
pub fn input(prompt: &str) -> Result<String> {
    use std::io::Write;
    if host::is_attached() {
        // evcxr forwards the request but cuts its prompt at a colon, so the prompt goes ahead of it.
        host::send(&serde_json::json!({"type": "prompt", "text": prompt}));
        println!("EVCXR_INPUT_REQUEST:");
    } else if std::env::var_os("EVCXR_IS_RUNTIME").is_some() {
        println!("EVCXR_INPUT_REQUEST:{}", prompt.replace([':', '\n'], " "));
    } else {
        print!("{prompt}");
        _ = std::io::stdout().flush();
    }
    let mut line = String::new();
    let read = std::io::stdin().read_line(&mut line);
    let answer = line.trim_end_matches(['\n', '\r']);
    if matches!(read, Ok(1..)) && answer != host::NO_ANSWER {
        return Ok(answer.to_owned());
    }
    host::check_interrupt()?;
    Err(Error::input(format!("no answer to `{prompt}`: this front end cannot ask for input")))
}
