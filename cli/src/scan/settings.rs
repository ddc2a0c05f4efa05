//! What the options ask of a scan.

use crate::capture::Tunnels;
use libmfa::{Database, Scratch};

#[derive(Clone, Copy)]
pub struct ScanSettings {
    pub threads: usize,
    /// Bytes for the flows of a capture.
    pub memory: usize,
    /// Whether to scan captures and compressed files as they are stored.
    pub raw: bool,
    pub tunnels: Tunnels,
    /// Whether the engine counts where its work goes.
    pub counts_work: bool,
}

impl ScanSettings {
    /// A scratch for one thread.
    pub(super) fn scratch(&self, database: &Database) -> Scratch {
        let mut scratch = Scratch::new(database);
        scratch.count(self.counts_work);
        scratch
    }
}
