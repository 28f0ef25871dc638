//! The system that copies of a model share.

use super::System;
use std::mem::ManuallyDrop;
use std::sync::Arc;

/// An `Arc` whose release is compiled here, once. A plain one would have each cell that drops a
/// model compile the release of all that a system holds.
#[derive(Clone)]
pub(crate) struct Shared(ManuallyDrop<Option<Arc<System>>>);

impl Shared {
    pub fn new(system: System) -> Self {
        Self(ManuallyDrop::new(Some(Arc::new(system))))
    }
}

impl Drop for Shared {
    #[inline(never)]
    fn drop(&mut self) {
        self.0.take();
    }
}

impl std::ops::Deref for Shared {
    type Target = System;

    #[inline]
    fn deref(&self) -> &System {
        self.0.as_deref().expect("only `drop` takes the system")
    }
}
