//! One finished piece of a job, as its file holds it.

use crate::expr::Isa;
use crate::host;
use crate::sweep::Part;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
pub(crate) struct Tile {
    /// The hash of its job.
    pub job: String,
    pub number: usize,
    /// Rounding differs between kinds of processor, and chaos magnifies that.
    pub processor: String,
    version: String,
    checksum: String,
    pub part: Part,
}

fn checksum(part: &Part) -> String {
    host::sha256(&serde_json::to_vec(part).unwrap_or_default())
}

impl Tile {
    pub fn new(job: String, number: usize, part: Part) -> Self {
        let vectors = format!("{:?}", Isa::available()[0].width()).to_lowercase();
        let processor = format!("{} {vectors}", std::env::consts::ARCH);
        Self {
            job,
            number,
            processor,
            version: env!("CARGO_PKG_VERSION").into(),
            checksum: checksum(&part),
            part,
        }
    }

    pub fn is_intact(&self) -> bool {
        self.checksum == checksum(&self.part)
    }
}
