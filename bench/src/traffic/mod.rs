//! Input to scan: its shape in memory and in files, and its generators.

mod cliffs;
mod corpus;
mod pcap;
mod text;
mod walk;

pub use cliffs::{Family, cliffs};
pub use corpus::{Corpus, Packet};
pub use pcap::write_pcap;
pub use text::{phrase, text, word};
pub use walk::{Walk, Walked};

/// The payload of a full TCP segment on Ethernet.
pub const SEGMENT: usize = 1460;
