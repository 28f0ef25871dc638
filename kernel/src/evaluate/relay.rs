//! Passes on what a running cell prints and shows, in order, and notes how it ends.

use super::{Front, Interrupts};
use crossbeam_channel::{Receiver, Sender, select};
use evcxr::EvalContextOutputs;
use serde_json::{Value, json};
use std::time::{Duration, Instant};

/// Starts a message from the library; see its module `host`.
const MARKER: &str = "\u{1e}lotka:";
/// Printed lines are gathered for this long, since front ends choke on many small messages.
const PAUSE: Duration = Duration::from_millis(40);
const MOST_PRINTED_BYTES: usize = 10_000_000;
/// The library stops well within this, so a hasty second interrupt costs no variables.
const GRACE: Duration = Duration::from_millis(700);
const HINT_AFTER: Duration = Duration::from_millis(1500);

/// What the library reported of one run.
#[derive(Default)]
pub struct Run {
    /// Whether the code has started and not ended.
    pub is_running: bool,
    pub was_killed: bool,
    /// The `?` error, or the panic, that ended the cell.
    pub fault: Option<Value>,
    /// The variables of which a copy was kept.
    pub kept: Vec<String>,
}

pub struct Relay<'a> {
    front: &'a dyn Front,
    interrupts: &'a Interrupts,
    run: Run,
    last_panic: Option<Value>,
    prompt: Option<String>,
    /// Runs that have begun, less those whose end has come through on standard error.
    open_on_stderr: isize,
    printed: (&'static str, String),
    printed_bytes: usize,
    has_hinted: bool,
}

impl<'a> Relay<'a> {
    pub fn new(front: &'a dyn Front, interrupts: &'a Interrupts) -> Self {
        let (run, printed) = (Run::default(), ("stdout", String::new()));
        Self {
            front,
            interrupts,
            run,
            last_panic: None,
            prompt: None,
            open_on_stderr: 0,
            printed,
            printed_bytes: 0,
            has_hinted: false,
        }
    }

    /// Relays until `requests` closes. A request is answered, once all earlier output is out, with
    /// the prompt that the library last sent.
    pub fn relay(
        mut self,
        outputs: &EvalContextOutputs,
        requests: &Receiver<Sender<Option<String>>>,
    ) -> Run {
        let mut flushed = Instant::now();
        loop {
            select! {
                recv(outputs.stdout) -> line => self.line("stdout", line.unwrap_or_default()),
                recv(outputs.stderr) -> line => self.line("stderr", line.unwrap_or_default()),
                recv(requests) -> request => {
                    outputs.stdout.try_iter().for_each(|line| self.line("stdout", line));
                    let Ok(answer) = request else { break };
                    self.flush();
                    _ = answer.send(self.prompt.take());
                }
                default(PAUSE) => {}
            }
            if flushed.elapsed() >= PAUSE {
                flushed = Instant::now();
                self.flush();
                self.heed_interrupts();
            }
        }
        // Standard error comes through another thread, and may lag behind.
        let patience =
            |relay: &Self| if relay.open_on_stderr > 0 { 5 * PAUSE } else { Duration::ZERO };
        while let Ok(line) = outputs.stderr.recv_timeout(patience(&self)) {
            self.line("stderr", line);
        }
        self.report_caught_panic();
        self.flush();
        self.run
    }

    fn heed_interrupts(&mut self) {
        if !self.run.is_running || self.run.was_killed {
            return;
        }
        if self.interrupts.count() > 1 && self.interrupts.age() > GRACE {
            self.run.was_killed = true;
            self.interrupts.kill();
        } else if self.interrupts.age() > HINT_AFTER
            && !std::mem::replace(&mut self.has_hinted, true)
        {
            let text = "This code is not in a call that can stop. Interrupt again to kill it; all variables are then lost.\n";
            self.front.publish("stream", json!({"name": "stderr", "text": text}));
        }
    }

    fn line(&mut self, stream: &'static str, line: String) {
        let parts = line.split_once(MARKER);
        match parts
            .and_then(|(text, message)| Some((text, serde_json::from_str::<Value>(message).ok()?)))
        {
            Some((text, message)) => {
                self.print(stream, text);
                self.open_on_stderr -= isize::from(stream == "stderr");
                if stream == "stdout" {
                    self.message(message);
                }
            }
            None => self.print(stream, &(line + "\n")),
        }
    }

    fn message(&mut self, message: Value) {
        let text = |key: &str| message[key].as_str().map(String::from);
        match message["type"].as_str().unwrap_or_default() {
            "begin" => (self.run.is_running, self.open_on_stderr) = (true, self.open_on_stderr + 1),
            "end" => self.run.is_running = false,
            "kept" => self.run.kept.extend(text("name")),
            "prompt" => self.prompt = text("text"),
            "error" => self.run.fault = Some(message),
            "panic" => {
                self.report_caught_panic();
                self.last_panic = Some(message);
            }
            "unwound" => {
                let unknown = json!({"type": "panic", "message": "the cell panicked"});
                self.run.fault = Some(self.last_panic.take().unwrap_or(unknown));
            }
            role => {
                self.flush();
                let summary = Some(&message["summary"]).filter(|summary| !summary.is_null());
                let metadata = summary.map_or(json!({}), |summary| json!({"lotka": summary}));
                let mut content = json!({"data": message["data"], "metadata": metadata});
                if role != "result" {
                    content["transient"] =
                        text("id").map_or(json!({}), |id| json!({"display_id": id}));
                }
                let kind = [("result", "execute_result"), ("update", "update_display_data")]
                    .into_iter()
                    .find(|(own, _)| *own == role);
                self.front.publish(kind.map_or("display_data", |(_, kind)| kind), content);
            }
        }
    }

    /// A panic that did not end the cell, such as one in another thread, is printed as Rust does.
    fn report_caught_panic(&mut self) {
        if let Some(panic) = self.last_panic.take() {
            self.print(
                "stderr",
                &format!("panic: {}\n", panic["message"].as_str().unwrap_or_default()),
            );
        }
    }

    fn print(&mut self, stream: &'static str, text: &str) {
        if text.is_empty() || self.printed_bytes > MOST_PRINTED_BYTES {
            return;
        }
        if stream != self.printed.0 {
            self.flush();
            self.printed.0 = stream;
        }
        self.printed.1 += text;
        self.printed_bytes += text.len();
        if self.printed_bytes > MOST_PRINTED_BYTES {
            self.printed.1 += &format!(
                "… the cell has printed {} MB, and the rest is left out\n",
                MOST_PRINTED_BYTES / 1_000_000
            );
        }
    }

    fn flush(&mut self) {
        if !self.printed.1.is_empty() {
            let text = std::mem::take(&mut self.printed.1);
            self.front.publish("stream", json!({"name": self.printed.0, "text": text}));
        }
    }
}
