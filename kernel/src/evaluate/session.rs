//! One evcxr context and the variables in it.

use super::relay::{Relay, Run};
use super::source::{Rewritten, generated_origin, split_commands};
use super::{Failure, Front, IMPORTS, Interrupts, Nobody};
use crate::cache::Cache;
use crate::{launch, processes};
use anyhow::{Result, anyhow};
use evcxr::{
    CommandContext, Completions, EvalCallbacks, EvalContext, EvalContextOutputs, EvalOutputs,
};
use serde_json::{Value, json};
use std::collections::BTreeMap;

/// The library's `input` takes this line to mean that there will be no answer.
const NO_ANSWER: &str = "\u{1e}";

/// evcxr allows `?` only after a compilation has failed for want of it, and rust-analyzer reads the
/// library at the first `let`. Both happen here, before the user is waiting.
const WARM_UP: &str = r#"
use lotka::host::Fallback as _;
lotka::host::attach();
let _ = (Model::parse("x' = 0")?.states().len(), Vec::<Model>::new());
"#;

pub struct Session {
    context: CommandContext,
    outputs: EvalContextOutputs,
    cache: Cache,
    interrupts: Interrupts,
    is_loaded: bool,
    /// Whether `:fmt` and `:types` are in force; evcxr must then format the last expression itself.
    own_format: [bool; 2],
    /// Each cell so far, with its execution count.
    cells: Vec<(usize, String)>,
    /// The variables whose values cells have moved away.
    used_up: Vec<String>,
}

impl Session {
    pub fn start(cache: &Cache, interrupts: &Interrupts) -> Result<Self> {
        let mut runtime = std::process::Command::new(std::env::current_exe()?);
        for variable in launch::BUILD_VARIABLES {
            runtime.env_remove(variable);
        }
        processes::in_own_group(&mut runtime);
        let (context, outputs) = EvalContext::with_subprocess_command(runtime)?;
        let mut session = Self {
            context: CommandContext::with_eval_context(context),
            outputs,
            cache: cache.clone(),
            interrupts: interrupts.clone(),
            is_loaded: false,
            own_format: [false; 2],
            cells: Vec::new(),
            used_up: Vec::new(),
        };
        session.load_library()?;
        Ok(session)
    }

    fn load_library(&mut self) -> Result<()> {
        if !self.is_loaded {
            let code = format!("{}\n{IMPORTS}{WARM_UP}", super::dependency_command(&self.cache));
            self.evaluate(&code, &Nobody)
                .0
                .map_err(|error| anyhow!("the library does not load: {error}"))?;
            self.is_loaded = true;
        }
        Ok(())
    }

    fn variables(&self) -> BTreeMap<String, String> {
        self.context
            .variables_and_types()
            .map(|(name, kind)| (name.to_owned(), kind.to_owned()))
            .collect()
    }

    /// Runs a cell, whose execution count is `count`.
    pub fn execute(&mut self, cell: &str, count: usize, front: &dyn Front) -> Result<(), Failure> {
        let (commands, code_start) = split_commands(cell);
        commands.into_iter().try_for_each(|command| self.command(command, front))?;
        if code_start == cell.len() {
            return Ok(());
        }
        self.load_library().map_err(|error| Failure::new("Error", error.to_string()))?;
        let before = self.variables();
        let names: Vec<&str> = before.keys().map(String::as_str).collect();
        let rewritten =
            Rewritten::new(cell, self.cells.len(), &names, self.own_format == [false; 2]);
        self.cells.push((count, cell.to_owned()));

        let (result, run) = self.evaluate(&rewritten.text, front);
        let was_interrupted = self.interrupts.count() > 0;
        let failure = match (result, &run.fault) {
            (Ok(_), Some(fault)) => self.located(fault, rewritten.last_line),
            (Ok(outputs), None) if !was_interrupted => {
                publish(outputs, front);
                let now = self.variables();
                self.used_up.extend(before.into_keys().filter(|name| !now.contains_key(name)));
                return Ok(());
            }
            (Err(_), _) if run.was_killed => {
                Failure::new("Interrupted", "the cell was killed by a second interrupt")
            }
            (Err(error), _) if !was_interrupted => match error {
                evcxr::Error::CompilationErrors(errors) => {
                    Failure::of_compiler(&errors, cell, Some(&rewritten), &self.used_up)
                }
                evcxr::Error::SubprocessTerminated(cause) => Failure::new("Crash", cause),
                other => Failure::of_evcxr(&other),
            },
            _ => Failure::interrupted(),
        };
        self.interrupts.clear();
        let failure = if was_interrupted { failure.renamed("Interrupted") } else { failure };
        Err(match self.recover(&before, &rewritten.rebound, &run) {
            lost if lost.is_empty() => failure,
            lost => failure.and(format!(
                "These variables were lost; run their cells again: {}",
                lost.join(", ")
            )),
        })
    }

    /// Puts back the variables that a failed cell was binding again, and lists those that are gone.
    fn recover(
        &mut self,
        before: &BTreeMap<String, String>,
        rebound: &[String],
        run: &Run,
    ) -> Vec<String> {
        let now = self.variables();
        let restore = |name: &String| {
            format!("let mut {name}: {} = ::lotka::host::kept({name:?})?;\n", before[name])
        };
        let restorable =
            rebound.iter().filter(|name| run.kept.contains(name) && !now.contains_key(*name));
        let code: String = restorable.map(restore).collect();
        if self.is_loaded && !code.is_empty() {
            _ = self.evaluate(&code, &Nobody);
        }
        let now = self.variables();
        before.keys().filter(|name| !now.contains_key(*name)).cloned().collect()
    }

    fn command(&mut self, command: &str, front: &dyn Front) -> Result<(), Failure> {
        let (name, argument) = command.split_once(' ').unwrap_or((command, ""));
        if name == ":restart" {
            self.restart_process();
            return Ok(());
        }
        let outputs = match self.evaluate(command, front).0 {
            _ if self.interrupts.count() > 0 => return Err(Failure::interrupted()),
            Ok(outputs) => outputs,
            Err(evcxr::Error::CompilationErrors(errors)) => {
                return Err(Failure::of_compiler(&errors, command, None, &[]));
            }
            Err(other) => return Err(Failure::new("Error", other.to_string())),
        };
        match name {
            ":clear" => self.is_loaded = false,
            ":fmt" => self.own_format[0] = !matches!(argument.trim(), "" | "{:?}"),
            ":types" => self.own_format[1] ^= true,
            _ => {}
        }
        publish(outputs, front);
        Ok(())
    }

    /// Hands code to evcxr, while another thread relays its outputs.
    fn evaluate(
        &mut self,
        code: &str,
        front: &dyn Front,
    ) -> (Result<EvalOutputs, evcxr::Error>, Run) {
        self.watch_process();
        let Self { context, outputs, interrupts, .. } = self;
        let (requests, received) = crossbeam_channel::unbounded();
        let (result, run) = std::thread::scope(|scope| {
            let relay = scope.spawn(|| Relay::new(front, interrupts).relay(outputs, &received));
            let result = context.execute_with_callbacks(
                code,
                &mut EvalCallbacks {
                    input_reader: &move |request| {
                        let (answer, prompts) = crossbeam_channel::bounded(1);
                        let prompt =
                            requests.send(answer).ok().and_then(|()| prompts.recv().ok()?);
                        let line =
                            front.ask(&prompt.unwrap_or(request.prompt), request.is_password);
                        // A second line would reach the cell's process as an order from evcxr.
                        line.map_or(NO_ANSWER.to_owned(), |line| line.replace(['\r', '\n'], " "))
                    },
                },
            );
            (result, relay.join().unwrap_or_default())
        });
        let has_died = matches!(result, Err(evcxr::Error::SubprocessTerminated(_)));
        if run.is_running && !has_died {
            // evcxr has given up on the output, as it does when that is not UTF-8, and is out of step.
            self.restart_process();
        }
        self.is_loaded &= !has_died;
        self.watch_process();
        (result, run)
    }

    /// evcxr's own `:restart` goes on listing the old variables, and the next cell crashes on them.
    /// It does forget them when it finds the process dead.
    fn restart_process(&mut self) {
        self.watch_process();
        self.interrupts.kill();
        _ = self.context.execute("let _ = ();");
        self.is_loaded = false;
    }

    fn watch_process(&self) {
        if let Ok(process) = self.context.process_handle().lock() {
            self.interrupts.watch(process.id());
        }
    }

    /// A `?` error or a panic, with the line of the user's that it came from.
    fn located(&self, fault: &Value, last_line: usize) -> Failure {
        let name = if fault["type"] == "panic" { "Panic" } else { "Error" };
        let failure = Failure::new(name, fault["message"].as_str().unwrap_or_default());
        let (file, line) =
            (fault["file"].as_str().unwrap_or_default(), fault["line"].as_u64().unwrap_or(0));
        let place = || {
            let (index, line) = match file.replace('\\', "/") == "src/lib.rs" {
                true => generated_origin(&self.context.last_source().ok()?, line as usize)?,
                // The library reports an error itself only when it is the cell's last expression.
                false => (name == "Error").then(|| (self.cells.len() - 1, last_line))?,
            };
            let (count, cell) = self.cells.get(index)?;
            let owner = if index + 1 == self.cells.len() {
                "this cell".to_owned()
            } else {
                format!("cell [{count}]")
            };
            Some(format!("at line {line} of {owner}:\n    {}", cell.lines().nth(line - 1)?.trim()))
        };
        match place() {
            Some(place) => failure.and(place),
            None if name == "Panic" && line > 0 => failure.and(format!("in {file}, line {line}")),
            None => failure,
        }
    }

    pub fn complete(&mut self, code: &str, offset: usize) -> Option<Completions> {
        self.load_library().ok()?;
        self.context.completions(code, offset).ok()
    }

    /// Help on the name at an offset, as plain text and as HTML.
    pub fn hover(&mut self, code: &str, offset: usize) -> Option<(String, String)> {
        self.load_library().ok()?;
        // evcxr looks only at the code up to the offset, so that must be the name's end.
        let in_name = |c: char| c.is_alphanumeric() || c == '_';
        let before = code[..offset].strip_suffix('(').map_or(offset, str::len);
        let end = before + code[before..].find(|c| !in_name(c)).unwrap_or(code.len() - before);
        let end = end + usize::from(code[end..].starts_with('('));
        self.context.hover_at(code, end).ok().filter(|(text, _)| text != "No documentation found")
    }
}

/// Sends what evcxr itself has collected: a command's answer, or the stock kernel's kind of display.
fn publish(outputs: EvalOutputs, front: &dyn Front) {
    let entry = |(mime_type, content): (String, String)| {
        let parsed =
            mime_type.ends_with("json").then(|| serde_json::from_str(&content).ok()).flatten();
        (mime_type, parsed.unwrap_or(Value::String(content)))
    };
    let mut data: serde_json::Map<String, Value> =
        outputs.content_by_mime_type.into_iter().map(entry).collect();
    if let Some(first) = data.keys().next().cloned() {
        data.entry("text/plain").or_insert(json!(format!("[{first}]")));
        front.publish("execute_result", json!({"data": data, "metadata": {}}));
    }
    if let Some(time) = outputs.timing {
        front.publish(
            "stream",
            json!({"name": "stdout", "text": format!("Took {} ms\n", time.as_millis())}),
        );
    }
}
