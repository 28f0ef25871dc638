//! Starting and ending processes so that none is left behind. All that differs by system is here.

use std::process::Command;

/// Gives a child a group of its own, which can be ended whole and which Ctrl-C does not reach.
pub fn in_own_group(command: &mut Command) -> &mut Command {
    #[cfg(unix)]
    std::os::unix::process::CommandExt::process_group(command, 0);
    command
}

/// Kills a process, and its group if it leads one.
pub fn kill_group(id: u32) {
    #[cfg(unix)]
    if let Some(id) = rustix::process::Pid::from_raw(id as i32) {
        use rustix::process::{Signal, kill_process, kill_process_group};
        _ = kill_process_group(id, Signal::KILL).or_else(|_| kill_process(id, Signal::KILL));
    }
    #[cfg(not(unix))]
    let _ = Command::new("taskkill").args(["/F", "/T", "/PID", &id.to_string()]).output();
}

/// Asks the compilers that this process has started to end. The caller must handle SIGTERM.
pub fn end_own_group() {
    #[cfg(unix)]
    if rustix::process::getpgrp() == rustix::process::getpid() {
        _ = rustix::process::kill_current_process_group(rustix::process::Signal::TERM);
    }
}

pub fn when_parent_dies(action: impl FnOnce() + Send + 'static) {
    #[cfg(unix)]
    {
        use std::os::unix::process::parent_id;
        let parent = parent_id();
        std::thread::spawn(move || {
            while parent_id() == parent {
                std::thread::sleep(std::time::Duration::from_millis(200));
            }
            action();
        });
    }
    #[cfg(not(unix))]
    drop(action);
}

/// Becomes another program, or where that cannot be, runs it and exits as it does.
pub fn become_program(command: &mut Command) -> std::io::Error {
    #[cfg(unix)]
    return std::os::unix::process::CommandExt::exec(command);
    #[cfg(not(unix))]
    match command.status() {
        Ok(status) => std::process::exit(status.code().unwrap_or(1)),
        Err(error) => error,
    }
}

/// Calls `interrupt` on each Ctrl-C, and returns when the system asks this process to end.
pub async fn until_terminated(interrupt: impl Fn()) -> std::io::Result<()> {
    #[cfg(unix)]
    {
        use tokio::signal::unix::{SignalKind, signal};
        let (mut interrupts, mut ends) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        loop {
            tokio::select! {
                _ = interrupts.recv() => interrupt(),
                _ = ends.recv() => return Ok(()),
            }
        }
    }
    #[cfg(not(unix))]
    loop {
        tokio::signal::ctrl_c().await?;
        interrupt();
    }
}
