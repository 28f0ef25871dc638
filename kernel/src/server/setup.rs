//! Gets a session going: builds the cache in the background if need be, then starts evcxr.

use crate::cache::Cache;
use crate::evaluate::{Failure, Front, Interrupts, Session};
use anyhow::Result;
use crossbeam_channel::{Receiver, RecvTimeoutError};
use serde_json::json;
use std::fs::File;
use std::time::Duration;

enum News {
    Progress(String),
    /// The cache, with the lock that keeps it from being pruned.
    Done(Result<(Cache, File)>),
}

pub struct Setup {
    interrupts: Interrupts,
    building: Option<Receiver<News>>,
    progress: Option<String>,
    cache: Option<(Cache, File)>,
    session: Option<Session>,
}

impl Setup {
    pub fn new(interrupts: Interrupts) -> Self {
        Self { interrupts, building: None, progress: None, cache: None, session: None }
    }

    /// Forgets the session after a fault in evcxr. The next cell starts another.
    pub fn discard(&mut self) {
        self.interrupts.kill();
        self.session = None;
    }

    /// Waits for the session, unless `give_up` first; a build then goes on. After an error, the
    /// next call tries afresh.
    pub fn wait(
        &mut self,
        front: &dyn Front,
        give_up: impl Fn() -> bool,
    ) -> Result<&mut Session, Failure> {
        let failed = |error: anyhow::Error| Failure::new("SetupError", format!("{error:#}"));
        let (id, mut shown) = (uuid::Uuid::new_v4().to_string(), None);
        let mut show = |text: &str| {
            if shown.as_deref() != Some(text) {
                let kind = if shown.replace(text.to_owned()).is_some() {
                    "update_display_data"
                } else {
                    "display_data"
                };
                front.publish(kind, json!({"data": {"text/plain": text}, "metadata": {}, "transient": {"display_id": id}}));
            }
        };
        while self.cache.is_none() {
            if give_up() {
                return Err(Failure::interrupted());
            }
            self.progress.as_deref().into_iter().for_each(&mut show);
            match self
                .building
                .get_or_insert_with(start_building)
                .recv_timeout(Duration::from_millis(50))
            {
                Ok(News::Progress(step)) => self.progress = Some(step),
                Ok(News::Done(outcome)) => {
                    self.building = None;
                    let was_built = self.progress.take().is_some();
                    self.cache = Some(outcome.map_err(failed)?);
                    was_built.then_some("The library is built.").into_iter().for_each(&mut show);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => self.building = None,
            }
        }
        if let (None, Some((cache, _))) = (&self.session, &self.cache) {
            self.session = Some(Session::start(cache, &self.interrupts).map_err(failed)?);
        }
        self.session.as_mut().ok_or_else(Failure::interrupted)
    }
}

fn start_building() -> Receiver<News> {
    let (news, received) = crossbeam_channel::unbounded();
    std::thread::spawn(move || {
        let prepared = Cache::locate().and_then(|cache| {
            let lock = cache.prepare(&mut |step| _ = news.send(News::Progress(step.to_owned())))?;
            Ok((cache, lock))
        });
        _ = news.send(News::Done(prepared));
    });
    received
}
