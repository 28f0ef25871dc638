//! The kernel's sockets. They are served here at all times; cells run on a thread of their own.

mod history;
mod setup;
mod worker;

use crate::evaluate::Interrupts;
use crate::launch::WorkFolder;
use crate::{processes, protocol};
use anyhow::{Context, Result};
use jupyter_protocol::{ConnectionInfo, JupyterMessage};
use jupyter_zmq_client as zmq;
use serde_json::{Value, json};
use std::path::Path;
use std::time::Duration;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

/// rust-analyzer recurses deeply.
const WORKER_STACK: usize = 256 << 20;

#[derive(Clone, Copy)]
enum Channel {
    Shell,
    Control,
    Stdin,
    Broadcast,
}

/// Sends messages from any thread. One queue for all channels keeps them in order.
#[derive(Clone)]
struct Outbox(UnboundedSender<(Channel, JupyterMessage)>);

impl Outbox {
    fn send(&self, channel: Channel, message: JupyterMessage) {
        // The queue closes only when the kernel is ending.
        _ = self.0.send((channel, message));
    }

    fn publish(&self, kind: &str, content: Value, parent: &JupyterMessage) {
        self.send(Channel::Broadcast, protocol::message(kind, content, Some(parent)));
    }

    /// Replies to a request, between the two status messages that the protocol asks for.
    fn answer(
        &self,
        channel: Channel,
        request: &JupyterMessage,
        reply: impl FnOnce() -> Option<Value>,
    ) {
        self.publish("status", json!({"execution_state": "busy"}), request);
        if let Some(content) = reply() {
            self.send(channel, protocol::reply(request, content));
        }
        self.publish("status", json!({"execution_state": "idle"}), request);
    }
}

pub fn serve(connection_file: &Path) -> Result<()> {
    let _work = WorkFolder::claim()?;
    let text = std::fs::read_to_string(connection_file)
        .with_context(|| format!("cannot read {}", connection_file.display()))?;
    let info = serde_json::from_str(&text)
        .with_context(|| format!("{} is no connection file", connection_file.display()))?;
    let interrupts = Interrupts::default();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let served = runtime.block_on(listen(&info, &interrupts));
    // The flag keeps the worker from starting another compiler in the time that is left.
    interrupts.raise();
    interrupts.kill();
    if served.is_ok() {
        processes::end_own_group();
    }
    served
}

async fn listen(info: &ConnectionInfo, interrupts: &Interrupts) -> Result<()> {
    let session = uuid::Uuid::new_v4().to_string();
    let mut broadcast = zmq::create_kernel_iopub_connection(info, &session).await?;
    let (mut to_stdin, stdin) = zmq::create_kernel_stdin_connection(info, &session).await?.split();
    let (mut to_control, control) =
        zmq::create_kernel_control_connection(info, &session).await?.split();
    let (mut to_shell, shell) = zmq::create_kernel_shell_connection(info, &session).await?.split();
    let mut heartbeat = zmq::create_kernel_heartbeat_connection(info).await?;
    tokio::spawn(async move {
        use zeromq::{SocketRecv, SocketSend};
        loop {
            if let Ok(ping) = heartbeat.socket.recv().await {
                _ = heartbeat.socket.send(ping).await;
            }
        }
    });

    let (outbox, mut outgoing) = unbounded_channel();
    let outbox = Outbox(outbox);
    tokio::spawn(async move {
        while let Some((channel, message)) = outgoing.recv().await {
            // A client that has gone must not stop the others from being served.
            _ = match channel {
                Channel::Shell => to_shell.send(message).await,
                Channel::Control => to_control.send(message).await,
                Channel::Stdin => to_stdin.send(message).await,
                Channel::Broadcast => broadcast.send(message).await,
            };
        }
    });
    let (inbox, mut incoming) = unbounded_channel();
    for (channel, mut socket) in
        [(Channel::Shell, shell), (Channel::Control, control), (Channel::Stdin, stdin)]
    {
        let inbox = inbox.clone();
        tokio::spawn(async move {
            loop {
                match socket.read().await {
                    Ok(message) => _ = inbox.send(Some((channel, message))),
                    Err(cause) => {
                        eprintln!("lotka: dropped a malformed or wrongly signed message ({cause})")
                    }
                }
            }
        });
    }
    if std::env::var_os("JPY_PARENT_PID").is_some() {
        let inbox = inbox.clone();
        processes::when_parent_dies(move || _ = inbox.send(None));
    }
    let on_signal = interrupts.clone();
    tokio::spawn(async move {
        if processes::until_terminated(|| on_signal.raise()).await.is_ok() {
            _ = inbox.send(None);
        }
    });

    let ((requests, queue), (answers, answered)) =
        (crossbeam_channel::unbounded(), crossbeam_channel::unbounded());
    let work = (outbox.clone(), interrupts.clone());
    std::thread::Builder::new()
        .stack_size(WORKER_STACK)
        .spawn(move || worker::work(work.0, work.1, queue, answered))?;

    while let Some((channel, message)) = incoming.recv().await.flatten() {
        match (channel, message.header.msg_type.as_str()) {
            (Channel::Stdin, _) => {
                _ = answers.send(
                    protocol::content(&message)["value"].as_str().unwrap_or_default().to_owned(),
                )
            }
            (_, "kernel_info_request") => outbox.answer(channel, &message, || Some(kernel_info())),
            (_, "interrupt_request") => {
                interrupts.raise();
                outbox.answer(channel, &message, || Some(json!({"status": "ok"})));
            }
            (_, "shutdown_request") => {
                let restart = protocol::content(&message)["restart"] == true;
                outbox.answer(channel, &message, || {
                    Some(json!({"status": "ok", "restart": restart}))
                });
                break;
            }
            (Channel::Shell, _) => {
                requests.send(message).ok().context("the kernel's worker has stopped")?
            }
            _ => outbox.answer(channel, &message, || None),
        }
    }
    // The last reply needs a moment to leave.
    tokio::time::sleep(Duration::from_millis(50)).await;
    Ok(())
}

fn kernel_info() -> Value {
    json!({
        "status": "ok",
        "protocol_version": "5.3",
        "implementation": "lotka",
        "implementation_version": env!("CARGO_PKG_VERSION"),
        "language_info": protocol::language_info(),
        "banner": format!("lotka {}: population models. Start with Model::parse; :help lists the commands.", env!("CARGO_PKG_VERSION")),
        "help_links": [],
        "debugger": false,
    })
}
