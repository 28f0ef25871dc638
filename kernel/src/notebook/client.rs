//! A kernel started for one notebook, and spoken to as Jupyter does.

use crate::{launch, processes, protocol};
use anyhow::{Context, Result, bail};
use jupyter_protocol::{ConnectionInfo, JupyterMessage};
use jupyter_zmq_client as zmq;
use serde_json::{Value, json};
use std::net::Ipv4Addr;
use std::path::Path;
use std::process::{Child, Stdio};
use std::time::Duration;
use tokio::time::{sleep, timeout};

const POLL: Duration = Duration::from_millis(50);

struct Process(Child);

impl Process {
    fn check(&mut self) -> Result<()> {
        match self.0.try_wait()? {
            Some(status) => {
                bail!("the kernel ended unexpectedly ({status}); `lotka doctor` may say why")
            }
            None => Ok(()),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if self.check().is_ok() {
            processes::kill_group(self.0.id());
            _ = self.0.wait();
        }
    }
}

pub struct Client {
    process: Process,
    shell: zmq::ClientShellConnection,
    broadcast: zmq::ClientIoPubConnection,
}

impl Client {
    /// Starts a kernel whose working folder is `folder`.
    pub async fn start(folder: &Path) -> Result<Self> {
        // Another program can take a port between our look and the kernel's claim.
        match Self::try_start(folder).await {
            Ok(client) => Ok(client),
            Err(_) => Self::try_start(folder).await,
        }
    }

    async fn try_start(folder: &Path) -> Result<Self> {
        let ports = zmq::peek_ports(Ipv4Addr::LOCALHOST.into(), 5).await?;
        let [key, session] = [(); 2].map(|()| uuid::Uuid::new_v4().to_string());
        let info = json!({
            "ip": "127.0.0.1", "transport": "tcp", "key": key, "signature_scheme": "hmac-sha256",
            "shell_port": ports[0], "iopub_port": ports[1], "stdin_port": ports[2],
            "control_port": ports[3], "hb_port": ports[4],
        });
        let file = tempfile::NamedTempFile::new_in(launch::scratch_root()?)?;
        std::fs::write(&file, info.to_string())?;
        let info: ConnectionInfo = serde_json::from_value(info)?;

        let mut command = launch::kernel_command(false)?;
        command
            .arg(file.path())
            .current_dir(folder)
            .stdin(Stdio::null())
            .env("JPY_PARENT_PID", std::process::id().to_string());
        // The kernel starts elsewhere, and must still find this cache.
        let cache = std::env::var_os(crate::cache::HOME_VARIABLE)
            .and_then(|path| std::path::absolute(path).ok());
        command.envs(cache.map(|path| (crate::cache::HOME_VARIABLE, path)));
        let mut process = Process(
            processes::in_own_group(&mut command).spawn().context("cannot start the kernel")?,
        );
        while std::net::TcpStream::connect((Ipv4Addr::LOCALHOST, info.hb_port)).is_err() {
            process.check()?;
            sleep(POLL).await;
        }
        let identity = zmq::peer_identity_for_session(&session)?;
        let shell =
            zmq::create_client_shell_connection_with_identity(&info, &session, identity).await?;
        let broadcast = zmq::create_client_iopub_connection(&info, "", &session).await?;
        let mut client = Self { process, shell, broadcast };
        // A subscription takes a moment to arrive, and until then outputs would be lost.
        loop {
            client.shell.send(protocol::message("kernel_info_request", json!({}), None)).await?;
            if timeout(4 * POLL, client.broadcast.read()).await.is_ok() {
                return Ok(client);
            }
            client.process.check()?;
        }
    }

    /// Runs a cell, and gives `output` the kind and the content of each message about it.
    pub async fn execute(&mut self, code: &str, mut output: impl FnMut(&str, Value)) -> Result<()> {
        let content = json!({
            "code": code, "silent": false, "store_history": !code.is_empty(), "user_expressions": {},
            "allow_stdin": false, "stop_on_error": false,
        });
        let request = protocol::message("execute_request", content, None);
        let id = request.header.msg_id.clone();
        self.shell.send(request).await?;
        loop {
            let message = self.next_broadcast().await?;
            let content = protocol::content(&message);
            match message.parent_header {
                Some(parent) if parent.msg_id == id && content["execution_state"] == "idle" => {
                    break;
                }
                Some(parent) if parent.msg_id == id => output(&message.header.msg_type, content),
                _ => {}
            }
        }
        // The replies repeat what was broadcast, but unread they would fill the socket.
        while let Ok(Ok(_)) = timeout(Duration::ZERO, self.shell.read()).await {}
        Ok(())
    }

    async fn next_broadcast(&mut self) -> Result<JupyterMessage> {
        let mut reading = std::pin::pin!(self.broadcast.read());
        loop {
            match timeout(POLL, &mut reading).await {
                Ok(message) => {
                    return message.context("the kernel sent a message that cannot be read");
                }
                Err(_) => self.process.check()?,
            }
        }
    }

    pub async fn shut_down(mut self) {
        _ = self
            .shell
            .send(protocol::message("shutdown_request", json!({"restart": false}), None))
            .await;
        for _ in 0..100 {
            if self.process.check().is_err() {
                break;
            }
            sleep(POLL).await;
        }
    }
}
