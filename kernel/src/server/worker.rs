//! Answers the requests of the shell channel, one after another.

use super::history::History;
use super::setup::Setup;
use super::{Channel, Outbox};
use crate::evaluate::{Failure, Front, Interrupts, Nobody, completeness};
use crate::protocol;
use crossbeam_channel::Receiver;
use jupyter_protocol::JupyterMessage;
use serde_json::{Value, json};
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

/// Cells sent together with one that fails at once need this long to arrive and be aborted.
const QUEUE_DELAY: Duration = Duration::from_millis(50);

struct Worker {
    outbox: Outbox,
    interrupts: Interrupts,
    queue: Receiver<JupyterMessage>,
    answers: Receiver<String>,
    /// The requests that were waiting when a cell failed.
    behind_failure: VecDeque<JupyterMessage>,
    setup: Setup,
    history: History,
}

pub fn work(
    outbox: Outbox,
    interrupts: Interrupts,
    queue: Receiver<JupyterMessage>,
    answers: Receiver<String>,
) {
    let (setup, history) = (Setup::new(interrupts.clone()), History::default());
    let mut worker = Worker {
        outbox: outbox.clone(),
        interrupts,
        queue,
        answers,
        behind_failure: VecDeque::new(),
        setup,
        history,
    };
    // Warm up while the user is still typing. An error is met again by the first cell, and shown there.
    _ = worker.setup.wait(&Nobody, || !worker.queue.is_empty());
    loop {
        let is_aborted = !worker.behind_failure.is_empty();
        let Some(request) = worker.behind_failure.pop_front().or_else(|| worker.queue.recv().ok())
        else {
            return;
        };
        outbox.answer(Channel::Shell, &request, || worker.reply(&request, is_aborted));
    }
}

impl Worker {
    fn reply(&mut self, request: &JupyterMessage, is_aborted: bool) -> Option<Value> {
        let content = protocol::content(request);
        let code = content["code"].as_str().unwrap_or_default();
        // Jupyter counts characters, and Rust counts bytes.
        let cursor = content["cursor_pos"].as_u64().unwrap_or(0) as usize;
        let offset = code.char_indices().nth(cursor).map_or(code.len(), |(offset, _)| offset);
        Some(match request.header.msg_type.as_str() {
            "execute_request" if is_aborted => {
                json!({"status": "aborted", "execution_count": self.history.count()})
            }
            "execute_request" => self.execute(request, &content),
            "complete_request" => {
                let found = self.analyse(|session| session.complete(code, offset));
                let position =
                    |offset: usize| code.get(..offset).map_or(cursor, |text| text.chars().count());
                let [start, end] = found.as_ref().map_or([cursor; 2], |found| {
                    [found.start_offset, found.end_offset].map(position)
                });
                let matches: Vec<String> = found
                    .into_iter()
                    .flat_map(|found| found.completions)
                    .map(|one| one.code)
                    .collect();
                json!({"status": "ok", "matches": matches, "cursor_start": start, "cursor_end": end, "metadata": {}})
            }
            "inspect_request" => {
                let help = self.analyse(|session| session.hover(code, offset));
                let data = help.as_ref().map_or(
                    json!({}),
                    |(text, html)| json!({"text/plain": text, "text/html": html}),
                );
                json!({"status": "ok", "found": help.is_some(), "data": data, "metadata": {}})
            }
            "is_complete_request" => match completeness(code) {
                "incomplete" => json!({"status": "incomplete", "indent": "    "}),
                status => json!({"status": status}),
            },
            "history_request" => self.history.reply(&content),
            "comm_info_request" => json!({"status": "ok", "comms": {}}),
            _ => return None,
        })
    }

    /// Asks rust-analyzer, unless that means waiting for the long build. Its panics cost nothing.
    fn analyse<T>(
        &mut self,
        question: impl FnOnce(&mut crate::evaluate::Session) -> Option<T>,
    ) -> Option<T> {
        let asked = std::time::Instant::now();
        self.interrupts.clear();
        let session = self.setup.wait(&Nobody, || asked.elapsed() > Duration::from_secs(2)).ok()?;
        catch_unwind(AssertUnwindSafe(|| question(session))).ok()?
    }

    fn execute(&mut self, request: &JupyterMessage, content: &Value) -> Value {
        let (code, silent) =
            (content["code"].as_str().unwrap_or_default(), content["silent"] == true);
        if !silent && content["store_history"] == true {
            self.history.push(code);
        }
        let Self { outbox, interrupts, answers, setup, .. } = self;
        let count = self.history.count();
        let client = Client {
            outbox,
            interrupts,
            answers,
            request,
            count,
            silent,
            can_answer: content["allow_stdin"] == true,
        };
        interrupts.clear();
        client.publish("execute_input", json!({"code": code, "execution_count": count}));
        let outcome = catch_unwind(AssertUnwindSafe(|| {
            let session = setup.wait(&client, || interrupts.count() > 0);
            session
                .map_err(
                    |failure| if interrupts.count() > 0 { Failure::interrupted() } else { failure },
                )?
                .execute(code, count, &client)
        }));
        let outcome = outcome.unwrap_or_else(|_| {
            setup.discard();
            Err(Failure::new(
                "Crash",
                "evcxr failed on this cell, and was restarted; all variables were lost",
            ))
        });
        interrupts.clear();
        let Err(failure) = outcome else {
            return json!({"status": "ok", "execution_count": count, "user_expressions": {}, "payload": []});
        };
        let mut reply = failure.to_json();
        client.publish("error", reply.clone());
        if content["stop_on_error"] == true && !silent {
            std::thread::sleep(QUEUE_DELAY);
            self.behind_failure.extend(self.queue.try_iter());
        }
        (reply["status"], reply["execution_count"]) = (json!("error"), json!(count));
        reply
    }
}

/// The front end that sent a cell.
struct Client<'a> {
    outbox: &'a Outbox,
    interrupts: &'a Interrupts,
    answers: &'a Receiver<String>,
    request: &'a JupyterMessage,
    count: usize,
    silent: bool,
    can_answer: bool,
}

impl Front for Client<'_> {
    fn publish(&self, kind: &str, mut content: Value) {
        if kind == "execute_result" {
            content["execution_count"] = json!(self.count);
        }
        if !self.silent {
            self.outbox.publish(kind, content, self.request);
        }
    }

    fn ask(&self, prompt: &str, is_password: bool) -> Option<String> {
        self.can_answer.then_some(())?;
        // An answer that came after its cell was interrupted is not for this question.
        self.answers.try_iter().for_each(drop);
        let question = json!({"prompt": prompt, "password": is_password});
        self.outbox
            .send(Channel::Stdin, protocol::message("input_request", question, Some(self.request)));
        std::iter::repeat_with(|| self.answers.recv_timeout(Duration::from_millis(50)).ok())
            .take_while(|_| self.interrupts.count() == 0)
            .find_map(|answer| answer)
    }
}
